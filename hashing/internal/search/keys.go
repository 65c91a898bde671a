package search

import (
	"math"
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// A key is a score and the number of a row or cell. Keys sort by score, and then by number.
type key int64

func keyOf(score float32, number uint32) key {
	return key(flipped(int32(math.Float32bits(score))))<<32 | key(number)
}

// flipped turns the bits of a float into an integer that sorts as the float does, and back.
func flipped(b int32) int32 { return b ^ int32(uint32(b>>31)>>1) }

func (k key) number() int { return int(uint32(k)) }

// of returns the key of another number with the same score.
func (k key) of(number uint32) key { return k>>32<<32 | key(number) }

func (k key) score() float32 { return math.Float32frombits(uint32(flipped(int32(k >> 32)))) }

// below returns 1 if k is less than other, and else 0. It compiles to no branch.
func (k key) below(other key) int {
	if k < other {
		return 1
	}
	return 0
}

// after drops the keys up to last.
func after(keys []key, last key) []key {
	n := 0
	for _, k := range keys {
		keys[n] = k
		n += last.below(k)
	}
	return keys[:n]
}

// pickingSpace is the memory for picking the least of many scores.
type pickingSpace struct {
	places []int32
	keys   []key
	sorter
}

// roomFor returns n keys that can be sorted where they are.
func (p *pickingSpace) roomFor(n int) []key { return resize(&p.keys, n+scan.SortRoom)[:n] }

// least returns the keys of all scores up to some limit, which are n or a few more, in no order.
func (p *pickingSpace) least(scores []float32, n int) []key {
	if len(scores) == 0 {
		return nil
	}
	_, p.places = bound(p.places, scores, n)
	keys := p.roomFor(len(p.places))
	for i, at := range p.places {
		keys[i] = keyOf(scores[at], uint32(at))
	}
	return keys
}

// A sorter sorts keys by a kernel or by buckets, which takes a fraction of the time of comparing them.
type sorter struct {
	ends  []int32
	dealt []key
}

// sort returns the keys in order. It needs room as scan.Sort does.
func (s *sorter) sort(keys []key) []key {
	if len(keys) <= scan.MostSorted() {
		return scan.Sort(keys)
	}
	// They are dealt into buckets by their upper halves, and then the order of those that are close is mended.
	const crowded = 24
	least, buckets := slices.Min(keys)>>32, 2*len(keys)
	perStep := key(buckets) << 30 / (slices.Max(keys)>>32 - least + 1)
	ends, dealt := resize(&s.ends, buckets), resize(&s.dealt, len(keys))
	clear(ends)
	for _, k := range keys {
		ends[(k>>32-least)*perStep>>30]++
	}
	var total, fullest int32
	for bucket, count := range ends {
		ends[bucket], total, fullest = total, total+count, max(fullest, count)
	}
	for _, k := range keys {
		end := &ends[(k>>32-least)*perStep>>30]
		dealt[*end] = k
		*end++
	}
	copy(keys, dealt)
	if fullest > crowded {
		slices.Sort(keys)
	} else {
		insertionSort(keys)
	}
	return keys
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

// threshold returns a score up to which there are n scores, or a few more. It narrows an interval,
// since counting on vector kernels costs far less than moving keys. The lowest scores grow
// denser about exponentially, so it interpolates the logarithms of the counts.
func threshold(scores []float32, n int) float32 {
	lo, hi := scan.Span(scores)
	few, many, spare := 0, len(scores), 4+n/4
	for step := 0; step < 32 && many > n+spare; step++ {
		share := (roughLog(n+spare/2) - roughLog(few)) / (roughLog(many) - roughLog(few))
		if step >= 4 { // they are not like that
			share = 0.5
		}
		middle := lo*(1-share) + hi*share
		if count := scan.CountUpTo(scores, middle); count >= n {
			hi, many = middle, count
		} else {
			lo, few = middle, count
		}
	}
	return hi
}

// roughLog grows about as log(n + 2) does.
func roughLog(n int) float32 { return float32(math.Float32bits(float32(n+2)) - math.Float32bits(1)) }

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

// merge adds sorted keys to others.
func merge(keys, more []key) []key {
	i, j := len(keys)-1, len(more)-1
	keys = append(keys, more...)
	for i >= 0 && j >= 0 {
		old := more[j].below(keys[i])
		keys[i+j+1] = max(keys[i], more[j])
		i, j = i-old, j-1+old
	}
	copy(keys, more[:j+1])
	return keys
}
