package segment

import (
	"slices"
	"sync/atomic"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// Lists is the codes of a segment whose model has cells: a list for each cell, and a last one for
// zero vectors. The strays are in none. It is a search.Shelf whose ids are slots.
type Lists struct {
	segment *Segment
	zSize   int
	stored  []storedList
}

type storedList struct {
	offset, rows int
	checked      atomic.Pointer[search.List]
}

func openLists(s *Segment, m *cells.Model) *Lists {
	l := &Lists{segment: s, zSize: m.ZSize(), stored: make([]storedList, len(m.Region)+1)}
	lengths := as[uint32](s.section(s.Sections.Lengths))
	var size, rows int64
	for i, length := range lengths[:min(len(lengths), len(l.stored))] {
		l.stored[i].offset, l.stored[i].rows = s.Sections.Codes.Offset+int(size), int(length)
		size, rows = size+l.size(int64(length)), rows+int64(length)
	}
	if len(lengths) != len(l.stored) || rows+int64(s.Sections.Strays.Size/4) != int64(s.Rows) || size != int64(s.Sections.Codes.Size) {
		s.fail("its lists do not fit its rows")
	}
	if shares := as[float32](s.section(s.Sections.Shares)); shares != nil {
		if s.Calibration == nil || len(shares) != l.Cells() || m.Lengths == nil || !dense.Finite(shares) || slices.Min(shares) <= 0 {
			s.fail("its lengths do not fit its cells")
			return l
		}
		s.Calibration.Shares = slices.Clone(shares)
	}
	return l
}

// size returns the bytes of a list: blocks, norms, slots and padding.
func (l *Lists) size(rows int64) int64 {
	lanes := (rows + scan.BlockRows - 1) &^ (scan.BlockRows - 1)
	return lanes*int64(l.zSize+4) + (4*rows+alignment-1)&^(alignment-1)
}

// List implements search.Shelf.
func (l *Lists) List(cell int) *search.List {
	if cell == cells.ZeroVector {
		cell = len(l.stored) - 1
	}
	stored := &l.stored[cell]
	if list := stored.checked.Load(); list != nil {
		return list
	}
	s, lanes := l.segment, scan.WholeBlocks(stored.rows)
	list := &search.List{
		Blocks: s.bytes(stored.offset, lanes*l.zSize),
		Norms:  as[float32](s.bytes(stored.offset+lanes*l.zSize, 4*lanes)),
		Rows:   s.slots(stored.offset+lanes*(l.zSize+4), stored.rows),
	}
	if !dense.Finite(list.Norms) {
		s.fail("a list has a norm that is not finite")
	}
	if s.failure() != nil {
		return new(search.List)
	}
	stored.checked.Store(list)
	return list
}

// Cells implements search.Shelf.
func (l *Lists) Cells() int { return len(l.stored) - 1 }

// ID implements search.Shelf.
func (l *Lists) ID(slot int) int64 { return int64(slot) }

// Verify checks that no slot is in two lists, or in one and a stray, so that each is somewhere.
func (l *Lists) Verify() {
	seen := make([]bool, l.segment.Rows)
	see := func(slots []uint32) {
		for _, slot := range slots {
			if seen[slot] {
				l.segment.fail("a row is listed twice")
			}
			seen[slot] = true
		}
	}
	see(l.segment.Strays())
	for cell := cells.ZeroVector; cell < l.Cells(); cell++ {
		see(l.List(cell).Rows)
	}
}

func writeLists(w *pageWriter, d *directory, shelf search.Shelf, strays []uint32) {
	var lengths []uint32
	write := func(list *search.List) {
		list = without(list, strays)
		w.write(list.Blocks)
		w.write(raw(list.Norms))
		w.write(raw(list.Rows))
		w.pad(alignment, 0)
		lengths = append(lengths, uint32(len(list.Rows)))
	}
	d.Sections.Codes = w.section(func() {
		for cell := range shelf.Cells() {
			write(shelf.List(cell))
		}
		write(shelf.List(cells.ZeroVector))
	})
	d.Sections.Lengths = w.whole(raw(lengths))
}

// without returns a list without some ascending slots.
func without(list *search.List, slots []uint32) *search.List {
	among := func(slot uint32) bool {
		_, found := slices.BinarySearch(slots, slot)
		return found
	}
	if len(slots) == 0 || !slices.ContainsFunc(list.Rows, among) {
		return list
	}
	kept, z := new(search.List), make([]byte, len(list.Blocks)/len(list.Norms))
	for i, slot := range list.Rows {
		if !among(slot) {
			list.Code(z, i)
			kept.Append(z, list.Norms[i], slot)
		}
	}
	return kept
}
