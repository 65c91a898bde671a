package engine

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
)

// A loader reads a snapshot from a file.
type loader struct {
	*Snapshot
	parse   func(file []byte) (segment.Model, error)
	known   []*mappedSegment // of the same file, which need not be mapped again
	opened  []*mappedSegment
	removed map[int]*bitset.BitSet // by part, beyond what Parts has
}

// load returns the state of a file, pinned once. An earlier snapshot of the same file, if
// there is one, spares reading again what that has read; it is returned itself if nothing has changed.
func load(file *openFile, earlier *Snapshot, parse func([]byte) (segment.Model, error)) (*Snapshot, error) {
	l := loader{Snapshot: &Snapshot{file: file}, parse: parse, removed: map[int]*bitset.BitSet{}}
	if err := l.readHead(); err != nil {
		return nil, err
	}
	// The file may have been overwritten by a sound one. If that is shorter, the old mappings are not even touched.
	if earlier != nil && (l.head.End < earlier.head.End || earlier.Guard(func() error { return nil }) != nil) {
		earlier = nil
	}
	if earlier != nil && earlier.Version == l.Version && earlier.head == l.head {
		earlier.pins.add()
		return earlier, nil
	}
	if err := segment.Guard(nil, func() error { return l.read(earlier) }); err != nil {
		for _, m := range l.opened {
			m.Segment.Close()
		}
		return nil, err
	}
	for part, slots := range l.removed {
		l.Parts[part].Live = l.Parts[part].Without(slots)
	}
	l.hold()
	return l.Snapshot, nil
}

func (l *loader) readHead() (err error) {
	if l.Version, err = readVersion(l.file.File); err != nil {
		return err
	}
	if l.Version > 1 {
		if l.head, err = readHeader(l.file.File); err != nil {
			return err
		}
	}
	// The size is asked for after the header, since a writer lengthens the file first.
	stat, err := l.file.Stat()
	if err != nil {
		return err
	}
	if l.Version == 1 {
		l.head.End = stat.Size()
	}
	if stat.Size() < l.head.End {
		return segment.Damage(fmt.Sprintf("the file is truncated: it has %d bytes of %d", stat.Size(), l.head.End))
	}
	return nil
}

func (l *loader) read(earlier *Snapshot) error {
	if l.Version == 1 {
		return l.readVersion1()
	}
	head, from := l.head, header{Base: l.head.Base, End: l.head.Base}
	if earlier != nil {
		l.known = earlier.mapped
	}
	if earlier != nil && earlier.leadsTo(head) {
		from = earlier.head
		l.Settings, l.Counters, l.Schema, l.commits = earlier.Settings, earlier.Counters, earlier.Schema, earlier.commits
		l.Parts, l.mapped = slices.Clone(earlier.Parts), earlier.mapped
	}
	l.head = from
	return readCommits(l.file.File, from, head, l.apply)
}

// leadsTo reports whether the file has only got more commits that are not whole.
func (s *Snapshot) leadsTo(h header) bool {
	var sum [4]byte
	_, err := s.file.ReadAt(sum[:], s.head.End-4)
	return err == nil && order.Uint32(sum[:]) == s.head.Sum && h.Base == s.head.Base && h.End > s.head.End
}

func (l *loader) apply(c *commit, made header) error {
	l.previous, l.head = l.head, made
	l.commits++
	if c.Whole != nil {
		if err := l.start(c.Whole); err != nil {
			return err
		}
	}
	if c.NextRow < l.NextRow || c.NextRow > segment.MaxNumber {
		return segment.Damage("its row numbers are out of order")
	}
	tail, err := l.tailBuffer().Extend(c.rows, l.NextRow, c.NextRow)
	if err != nil {
		return err
	}
	l.Parts[len(l.Parts)-1].Rows = tail
	l.Counters, l.Schema = c.Counters, l.Schema.With(c.Schema)
	for part, slots := range c.Removed {
		if part < 0 || part >= len(l.Parts) {
			return segment.Damage("a commit removes rows that are not there")
		}
		l.removed[part] = cmp.Or(l.removed[part], new(bitset.BitSet))
		if err := decodeSet(l.removed[part], slots, l.Parts[part].Len()); err != nil {
			return err
		}
	}
	return nil
}

