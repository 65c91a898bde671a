package engine

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/atomicfile"
)

// A merge makes one segment of a snapshot's segments lo to hi-1, which may be none.
type merge struct {
	Config
	from        *Snapshot
	lo, hi      int
	keepModel   bool // that of the first segment, which is then among them
	onlyNewFile bool // so that failing to rename one is an error
	newFile     bool // also if little of the old one is dead
}

func (e *Engine) newMerge(from *Snapshot, lo, hi int) merge {
	keepModel := lo == 0 && hi > 0 && (from.GivenModel || from.Keep == segment.None)
	return merge{Config: e.config, from: from, lo: lo, hi: hi, keepModel: keepModel}
}

// migration returns the merge that gives a file of version 1 today's format. It keeps the model, unless the rows have outgrown that.
func (e *Engine) migration(from *Snapshot) merge {
	const outgrown = 4
	m := e.newMerge(from, 0, 1)
	m.newFile, m.onlyNewFile = true, true
	if rows := from.Rows(); !m.keepModel {
		m.keepModel = rows == 0 || outgrown*len(from.Model().Cells().Region) > from.training(rows, rows).Cells
	}
	return m
}

func (e *Engine) migrate(ctx context.Context) error {
	return e.alone(ctx, func() error {
		now, err := e.Pin()
		if err != nil {
			return err
		}
		defer now.Release()
		if now.Version == version {
			return nil
		}
		// A migration does not read every page, but must not drop a damaged one in silence.
		if err := now.Verify(ctx); err != nil {
			return err
		}
		if err := e.run(ctx, e.migration(now)); !errors.Is(err, errOvertaken) {
			return err
		}
		return nil
	})
}

func (m merge) sources() []query.Part { return m.from.Parts[m.lo:m.hi] }

// write appends the merged segment. Its extent is empty if there is no need for one.
func (m merge) write(ctx context.Context, out *appender) (extent, error) {
	var parts []segment.Live
	for _, part := range m.sources() {
		parts = append(parts, part.Live)
	}
	b := build{Config: m.Config, Settings: m.from.Settings, rows: segment.Merge(parts...), follows: m.lo > 0 && m.from.Keep == segment.None}
	if m.keepModel {
		b.model = m.from.Model()
	}
	if m.hi > m.lo && (m.lo == 0 || b.rows.Len() > 0) {
		b.queries = m.from.Parts[0].Segment.Queries()
	}
	if b.rows.Len() == 0 && b.model == nil && b.queries.Rows == 0 {
		return extent{}, nil
	}
	content, err := b.content(ctx)
	if err != nil {
		return extent{}, err
	}
	if m.lo > 0 {
		content.Queries.Data = nil // the first segment keeps them
	} else if m.from.Keep == segment.None { // there are no vectors to measure these again with
		content.Calibration.Ceilings = m.from.Parts[0].Segment.Ceilings()
	}
	return out.addSegment(func(w io.Writer) error { return segment.Write(ctx, w, content) })
}

// errOvertaken is how a merge ends if another writer has merged some of the same segments first.
var errOvertaken = errors.New("another writer kept compacting it at the same time")

// run writes a merge to a new file. Then either that takes the place of the index, or the segment is appended to it.
func (e *Engine) run(ctx context.Context, m merge) error {
	file, err := beginFile(e.Path(), e.config)
	if err != nil {
		return err
	}
	defer file.scratch.Discard()
	var merged *segment.Segment
	defer func() {
		if merged != nil {
			merged.Close()
		}
	}()
	err = m.from.Guard(func() error {
		where, err := m.write(ctx, file.appender)
		if err != nil {
			return err
		}
		if where.Size > 0 {
			if merged, err = openSegment(file.file, where, m.from.shape(e.config.ParseModel)); err != nil {
				return err
			}
			file.placed[merged.Identity()] = where
		}
		m.newFile = m.newFile || !e.cannotRename.Load() && m.leavesMuchDead(where.Size)
		if !m.newFile {
			return nil
		}
		return m.copyOthers(ctx, file.appender)
	})
	if err != nil {
		return err
	}
	return e.locked(ctx, func(now *Snapshot, lock *atomicfile.Lock) error {
		d, stillThere := m.onto(now, merged)
		if !stillThere || !file.scratch.Replaces(lock) || m.hi == m.lo && !sameFile(now.file.File, m.from.file.File) {
			return errOvertaken
		}
		if m.newFile {
			err := e.install(ctx, file, d)
			if !errors.Is(err, atomicfile.ErrCannotReplace) || m.onlyNewFile {
				return err
			}
			// Such a file, as one that is mounted into a container, can still grow.
			e.cannotRename.Store(true)
		}
		return e.appending(now, lock, func(out *appender) error { return out.commitWhole(ctx, d) })
	})
}

func (e *Engine) install(ctx context.Context, file newFile, d draft) error {
	if err := file.finish(ctx, d); err != nil {
		return err
	}
	return file.disk.Install(file.scratch)
}

// copyOthers does most of the writing and flushing of a new file before the lock is taken.
func (m merge) copyOthers(ctx context.Context, out *appender) error {
	for i, part := range m.from.Segments() {
		if i >= m.lo && i < m.hi {
			continue
		}
		if _, err := out.place(ctx, part.Segment); err != nil {
			return err
		}
	}
	return cannotWrite(out.disk.Flush(out.file))
}

// leavesMuchDead reports whether appending a merged segment of some size would.
func (m merge) leavesMuchDead(size int64) bool {
	live := m.from.liveBytes() + size
	for _, part := range m.sources() {
		live -= int64(part.Segment.Size())
	}
	return muchIsDead(m.from.Size()+size, live)
}

// onto returns a later state with the merged segment, which may be nil, in place of its sources.
func (m merge) onto(now *Snapshot, merged *segment.Segment) (_ draft, stillThere bool) {
	d, sources := now.draft(), m.sources()
	if len(sources) == 0 {
		return d, true
	}
	same := func(a, b query.Part) bool { return a.Segment.Identity() == b.Segment.Identity() }
	lo := slices.IndexFunc(now.Segments(), func(part query.Part) bool { return same(part, sources[0]) })
	hi := lo + len(sources)
	if lo < 0 || hi > len(d.segments) || !slices.EqualFunc(now.Parts[lo:hi], sources, same) || now.Settings != m.from.Settings {
		return d, false
	}
	removed := new(bitset.BitSet)
	for i, source := range sources {
		later := now.Parts[lo+i]
		since := later.Without(new(bitset.BitSet)).Removed
		if source.Removed != nil {
			since.InPlaceDifference(source.Removed)
		}
		// An older copy of the index may have taken its place, in which rows that the merge dropped are still there.
		if int(since.Count()) != later.Gone-source.Gone {
			return d, false
		}
		for slot := range since.EachSet() {
			at, _ := segment.SlotOf(merged, source.Number(int(slot)))
			removed.Set(uint(at))
		}
	}
	d.segments = slices.Delete(d.segments, lo, hi)
	if merged != nil {
		d.segments = slices.Insert(d.segments, lo, draftSegment{Segment: merged, removed: removed})
	}
	return d, true
}
