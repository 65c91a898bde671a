package segment

import (
	"encoding/binary"
	"slices"
	"sort"
	"sync"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/filter"
	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Columns is the content of a Buffer. Only the numbers must be there.
type Columns struct {
	Numbers       []int64
	IDs           []ID          // nil if they are the numbers
	Vectors       mapped.Region // float32
	Codes         []byte        // packed
	Attributes    mapped.Region
	AttributeEnds []int64
}

// A Buffer is rows that are in no segment yet. It never changes, but a longer one
// may share its memory, so only the longest of such a family may be extended.
type Buffer struct {
	columns       Columns
	dim, codeSize int // 0 if there are no vectors, or no codes
	vectors       *Vectors
	lookup        *lookup
}

// A lookup finds the rows of a family of buffers. It learns of them when it is asked.
type lookup struct {
	mu      sync.Mutex
	slots   map[ID][]int
	indexed int
	terms   [][]string // by slot
}

// NewBuffer returns a buffer that holds the columns themselves.
func NewBuffer(c Columns, dim, codeSize int) *Buffer {
	b := &Buffer{columns: c, dim: dim, codeSize: codeSize, lookup: &lookup{slots: map[ID][]int{}}}
	if dim > 0 {
		b.vectors = newVectors(c.Vectors, 0, dim, metric.Plain, nil)
	}
	return b
}

// Len implements Rows.
func (b *Buffer) Len() int { return len(b.columns.Numbers) }

// Size returns about the bytes that Encode would write.
func (b *Buffer) Size() int {
	const perRow = 24
	c := &b.columns
	return len(c.Vectors.Bytes) + len(c.Codes) + len(c.Attributes.Bytes) + perRow*b.Len()
}

// Number implements Rows.
func (b *Buffer) Number(slot int) int64 { return b.columns.Numbers[slot] }

// ID implements Rows.
func (b *Buffer) ID(slot int) ID {
	if b.columns.IDs == nil {
		return ID{Number: b.Number(slot)}
	}
	return b.columns.IDs[slot]
}

// Attributes implements Rows.
func (b *Buffer) Attributes(slot int) []byte {
	ends, start := b.columns.AttributeEnds, int64(0)
	if ends == nil {
		return nil
	}
	if slot > 0 {
		start = ends[slot-1]
	}
	return b.columns.Attributes.Bytes[start:ends[slot]]
}

// Vectors implements Rows.
func (b *Buffer) Vectors() *Vectors { return b.vectors }

// Codes implements Rows.
func (b *Buffer) Codes(lo, hi int) []byte {
	if b.codeSize == 0 {
		return nil
	}
	return b.columns.Codes[lo*b.codeSize : hi*b.codeSize]
}

// Failure implements Rows.
func (b *Buffer) Failure() error { return nil }

// Find implements Rows.
func (b *Buffer) Find(id ID) (slot int, found bool) {
	l := b.lookup
	l.mu.Lock()
	defer l.mu.Unlock()
	for ; l.indexed < b.Len(); l.indexed++ {
		l.slots[b.ID(l.indexed)] = append(l.slots[b.ID(l.indexed)], l.indexed)
	}
	for _, slot := range slices.Backward(l.slots[id]) {
		if slot < b.Len() {
			return slot, true
		}
	}
	return 0, false
}

// Mark implements filter.Index.
func (b *Buffer) Mark(set *bitset.BitSet, ranges []filter.Range) {
	wanted := func(term string) bool {
		i := sort.Search(len(ranges), func(i int) bool { return ranges[i].Hi > term })
		return i < len(ranges) && ranges[i].Holds(term)
	}
	for slot, terms := range b.terms() {
		if slices.ContainsFunc(terms, wanted) {
			set.Set(uint(slot))
		}
	}
}

// HasTerm implements filter.Index.
func (b *Buffer) HasTerm(r filter.Range) bool {
	return slices.ContainsFunc(b.terms(), func(terms []string) bool { return slices.ContainsFunc(terms, r.Holds) })
}

func (b *Buffer) terms() [][]string {
	l := b.lookup
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.terms) < b.Len() {
		var terms []string
		filter.Terms(b.Attributes(len(l.terms)), func(term string) { terms = append(terms, term) })
		l.terms = append(l.terms, terms)
	}
	return l.terms[:b.Len()]
}

// Encode appends some rows to dst, as Extend reads them. Each has its number, its id and its
// attributes, the last two after their lengths, and then its vector as float32 or else its code.
func Encode(dst []byte, rows *Buffer) []byte {
	for slot := range rows.Len() {
		dst = binary.AppendUvarint(dst, uint64(rows.Number(slot)))
		for _, piece := range [][]byte{[]byte(rows.ID(slot).String()), rows.Attributes(slot)} {
			dst = append(binary.AppendUvarint(dst, uint64(len(piece))), piece...)
		}
		if rows.vectors != nil {
			dst = append(dst, rows.vectors.Row(slot)...)
		} else {
			dst = append(dst, rows.Codes(slot, slot+1)...)
		}
	}
	return dst
}

// Extend returns a buffer with more rows, whose numbers must ascend from first on, and lie below end.
func (b *Buffer) Extend(encoded []byte, first, end int64) (*Buffer, error) {
	c, in := b.columns, decoder{rest: encoded}
	for len(in.rest) > 0 {
		number := in.number()
		id := in.take(in.number())
		attributes := in.take(in.number())
		vector := in.take(uint64(4 * b.dim))
		code := in.take(uint64(b.codeSize))
		if in.failed || number < uint64(first) || number >= uint64(end) {
			return nil, Damage("the rows of a commit make no sense")
		}
		first = int64(number) + 1
		c.Numbers = append(c.Numbers, int64(number))
		c.IDs = append(c.IDs, ParseID(string(id)))
		c.Vectors.Bytes = append(c.Vectors.Bytes, vector...)
		c.Codes = append(c.Codes, code...)
		c.Attributes.Bytes = append(c.Attributes.Bytes, attributes...)
		c.AttributeEnds = append(c.AttributeEnds, int64(len(c.Attributes.Bytes)))
	}
	if !finite(c.Vectors.Bytes[len(b.columns.Vectors.Bytes):]) {
		return nil, Damage("a vector is not finite")
	}
	longer := &Buffer{columns: c, dim: b.dim, codeSize: b.codeSize, lookup: b.lookup}
	if b.dim > 0 {
		longer.vectors = newVectors(c.Vectors, 0, b.dim, metric.Plain, nil)
	}
	return longer, nil
}

func finite(vectors []byte) bool { return dense.Finite(as[float32](vectors)) }

// A decoder reads what Encode wrote. Once it has failed, it returns nothing.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) number() uint64 {
	value, size := binary.Uvarint(d.rest)
	d.failed = d.failed || size <= 0
	d.take(uint64(max(size, 0)))
	return value
}

func (d *decoder) take(size uint64) []byte {
	if d.failed || size > uint64(len(d.rest)) {
		d.failed = true
		return nil
	}
	piece := d.rest[:size]
	d.rest = d.rest[size:]
	return piece
}
