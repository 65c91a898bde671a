package scan

import (
	"math/bits"
	"unsafe"
)

// A planeTile holds codes sliced into planes.
//
// A plane is a vector with one bit of each code of a unit, which is 256 or 512 codes. For a code x
// of L bits with u zeros, and a query q with m ones, the distance is
//
//	L + m − (u + 2·|x ∧ q|) = m − L + (u + 2·|x ∧ ¬q|).
//
// So a query adds up only the planes of its ones or of its zeros, whichever are
// fewer, in adders made of logic instructions. A unit has a plane of zeros, one for the lowest
// digit of u, a counter with u's other digits, the counters of a plan, and then the L planes.
type planeTile struct {
	rows, units  int
	planes, hits []byte
}

const (
	maxDigits = 11
	// The totals reach 1.5·L, which must fit the digits.
	maxSlicedSize = 1 << maxDigits / 12

	// heldHits is as many hits as repay leaving the kernel, and stay in the cache beside the planes.
	heldHits      = 8
	planeHitBytes = int(unsafe.Sizeof(planeHit{}))
)

// A planeHit is a unit with codes near a query. Bit j of byte p of a plane
// belongs to byte p of the j-th vector of a column of the unit's blocks.
type planeHit struct {
	digits     [maxDigits][8]uint64 // of the totals
	lanes      [8]uint64
	words      uint64 // a bit for each of those that is not 0, which spares branches that cannot be predicted
	unit, step int64
	_          [5]uint64
}

func planeBytes() int {
	if wide() {
		return 64
	}
	return 32
}

func unitRows() int { return 8 * planeBytes() }

// counterStart is the number of planes before a counter of a unit.
func counterStart(counter int) int { return 2 + counter*(maxDigits-1) }

func counterOffset(counter int) uint16 { return uint16(counterStart(counter) * planeBytes() / 8) }

func unitBytes(size int) int { return planeBytes() * (counterStart(1+sharedLevels) + 8*size) }

func (t *planeTile) set(blocks []byte, size, rows int) {
	t.rows, t.units = rows, (rows+unitRows()-1)/unitRows()
	t.planes, t.hits = aligned(t.planes, t.units*unitBytes(size)), aligned(t.hits, (heldHits+t.units)*planeHitBytes)
	t.slice(blocks, size)
}

func (t *planeTile) appendMatches(matches []Match, hits []planeHit, p *plan) []Match {
	width := planeBytes()
	for i := range hits {
		hit := &hits[i]
		s := &p.steps[hit.step]
		for words := hit.words; words != 0; words &= words - 1 {
			word := bits.TrailingZeros64(words) & 7
			for lanes := hit.lanes[word]; lanes != 0; lanes &= lanes - 1 {
				bit := bits.TrailingZeros64(lanes)
				at := width*(bit&7) + 8*word + bit>>3 // position's inverse follows
				if row := int(hit.unit)*8*width + at&^63 + at&63>>1 + at&1<<5; row < t.rows {
					matches = append(matches, Match{int32(s.query), int32(row), int32(s.origin) + int32(s.sign)*hit.total(word, bit, p.digits)})
				}
			}
		}
	}
	return matches
}

// total reads a lane of the digits. As a loop it would take several times as long.
func (h *planeHit) total(word, bit, digits int) int32 {
	lane := uint64(1) << (bit & 63)
	digit := func(d int) uint64 { return bits.RotateLeft64(h.digits[d][word&7]&lane, d) }
	total := digit(0) | digit(1) | digit(2) | digit(3) | digit(4) | digit(5) | digit(6)
	if digits > 7 {
		total |= digit(7) | digit(8)
	}
	if digits > 9 {
		total |= digit(9) | digit(10)
	}
	return int32(bits.RotateLeft64(total, -bit))
}
