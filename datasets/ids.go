package datasets

import (
	"slices"
	"sort"
	"strconv"
)

// maxID is the length in bytes of the longest id.
const maxID = 1 << 16

// ID identifies a row.
type ID struct {
	Row   int64  // its number in the whole input, from 0
	Text  string // the id that the input gave it
	Given bool   // whether the input gave it one
}

// String returns the row's own id if it has one, and its number otherwise.
func (id ID) String() string {
	if id.Given {
		return id.Text
	}
	return strconv.FormatInt(id.Row, 10)
}

// IDs is a compact list of the ids of consecutive rows. Skipped rows are not in
// the list, but count in the numbers of the others. Rows without ids and runs of
// consecutive integers take no memory, other integers 8 bytes each, and text 4
// bytes more than its length. The zero value is empty, and so is nil.
type IDs struct {
	first  int64 // row number of the first
	n      int
	given  bool
	chunks []idChunk
	gaps   gaps
	gappy  bool // it comes from an input in which rows may be skipped

	numbered bool
}

type idForm uint8

const (
	absent idForm = iota
	consecutive
	integers
	texts
)

// A chunk is closed at these sizes, so that growing never copies much.
const (
	chunkIDs   = 1 << 14
	chunkBytes = 1 << 20
	// A shorter run is not worth a chunk of its own.
	shortestRun = 64
)

type idChunk struct {
	start   int // index of its first id
	form    idForm
	base    int64 // the first of a consecutive run
	numbers []int64
	text    []byte
	ends    []uint32
}

// Len returns the number of rows.
func (s *IDs) Len() int {
	if s == nil {
		return 0
	}
	return s.n
}

// Given reports whether any row has an id of its own.
func (s *IDs) Given() bool { return s != nil && s.given }

// Numbered reports whether a file of codes gave rows the ids 0, 1, 2 and so on.
// Those count as row numbers, and not as given.
func (s *IDs) Numbered() bool { return s != nil && s.numbered }

// End returns the number of the row that follows the list and any rows skipped at its end.
func (s *IDs) End() int64 { return s.At(s.Len()).Row }

// Skipped returns how many rows were skipped before, among and after those of the list.
func (s *IDs) Skipped() int64 { return s.skipped(int64(s.Len())) }

// skipped returns how many rows were skipped before the i-th.
func (s *IDs) skipped(i int64) int64 {
	if s == nil || len(s.gaps) == 0 {
		return 0
	}
	return s.gaps.upTo(i)
}

// gapAt returns how many rows were skipped right before the i-th.
func (s *IDs) gapAt(i int) int64 { return s.skipped(int64(i)) - s.skipped(int64(i)-1) }

// addGap records that n rows were skipped here.
func (s *IDs) addGap(n int64) {
	s.gaps.add(int64(s.n), n)
	s.gappy = s.gappy || n > 0
}

// At returns the id of the i-th row of the list. Beyond the list, rows have only numbers.
func (s *IDs) At(i int) ID {
	if s == nil {
		return ID{Row: int64(i)}
	}
	id := ID{Row: s.first + int64(i) + s.skipped(int64(i))}
	if !s.given || i < 0 || i >= s.n {
		return id
	}
	c := &s.chunks[sort.Search(len(s.chunks), func(j int) bool { return s.chunks[j].start > i })-1]
	i -= c.start
	id.Given = c.form != absent
	switch c.form {
	case consecutive:
		id.Text = strconv.FormatInt(c.base+int64(i), 10)
	case integers:
		id.Text = strconv.FormatInt(c.numbers[i], 10)
	case texts:
		id.Text = string(c.text[c.ends[i]:c.ends[i+1]])
	}
	return id
}

// Append adds the rows of other, copying their ids.
func (s *IDs) Append(other *IDs) {
	if other == nil {
		return
	}
	if s.n == 0 && s.gaps == nil {
		s.first = other.first
	}
	s.gappy, s.numbered = s.gappy || other.gappy, s.numbered || other.numbered
	for _, g := range other.gaps {
		s.gaps.add(int64(s.n)+g.before, other.gapAt(int(g.before)))
	}
	if !other.Given() {
		s.addPlain(other.Len())
		return
	}
	for i := range other.Len() {
		s.add(other.At(i))
	}
}

// Slice returns a copy of the rows from lo up to hi. Skipped rows go with the
// row that follows them, and those at the end with the last.
func (s *IDs) Slice(lo, hi int) *IDs {
	part := &IDs{first: s.At(lo).Row - s.gapAt(lo), gappy: s != nil && s.gappy, numbered: s.Numbered()}
	for i := lo; i < hi; i++ {
		part.addGap(s.gapAt(i))
		part.add(s.At(i))
	}
	if hi == s.Len() {
		part.addGap(s.gapAt(hi))
	}
	return part
}

func (s *IDs) add(id ID) {
	if id.Given {
		s.Add(id.Text)
	} else {
		s.addPlain(1)
	}
}

// Add adds a row with the given id.
func (s *IDs) Add(id string) {
	c := s.last()
	count := s.n - c.start
	number, isNumber := canonicalInteger(id)
	switch {
	case c.form == texts && count < chunkIDs && len(c.text) < chunkBytes:
	case !isNumber:
		c = s.open(idChunk{form: texts, ends: []uint32{0}})
	case c.form == consecutive && number > c.base && number-c.base == int64(count):
	case c.form == consecutive && count < shortestRun:
		c.form = integers
		for i := range int64(count) {
			c.numbers = append(c.numbers, c.base+i)
		}
	case c.form != integers || count >= chunkIDs:
		c = s.open(idChunk{form: consecutive, base: number})
	}
	switch c.form {
	case integers:
		c.numbers = append(c.numbers, number)
	case texts:
		if len(c.ends) == cap(c.ends) { // append's smaller steps would copy a chunk several times over
			c.text, c.ends = slices.Grow(c.text, min(3*len(c.text), chunkBytes)), slices.Grow(c.ends, 3*len(c.ends))
		}
		c.text = append(c.text, id...)
		c.ends = append(c.ends, uint32(len(c.text)))
	}
	s.n++
	s.given = true
}

// addPlain adds n rows without ids.
func (s *IDs) addPlain(n int) {
	if n > 0 && s.last().form != absent {
		s.open(idChunk{})
	}
	s.n += n
}

func (s *IDs) last() *idChunk {
	if len(s.chunks) == 0 {
		s.chunks = append(s.chunks, idChunk{})
	}
	return &s.chunks[len(s.chunks)-1]
}

// open closes the last chunk, giving back its spare room, and starts c.
func (s *IDs) open(c idChunk) *idChunk {
	old := s.last()
	old.numbers, old.text, old.ends = slices.Clone(old.numbers), slices.Clone(old.text), slices.Clone(old.ends)
	c.start = s.n
	s.chunks = append(s.chunks, c)
	return s.last()
}

// canonicalInteger parses s if formatting the number gives s back: "007" is text.
func canonicalInteger(s string) (int64, bool) {
	if s == "" || len(s) > 20 || s[0] != '-' && (s[0] < '0' || s[0] > '9') {
		return 0, false
	}
	n, err := strconv.ParseInt(s, 10, 64)
	var buf [20]byte
	return n, err == nil && string(strconv.AppendInt(buf[:0], n, 10)) == s
}
