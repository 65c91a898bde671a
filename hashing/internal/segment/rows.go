package segment

import (
	"context"
	"io"
	"sort"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/filter"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Model is what an index needs of a model. WriteTo writes its file.
type Model interface {
	Spec() codec.Spec
	Codec() codec.Codec
	Cells() *cells.Model // nil if it has none
	Fingerprint() [32]byte
	Layout() string
	io.WriterTo
}

// Rows is a Segment or a Buffer.
type Rows interface {
	filter.Index
	Number(slot int) int64
	ID(slot int) ID
	// Find returns the last slot that has an id.
	Find(id ID) (slot int, found bool)
	// Attributes returns a JSON object, or nothing.
	Attributes(slot int) []byte
	// Vectors returns nil if none are kept.
	Vectors() *Vectors
	// Codes returns the packed codes of slots lo to hi-1, or nil if there are none or they lie in lists.
	Codes(lo, hi int) []byte
	// Failure returns the first damage that any method has met.
	Failure() error
}

// SlotOf returns the slot of the row that has a number.
func SlotOf(rows Rows, number int64) (slot int, found bool) {
	n := rows.Len()
	if n == 0 || number < rows.Number(0) || number > rows.Number(n-1) {
		return 0, false
	}
	slot = sort.Search(n-1, func(slot int) bool { return rows.Number(slot) >= number })
	return slot, rows.Number(slot) == number
}

// Live is rows without those that were removed.
type Live struct {
	Rows
	Removed *bitset.BitSet // slots; nil if there are none. It never changes.
	Gone    int            // their number
}

// Count returns the number of live rows.
func (l Live) Count() int { return l.Len() - l.Gone }

// Has reports whether a slot's row is live.
func (l Live) Has(slot int) bool { return l.Removed == nil || !l.Removed.Test(uint(slot)) }

// Without returns l without some more slots.
func (l Live) Without(slots *bitset.BitSet) Live {
	if l.Removed != nil {
		slots = slots.Union(l.Removed)
	}
	return Live{l.Rows, slots, int(slots.Count())}
}

// A Merger counts the live rows of several parts through, as the slots that they get in one segment.
type Merger struct {
	Parts  []Live
	starts []int      // the first new slot of each part, and then the number of rows
	slots  [][]uint32 // the live slots of each part; nil if that is all of them
}

// Merge returns the merger of parts whose numbers ascend.
func Merge(parts ...Live) *Merger {
	m := &Merger{Parts: parts, starts: []int{0}, slots: make([][]uint32, len(parts))}
	for i, part := range parts {
		m.starts = append(m.starts, m.starts[i]+part.Count())
		for slot := 0; part.Gone > 0 && slot < part.Len(); slot++ {
			if part.Has(slot) {
				m.slots[i] = append(m.slots[i], uint32(slot))
			}
		}
	}
	return m
}

// Len returns the number of rows.
func (m *Merger) Len() int { return m.starts[len(m.Parts)] }

// At returns where the row of a new slot lies now.
func (m *Merger) At(slot int) (Rows, int) {
	part := sort.SearchInts(m.starts, slot+1) - 1
	slot -= m.starts[part]
	if m.slots[part] != nil {
		slot = int(m.slots[part][slot])
	}
	return m.Parts[part].Rows, slot
}

// NewSlot returns that of a live row of a part.
func (m *Merger) NewSlot(part, slot int) int {
	if live := m.slots[part]; live != nil {
		slot = sort.Search(len(live), func(i int) bool { return int(live[i]) >= slot })
	}
	return m.starts[part] + slot
}

func (m *Merger) number(slot int) int64 {
	rows, slot := m.At(slot)
	return rows.Number(slot)
}

func (m *Merger) id(slot int) ID {
	rows, slot := m.At(slot)
	return rows.ID(slot)
}

func (m *Merger) attributes(slot int) []byte {
	rows, slot := m.At(slot)
	return rows.Attributes(slot)
}

// Failure returns the first damage that was met in any part.
func (m *Merger) Failure() error {
	for _, part := range m.Parts {
		if err := part.Failure(); err != nil {
			return err
		}
	}
	return nil
}

// Forget takes the vectors out of memory until they are read again.
func (m *Merger) Forget() {
	for _, part := range m.Parts {
		part.Vectors().Forget(0, part.Len())
	}
}

// passBytes is how much a pass over a file reads at a time.
const passBytes = 4 << 20

// Pass lends visit the vectors of all rows in order, a block at a time.
func (m *Merger) Pass(ctx context.Context, dim int, visit func(first int, block dense.Matrix) error) error {
	return m.PassIn(ctx, dim, passBytes/4, visit)
}

// PassIn is Pass in blocks of about so many values.
func (m *Merger) PassIn(ctx context.Context, dim, values int, visit func(first int, block dense.Matrix) error) error {
	var block dense.Matrix
	for lo, step := 0, 1+values/dim; lo < m.Len(); lo += step {
		dense.Resize(&block, min(step, m.Len()-lo), dim)
		m.read(block, func(i int) int { return lo + i })
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := m.Failure(); err != nil {
			return err
		}
		if err := visit(lo, block); err != nil {
			return err
		}
	}
	return nil
}

// Gather returns the vectors of some ascending slots.
func (m *Merger) Gather(slots []int, dim int) dense.Matrix {
	x := dense.New(len(slots), dim)
	m.read(x, func(i int) int { return slots[i] })
	return x
}

// read fills x with the vectors of ascending slots, and keeps none of them in memory.
func (m *Merger) read(x dense.Matrix, slotOf func(i int) int) {
	var vectors *Vectors
	var from, to int // the slots of vectors that have been read
	for i := range x.Rows {
		rows, slot := m.At(slotOf(i))
		if next := rows.Vectors(); next != vectors || (slot-from)*vectors.width > passBytes {
			vectors.Forget(from, to)
			vectors, from = next, slot
		}
		vectors.Read(dense.Row(x, i), slot)
		to = slot + 1
	}
	vectors.Forget(from, to)
}
