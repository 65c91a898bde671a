package search

import (
	"math"
	"math/bits"
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// A key is a score and the number of a row or cell. Keys sort by score, and then by number.
type key uint64

func keyOf(score float32, number uint32) key {
	b := math.Float32bits(score)
	return key(b^(uint32(int32(b)>>31)|1<<31))<<32 | key(number)
}

func (k key) number() int { return int(uint32(k)) }

func (k key) score() float32 {
	b := uint32(k >> 32)
	return math.Float32frombits(b ^ (uint32(int32(^b)>>31) | 1<<31))
}

// below returns 1 if k is less than other, and else 0, without a branch.
func (k key) below(other key) int {
	_, borrow := bits.Sub64(uint64(k), uint64(other), 0)
	return int(borrow)
}

// selectLeast moves the n least keys to the front, the greatest of them last.
func selectLeast(keys []key, n int) {
	for n > 0 && len(keys) > 1 {
		last := len(keys) - 1
		a, b, c := keys[0], keys[last/2], keys[last]
		low, high := min(a, b, c), max(a, b, c)
		pivot := a ^ b ^ c ^ low ^ high
		if last == 1 {
			keys[0], keys[1] = low, high
			return
		}
		keys[0], keys[last/2] = low, high
		less := 0
		for i, k := range keys[:last] {
			keys[i], keys[less] = keys[less], k
			less += k.below(pivot)
		}
		keys[last] = keys[less]
		if keys[less] = pivot; n <= less {
			keys = keys[:less]
		} else {
			keys, n = keys[less+1:], n-less-1
		}
	}
}

// A sorter sorts keys by dealing them into buckets by their scores. For the hundreds
// that a query has, that takes a third of the time of comparing them.
type sorter struct {
	ends  []int32
	dealt []key
}

func (s *sorter) sort(keys []key) {
	const few, crowded = 12, 24
	if len(keys) <= few {
		insertionSort(keys)
		return
	}
	least, most := slices.Min(keys).score(), slices.Max(keys).score()
	buckets := 2 * len(keys)
	perScore := float32(buckets-1) / (most - least)
	if !(perScore > 0 && perScore < math.MaxFloat32) {
		slices.Sort(keys)
		return
	}
	ends, dealt := resize(&s.ends, buckets+1), resize(&s.dealt, len(keys))
	clear(ends)
	for _, k := range keys {
		ends[int32((k.score()-least)*perScore)]++
	}
	var total, fullest int32
	for bucket, count := range ends {
		ends[bucket], total, fullest = total, total+count, max(fullest, count)
	}
	for _, k := range keys {
		end := &ends[int32((k.score()-least)*perScore)]
		dealt[*end] = k
		*end++
	}
	copy(keys, dealt)
	if fullest > crowded {
		slices.Sort(keys)
	} else {
		insertionSort(keys)
	}
}

func insertionSort(keys []key) {
	for i := 1; i < len(keys); i++ {
		k, at := keys[i], i
		for ; at > 0 && keys[at-1] > k; at-- {
			keys[at] = keys[at-1]
		}
		keys[at] = k
	}
}

// threshold returns a score up to which there are n scores, or a few more. It bisects,
// since counting on vector kernels costs far less than moving keys.
func threshold(scores []float32, n int) float32 {
	lo, hi := scan.Span(scores)
	few, many := 0, len(scores)
	for step := 0; step < 24 && many-few > 4+few/8; step++ {
		middle := lo/2 + hi/2
		if count := scan.CountUpTo(scores, middle); count >= n {
			hi, many = middle, count
		} else {
			lo, few = middle, count
		}
	}
	return hi
}

// bound returns the threshold, and the places of the scores up to it.
func bound(places []int32, scores []float32, n int) (float32, []int32) {
	limit := threshold(scores, n)
	places = scan.PlacesUpTo(places, scores, limit)
	if len(places) >= n {
		return limit, places
	}
	// Some have overflowed.
	for i := range resize(&places, len(scores)) {
		places[i] = int32(i)
	}
	return float32(math.Inf(1)), places
}
