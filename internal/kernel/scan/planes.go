package scan

import (
	"cmp"
	"math/bits"
	"slices"
	"unsafe"
)

// A planeTile holds codes sliced into planes, and the queries that pass over them.
//
// A plane is a vector with one bit of each code of a unit, which is 256 or 512 codes. For a code x
// of L bits with u zeros, and a query q with m ones, the distance is
//
//	L + m − (u + 2·|x ∧ q|) = m − L + (u + 2·|x ∧ ¬q|).
//
// So a query adds up only the planes of its ones or of its zeros, whichever are
// fewer, in adders made of logic instructions. A unit has a plane of
// zeros, maxDigits planes for the digits of u, and then the L planes.
type planeTile struct {
	size, digits int // the digits are those of a total
	rows, units  int
	planes, hits []byte

	// The queries are in the order of their numbers of planes, so that the kernel's branches are predicted.
	queries []planeQuery
	places  []int32 // of each query, in that order
	// For each query in turn, the offsets in a unit of its planes, in words. They
	// are padded to a multiple of eight with that of the plane of zeros.
	chosen []uint16
}

const (
	maxDigits = 11
	// The totals reach 1.5·L, which must fit the digits.
	maxSlicedSize = 1 << maxDigits / 12

	// heldHits is as many hits as repay leaving the kernel, and stay in the cache beside the planes.
	heldHits      = 8
	planeHitBytes = int(unsafe.Sizeof(planeHit{}))
)

type planeQuery struct {
	masks         [maxDigits + 1]uint32 // the bits of the kernel's test, each repeated
	eights, start int32                 // its part of chosen
	origin, sign  int16                 // the distance is origin + sign·total
	number        int32                 // as the caller knows it
}

// A planeHit is a unit with codes near a query. Bit j of byte p of a plane
// belongs to byte p of the j-th vector of a column of the unit's blocks.
type planeHit struct {
	digits      [maxDigits][8]uint64 // of the totals
	lanes       [8]uint64
	words       uint64 // a bit for each of those that is not 0, which spares branches that cannot be predicted
	unit, query int64
	_           [5]uint64
}

func planeBytes() int {
	if wide() {
		return 64
	}
	return 32
}

func unitRows() int { return 8 * planeBytes() }

func unitBytes(size int) int { return planeBytes() * (1 + maxDigits + 8*size) }

func (t *planeTile) setQueries(codes []byte, size int) {
	n, length := len(codes)/size, 8*size
	t.size, t.digits = size, max(7, bits.Len(uint(12*size))|1)
	t.queries, t.places, t.chosen = t.queries[:0], slices.Grow(t.places[:0], n)[:n], t.chosen[:0]
	for i := range n {
		ones := 0
		for _, b := range codes[i*size:][:size] {
			ones += bits.OnesCount8(b)
		}
		q := planeQuery{eights: int32(min(ones, length-ones)+7) / 8, origin: int16(length + ones), sign: -1, number: int32(i)}
		if 2*ones > length {
			q.origin, q.sign = int16(ones-length), 1
		}
		t.queries = append(t.queries, q)
	}
	slices.SortFunc(t.queries, func(a, b planeQuery) int { return cmp.Compare(a.eights, b.eights) })
	for place := range t.queries {
		q := &t.queries[place]
		t.places[q.number], q.start = int32(place), int32(len(t.chosen))
		t.choose(codes[int(q.number)*size:][:size], q.sign > 0)
	}
}

// choose lists the planes of a code's ones, or of its zeros.
func (t *planeTile) choose(code []byte, zeros bool) {
	chosen, first, step := t.chosen, unitBytes(0)/8, planeBytes()/8
	for column, b := range code {
		if zeros {
			b = ^b
		}
		for ; b != 0; b &= b - 1 {
			chosen = append(chosen, uint16(first+step*(8*column+bits.TrailingZeros8(b))))
		}
	}
	t.chosen = append(chosen, make([]uint16, -len(chosen)&7)...)
}

func (t *planeTile) limit(query, limit int) {
	q := &t.queries[t.places[query]]
	test := ^(limit - int(q.origin) + 1)
	if q.sign < 0 {
		test = ^(int(q.origin) - limit) & (1<<t.digits - 1)
	}
	for digit := range q.masks {
		q.masks[digit] = -uint32(test >> digit & 1)
	}
}

func (t *planeTile) setCodes(blocks []byte, rows int) {
	t.rows, t.units = rows, (rows+unitRows()-1)/unitRows()
	t.planes, t.hits = aligned(t.planes, t.units*unitBytes(t.size)), aligned(t.hits, (heldHits+t.units)*planeHitBytes)
	t.slice(blocks)
}

func (t *planeTile) appendMatches(matches []Match, hits []planeHit) []Match {
	width := planeBytes()
	for i := range hits {
		hit := &hits[i]
		q, digits := &t.queries[hit.query], hit.digits[:t.digits]
		for words := hit.words; words != 0; words &= words - 1 {
			word := bits.TrailingZeros64(words) & 7
			for lanes := hit.lanes[word]; lanes != 0; lanes &= lanes - 1 {
				bit, total := bits.TrailingZeros64(lanes)&63, 0
				for digit := len(digits) - 1; digit >= 0; digit-- {
					total = 2*total + int(digits[digit][word]>>bit&1)
				}
				at := width*(bit&7) + 8*word + bit>>3 // position's inverse follows
				if row := int(hit.unit)*8*width + at&^63 + at&63>>1 + at&1<<5; row < t.rows {
					matches = append(matches, Match{q.number, int32(row), int32(int(q.origin) + int(q.sign)*total)})
				}
			}
		}
	}
	return matches
}
