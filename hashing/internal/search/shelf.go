package search

import (
	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A List is codes of one cell, in the layout of package scan. Its slices may lie in
// a mapped file. Scans are quickest if Blocks and Norms start cache lines.
type List struct {
	Blocks []byte    // each code's z, padded with zeros to whole blocks
	Norms  []float32 // from Prober.Entries, padded likewise
	Rows   []uint32  // in any order, and not padded
}

// Append adds an entry.
func (l *List) Append(z []byte, norm float32, row uint32) {
	at := len(l.Rows)
	lane := at % scan.BlockRows
	if lane == 0 {
		l.Blocks = append(l.Blocks, make([]byte, len(z)*scan.BlockRows)...)
		l.Norms = append(l.Norms, make([]float32, scan.BlockRows)...)
	}
	scan.Put(l.block(at, len(z)), lane, z)
	l.Norms[at], l.Rows = norm, append(l.Rows, row)
}

// Code copies the z of the i-th entry.
func (l *List) Code(z []byte, i int) { scan.Get(z, l.block(i, len(z)), i%scan.BlockRows) }

// block returns the blocks from that of the i-th entry on.
func (l *List) block(i, size int) []byte { return l.Blocks[i&^(scan.BlockRows-1)*size:] }

// A Shelf holds the lists that a Prober searches. It must not change during a search,
// which calls it from several goroutines at once.
type Shelf interface {
	// List returns a cell's codes. For cells.ZeroVector only the Rows count.
	List(cell int) *List
	// Cells returns their number.
	Cells() int
	// ID returns a row's id.
	ID(row int) int64
}

// A MemoryShelf is a Shelf that grows.
type MemoryShelf struct {
	lists []List  // that of the zero vectors, and then each cell's
	ids   []int64 // by row, up to the last that is not its row number
}

// NewMemoryShelf returns an empty shelf for so many cells.
func NewMemoryShelf(cells int) *MemoryShelf {
	return &MemoryShelf{lists: make([]List, 1+cells)}
}

// List implements Shelf.
func (m *MemoryShelf) List(cell int) *List { return &m.lists[cell-cells.ZeroVector] }

// Cells implements Shelf.
func (m *MemoryShelf) Cells() int { return len(m.lists) - 1 }

// ID implements Shelf.
func (m *MemoryShelf) ID(row int) int64 {
	if row < len(m.ids) {
		return m.ids[row]
	}
	return int64(row)
}

func (m *MemoryShelf) setID(row int, id int64) {
	if id == int64(row) {
		return
	}
	for len(m.ids) < row {
		m.ids = append(m.ids, int64(len(m.ids)))
	}
	m.ids = append(m.ids, id)
}
