package search

import (
	"fmt"
	"slices"
	"sort"
	"sync"

	"github.com/bahash/bahash/internal/kernel/scan"
)

const (
	maxBits = 2048

	// segmentBytes bounds the codes in a segment, and so the memory that is
	// reserved but unused, and the work between two looks at a context.
	segmentBytes = 256 << 10
)

// A segment is a run of rows in whole blocks, the last of which may be partly used.
type segment struct {
	first, rows int
	codes       []byte
	norms       []float32 // nil for Hamming distance
	ids         []int64   // nil while every id is its row number
}

func (s *segment) row(i int) int { return s.first + i }

func (s *segment) id(i int) int64 {
	if s.ids == nil {
		return int64(s.row(i))
	}
	return s.ids[i]
}

// slice returns rows [lo, hi), where lo starts a block, of a segment with codes of size bytes.
func (s *segment) slice(lo, hi, size int) segment {
	end := scan.WholeBlocks(hi)
	part := segment{first: s.first + lo, rows: hi - lo, codes: s.codes[lo*size : end*size]}
	if s.norms != nil {
		part.norms = s.norms[lo:end]
	}
	if s.ids != nil {
		part.ids = s.ids[lo:hi]
	}
	return part
}

// A store holds codes in segments that never move, so that growing copies
// nothing and a search needs the lock only to take a snapshot.
type store struct {
	bits, size int // of a code; size is in bytes

	mu       sync.RWMutex
	rows     int
	segments []segment
	hasIDs   bool // in any segment
}

func (s *store) init(bits int) error {
	if bits < 1 || bits > maxBits {
		return fmt.Errorf("codes must have 1 to %d bits, not %d", maxBits, bits)
	}
	s.bits, s.size = bits, (bits+7)/8
	return nil
}

func (s *store) len() int {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.rows
}

// count checks packed codes, and their ids if any, and returns their number.
func (s *store) count(codes []byte, ids []int64) (int, error) {
	if len(codes)%s.size != 0 {
		return 0, fmt.Errorf("%d bytes are not a whole number of %d-bit codes (%d bytes each)", len(codes), s.bits, s.size)
	}
	n := len(codes) / s.size
	if ids != nil && len(ids) != n {
		return 0, fmt.Errorf("%d ids for %d codes", len(ids), n)
	}
	if padding := byte(1)<<(8*s.size-s.bits) - 1; padding != 0 {
		for i := range n {
			if codes[(i+1)*s.size-1]&padding != 0 {
				return 0, fmt.Errorf("code %d has bits set after its first %d: is it packed with the first bit highest?", i, s.bits)
			}
		}
	}
	return n, nil
}

// add appends checked codes. Both ids and norms may be nil.
func (s *store) add(codes []byte, ids []int64, norms []float32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(codes) > 0 {
		last := s.open(norms != nil)
		at, lane, n := last.rows, last.rows%scan.BlockRows, 1
		if block := last.codes[(at-lane)*s.size:]; lane == 0 && len(codes) >= scan.BlockRows*s.size {
			n = scan.BlockRows
			scan.PutBlock(block, codes[:n*s.size])
		} else {
			scan.Put(block, lane, codes[:s.size])
		}
		if norms != nil {
			norms = norms[copy(last.norms[at:], norms[:n]):]
		}
		if ids != nil {
			for i, id := range ids[:n] {
				last.setID(at+i, id, s.size)
			}
			ids, s.hasIDs = ids[n:], s.hasIDs || last.ids != nil
		}
		codes = codes[n*s.size:]
		last.rows += n
		s.rows += n
	}
}

func (s *segment) setID(i int, id int64, size int) {
	if id == s.id(i) {
		return
	}
	if s.ids == nil {
		s.ids = make([]int64, len(s.codes)/size)
		for j := range s.ids {
			s.ids[j] = int64(s.first + j)
		}
	}
	s.ids[i] = id
}

// setIDs gives their ids to neighbours that have their row numbers for such.
func (s *store) setIDs(found []Neighbor) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for i := 0; s.hasIDs && i < len(found); i++ {
		row := found[i].Row
		in := &s.segments[sort.Search(len(s.segments), func(at int) bool { return s.segments[at].first > row })-1]
		found[i].ID = in.id(row - in.first)
	}
}

// open returns a last segment with room for a row. Segments start small, so
// that a small index is small.
func (s *store) open(withNorms bool) *segment {
	if n := len(s.segments); n > 0 && s.segments[n-1].rows*s.size < len(s.segments[n-1].codes) {
		return &s.segments[n-1]
	}
	rows := scan.WholeBlocks(min(max(s.rows, 1), segmentBytes/s.size))
	fresh := segment{first: s.rows, codes: make([]byte, rows*s.size)}
	if withNorms {
		fresh.norms = make([]float32, rows)
	}
	s.segments = append(s.segments, fresh)
	return &s.segments[len(s.segments)-1]
}

// snapshot returns the rows so far, and their number, in memory that add will
// not write to. That takes a copy of a partly used block, as scans read all its lanes.
func (s *store) snapshot() ([]segment, int) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.rows == 0 {
		return nil, 0
	}
	n := len(s.segments) - 1
	view := append(make([]segment, 0, n+2), s.segments[:n]...)
	last := &s.segments[n]
	whole := last.rows - last.rows%scan.BlockRows
	tail := last.slice(whole, last.rows, s.size)
	tail.codes, tail.norms = slices.Clone(tail.codes), slices.Clone(tail.norms)
	return append(view, last.slice(0, whole, s.size), tail), s.rows
}
