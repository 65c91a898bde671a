package engine

import (
	"bytes"
	"context"
	"slices"

	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/hashing/internal/segment"
)

// Verify reads every byte of the file up to the snapshot's end, dead ones too, and reports any damage.
func (s *Snapshot) Verify(ctx context.Context) error {
	return s.Guard(func() error {
		for _, m := range s.mapped {
			if err := m.Segment.Verify(ctx); err != nil {
				return err
			}
		}
		if s.Version == 1 {
			return nil
		}
		for h := s.head; h.Base != 0; {
			var err error
			if h, err = s.verifyRun(ctx, h); err != nil {
				return err
			}
		}
		return s.verifyStart()
	})
}

// verifyRun checks the commits that a header names, and the segments before them. It returns the header before those.
func (s *Snapshot) verifyRun(ctx context.Context, h header) (header, error) {
	var w *whole
	err := readCommits(s.file.File, header{Base: h.Base, End: h.Base}, h, func(c *commit, _ header) error {
		if c.Whole != nil {
			w = c.Whole
		}
		return ctx.Err()
	})
	if err != nil {
		return h, err
	}
	before, astray := w.Previous, segment.Damage("some of its bytes belong to nothing")
	if before != (header{End: logStart}) && (before.Base < logStart || before.Base >= before.End) {
		return h, astray
	}
	at := before.End
	for _, where := range w.Written {
		if where.Offset != (at+page-1)&^(page-1) || where.Size < 1 || where.Size > h.Base-where.Offset {
			return h, astray
		}
		padding := make([]byte, where.Offset-at)
		if _, err := s.file.ReadAt(padding, at); err != nil || !allZero(padding) {
			return h, astray
		}
		if err := s.verifyIfDead(ctx, where); err != nil {
			return h, err
		}
		at = where.Offset + where.Size
	}
	if at != h.Base {
		return h, astray
	}
	return before, nil
}

func (s *Snapshot) verifyIfDead(ctx context.Context, where extent) error {
	if slices.ContainsFunc(s.mapped, func(m *mappedSegment) bool { return m.where == where }) {
		return nil
	}
	region, err := mapped.Map(s.file.File, where.Offset, where.Size)
	if err != nil {
		return err
	}
	return segment.CheckPages(ctx, region)
}

func allZero(data []byte) bool { return len(bytes.TrimLeft(data, "\x00")) == 0 }

// verifyStart checks the two pages of the header. A copy may be invalid only where a crash has torn it.
func (s *Snapshot) verifyStart() error {
	start := make([]byte, logStart)
	if _, err := s.file.ReadAt(start, 0); err != nil {
		return segment.Damage("the file is truncated")
	}
	if _, err := readVersion(s.file.File); err != nil {
		return err
	}
	stat, err := s.file.Stat()
	if err != nil {
		return err
	}
	_, firstValid := readCopy(s.file.File, firstCopy)
	_, secondValid := readCopy(s.file.File, secondCopy)
	// Bytes after the end are a commit that was interrupted, or one since the snapshot, which may be writing either copy now.
	busy := stat.Size() > s.head.End
	sound := busy || firstValid && (secondValid || torn(start[secondCopy:][:headerSize], s.head.encode(), s.previous.encode()))
	if !sound || !allZero(start[len(Magic)+4:firstCopy]) || !allZero(start[firstCopy+headerSize:secondCopy]) || !allZero(start[secondCopy+headerSize:]) {
		return segment.Damage("its header does not match its checksum")
	}
	return nil
}

// torn reports whether data is the start of what was written, and then the rest of what was there.
func torn(data, written, was []byte) bool {
	n := 0
	for n < len(data) && data[n] == written[n] {
		n++
	}
	return bytes.Equal(data[n:], was[n:])
}