// start maps the segments of a whole commit, and adds an empty tail.
func (l *loader) start(w *whole) error {
	l.Settings, l.previous, l.commits = w.Settings, w.Previous, 0
	if !l.valid() || l.Dim == 0 && len(w.Segments) > 0 {
		return segment.Damage("its settings make no sense")
	}
	for _, where := range w.Segments {
		if where.Offset < logStart || where.Offset%page != 0 || where.Size < 1 || where.Size > l.head.Base-where.Offset {
			return segment.Damage("a segment lies outside the file")
		}
		if err := l.addSegment(where); err != nil {
			return err
		}
	}
	return l.addTail()
}

func (s Settings) valid() bool {
	return s.Dim >= 0 && s.Dim <= MaxDim && s.Bits >= 0 &&
		slices.Contains([]metric.Metric{metric.L2, metric.Cosine, metric.InnerProduct}, s.Metric) &&
		slices.Contains([]string{segment.Float32, segment.Float16, segment.None}, s.Keep)
}

func (l *loader) addSegment(where extent) error {
	var m *mappedSegment
	if i := slices.IndexFunc(l.known, func(m *mappedSegment) bool { return m.where == where }); i >= 0 {
		m = l.known[i]
	} else {
		s, err := openSegment(l.file.File, where, l.shape(l.parse))
		if err != nil {
			return err
		}
		m = &mappedSegment{Part: query.NewPart(s), where: where}
		m.pins.last = s.Close
		l.opened = append(l.opened, m)
	}
	l.Parts, l.mapped = append(l.Parts, m.Part), append(l.mapped, m)
	return nil
}

// shape returns what is known of the segments that follow those of s.
func (s *Snapshot) shape(parse func([]byte) (segment.Model, error)) segment.Shape {
	shape := segment.Shape{Dim: s.Dim, ParseModel: parse}
	if len(s.Parts) > 0 && s.Model() != nil {
		shape.CodeSize = codec.CodeSize(s.Model().Spec().Bits)
	}
	return shape
}

func openSegment(file *os.File, where extent, shape segment.Shape) (*segment.Segment, error) {
	region, err := mapped.Map(file, where.Offset, where.Size)
	if err != nil {
		return nil, err
	}
	return segment.Open(region, shape)
}

// addTail checks the segments against each other and the settings, and sets NextRow to the least number that is free.
func (l *loader) addTail() error {
	for i, part := range l.Parts {
		model := part.Model()
		if (part.Vectors() == nil) != (l.Keep == segment.None) || model != nil && model.Spec().Metric != l.Metric || model != nil && i > 0 && l.Keep == segment.None {
			return segment.Damage("a segment does not fit the index")
		}
		if part.Len() == 0 {
			continue
		}
		first, last := part.Number(0), part.Number(part.Len()-1)
		if first < l.NextRow || last < first || last >= segment.MaxNumber {
			return cmp.Or(part.Failure(), segment.Damage("its row numbers are out of order"))
		}
		l.NextRow = last + 1
	}
	if (l.Keep == segment.None || l.GivenModel) && (len(l.Parts) == 0 || l.Model() == nil) {
		return segment.Damage("it has no model")
	}
	dim, codeSize := l.shapeOfTail()
	l.Parts = append(l.Parts, query.NewPart(segment.NewBuffer(segment.Columns{}, dim, codeSize)))
	return l.failure()
}

// readVersion1 takes the whole file for one segment.
func (l *loader) readVersion1() error {
	if err := l.addSegment(extent{0, l.head.End}); err != nil {
		return err
	}
	s := l.Parts[0].Segment
	if s.Model == nil {
		return segment.Damage("it has no model")
	}
	// Such a file does not say whether its model was the user's, but one that it trained had cells and an effort of 1.
	spec := s.Model.Spec()
	l.Settings = Settings{
		Dim: spec.Dim, Metric: spec.Metric, Keep: s.Keep, Bits: spec.Bits, Layout: s.Model.Layout(),
		GivenModel: s.Model.Cells() == nil || spec.Effort != 1,
	}
	if err := l.addTail(); err != nil {
		return err
	}
	if s.NextRow < l.NextRow || s.NextRow > segment.MaxNumber {
		return segment.Damage("its row numbers are out of order")
	}
	l.Counters = Counters{s.NextRow, s.GivenIDs, s.TextIDs}
	return nil
}
