package dedup

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// The costs below are rough nanoseconds. They choose between methods, and change no result.

// pairsCost is one code's share of comparing all pairs of n on the vector kernel.
func (j *job) pairsCost(n float64) float64 {
	const together = 0.4 // of the cost, for pairs from different tiles
	inTile := min(n, float64(j.tileRows()))
	return 0.025 * float64(j.size) * (inTile + together*(n-inTile)) / 2
}

// scanRowCost is that of making one code a row and a query of the kernel.
func (j *job) scanRowCost() float64 { return 20 + 4*float64(j.size) }

// compareCost is that of one comparison without the kernel.
func (j *job) compareCost() float64 { return 0.3 + 0.06*float64(j.size) }

// splitRowCost is that of sorting one code into its bucket, for one block.
func (j *job) splitRowCost() float64 { return 12 + 0.4*float64(j.size) }

// worthChaining reports whether n codes with so many varying bits would form short chains, and fit in the cache.
func (j *job) worthChaining(n, varying int) bool {
	if n > mostChained {
		return false
	}
	blocks := float64(j.radius + 1)
	met := float64(n) / 2 / float64(int(1)<<min(varying/(j.radius+1), 30)) // by one code in one block
	return met <= chainBudget/2 && blocks*(4+3*met)*j.compareCost() < j.scanRowCost()+j.pairsCost(float64(n))
}

// plan deals the varying bits into radius+1 blocks. It returns nil if a sample
// of pairs shows that scanning the set is quicker than searching its buckets.
func (l *linker[C]) plan(set []item[C], varying *C) []C {
	const margin = 0.8 // a close call is no reason to recurse
	n, count := float64(len(set)), float64(l.radius+1)
	bucket := n * math.Exp2(-float64(weight(varying))/count)
	overhead := count * (l.splitRowCost() + min(l.scanRowCost(), bucket/2*l.compareCost())) // this and the following are for one code
	if overhead+count*l.pairsCost(bucket) > margin*(l.scanRowCost()+l.pairsCost(n)) {
		return nil // even if the bits are random
	}

	// Near pairs cost neither method much, since a group is not searched twice.
	sampled := min(len(set)/4, 1024)
	far := l.farPairs(set, sampled)
	blocks := deal(far, varying, l.radius+1)
	agreeing := 0
	for b := range blocks {
		for i := range far {
			if disjoint(&far[i], &blocks[b]) {
				agreeing++
			}
		}
	}
	met := func(pairs int) float64 { return n * float64(pairs) / float64(sampled) }
	if overhead+count*l.pairsCost(met(agreeing)/count) > margin*(l.scanRowCost()+l.pairsCost(met(len(far)))) {
		return nil
	}
	return blocks
}

// farPairs draws so many pairs, and returns the differences of those that are not near.
func (l *linker[C]) farPairs(set []item[C], pairs int) []C {
	random := rand.New(rand.NewPCG(uint64(len(set)), uint64(set[0].row)))
	far := make([]C, 0, pairs)
	for range pairs {
		difference, other := set[random.IntN(len(set))].code, &set[random.IntN(len(set))].code
		for w := range len(difference) {
			difference[w] ^= (*other)[w]
		}
		if weight(&difference) > l.radius {
			far = append(far, difference)
		}
	}
	return far
}

// deal gives each varying bit, from the one that most often differs, to the
// block on which pairs would most often agree if the bits were independent.
func deal[C code](differences []C, varying *C, count int) []C {
	differs := make([]int, 64*len(*varying))
	var order []int
	for w := range len(*varying) {
		for word := (*varying)[w]; word != 0; word &= word - 1 {
			order = append(order, 64*w+bits.TrailingZeros64(word))
		}
		for i := range differences {
			for word := differences[i][w]; word != 0; word &= word - 1 {
				differs[64*w+bits.TrailingZeros64(word)]++
			}
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(differs[b], differs[a]) })
	blocks, agreement := make([]C, count), slices.Repeat([]float64{1}, count)
	for _, bit := range order {
		b := slices.Index(agreement, slices.Max(agreement))
		blocks[b][bit/64] |= 1 << (bit % 64)
		agreement[b] *= 1 - float64(differs[bit]+1)/float64(len(differences)+2)
	}
	return blocks
}

func disjoint[C code](a, b *C) bool {
	for w := range len(*a) {
		if (*a)[w]&(*b)[w] != 0 {
			return false
		}
	}
	return true
}
