package engine

import (
	"os"
	"slices"
	"sync/atomic"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/filter"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
)

// A Snapshot is an index as one commit left it. It never changes. Whoever has pinned
// it reads it under Guard, and then releases it.
type Snapshot struct {
	Settings
	Counters
	Schema  filter.Schema
	Parts   []query.Part // the segments, and then the tail
	Version int          // of the file's format

	file           *openFile
	mapped         []*mappedSegment
	head, previous header
	commits        int // since the last whole one
	pins           pins
}

// pins counts those who use something, which is let go after the last.
type pins struct {
	count atomic.Int64
	last  func()
}

func (p *pins) add() { p.count.Add(1) }

func (p *pins) release() {
	if p.count.Add(-1) == 0 {
		p.last()
	}
}

type openFile struct {
	*os.File
	pins pins
}

func share(file *os.File) *openFile {
	shared := &openFile{File: file}
	shared.pins.last = func() { _ = file.Close() }
	return shared
}

type mappedSegment struct {
	query.Part // with no rows removed
	where      extent
	pins       pins
}

// hold pins all that a finished snapshot uses, and the snapshot itself once.
func (s *Snapshot) hold() {
	s.file.pins.add()
	for _, m := range s.mapped {
		m.pins.add()
	}
	s.pins.add()
	s.pins.last = func() {
		for _, m := range s.mapped {
			m.pins.release()
		}
		s.file.pins.release()
	}
}

// Release gives up a pin.
func (s *Snapshot) Release() { s.pins.release() }

// Guard calls work, and fails if that met any damage.
func (s *Snapshot) Guard(work func() error) error { return segment.Guard(s.failure, work) }

func (s *Snapshot) failure() error {
	for _, m := range s.mapped {
		if err := m.Failure(); err != nil {
			return err
		}
	}
	return nil
}

// Segments returns all parts but the tail.
func (s *Snapshot) Segments() []query.Part { return s.Parts[:len(s.Parts)-1] }

// Tail returns the newest rows.
func (s *Snapshot) Tail() query.Part { return s.Parts[len(s.Parts)-1] }

func (s *Snapshot) tailBuffer() *segment.Buffer { return s.Tail().Rows.(*segment.Buffer) }

// Rows returns the number of live rows.
func (s *Snapshot) Rows() int { return countRows(s.Parts) }

func countRows(parts []query.Part) (rows int) {
	for _, part := range parts {
		rows += part.Count()
	}
	return rows
}

// Index returns what a search needs, with an offset for the rows' numbers.
func (s *Snapshot) Index(offset int64) query.Index {
	return query.Index{Parts: s.Parts, NextRow: s.NextRow, Offset: offset}
}

// Size returns the bytes of the file.
func (s *Snapshot) Size() int64 { return s.head.End }

// Model returns that of the oldest rows, or nil if there is none yet.
func (s *Snapshot) Model() segment.Model { return s.Parts[0].Model() }

// shapeOfTail returns the length of its rows' vectors, or else the size of their codes.
func (s *Snapshot) shapeOfTail() (dim, codeSize int) {
	if s.Keep == segment.None {
		return 0, codec.CodeSize(s.Model().Spec().Bits)
	}
	return s.Dim, 0
}

// Find returns where the live row with an id lies.
func (s *Snapshot) Find(id segment.ID) (part, slot int, found bool) {
	for part := range slices.Backward(s.Parts) {
		if slot, found := s.Parts[part].Find(id); found && s.Parts[part].Has(slot) {
			return part, slot, true
		}
	}
	return 0, 0, false
}
