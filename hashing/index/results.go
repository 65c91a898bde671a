package index

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// Neighbor is a code that a search found.
type Neighbor struct {
	Row      int     // its place in the order of adding, from 0
	ID       int64   // the id it was added with, or else Row
	Distance float64 // in bits for Hamming; squared Euclidean for Decoder
}

// Options adjusts a search. The zero value gives the defaults.
type Options struct {
	// K is the most neighbours to return for a query. Zero means 10 for
	// Search, and no limit for Within.
	K int

	// Filter, if set, leaves out the codes whose ids it rejects. It is called
	// from several goroutines at once, and only for codes that are near enough.
	Filter func(id int64) bool
}

const defaultK = 10

var errUnmade = errors.New("an index must come from NewHamming or NewDecoder")

// request says which codes a search wants.
type request struct {
	k      int
	radius float64
	filter func(id int64) bool
}

func (o Options) nearest() request {
	if o.K == 0 {
		o.K = defaultK
	}
	return request{o.K, math.Inf(1), o.Filter}
}

func (o Options) within(radius float64) request {
	if o.K == 0 {
		o.K = math.MaxInt
	}
	return request{o.K, radius, o.Filter}
}

func (r request) check() error {
	if r.k < 0 {
		return fmt.Errorf("the number of neighbours must not be negative, but is %d", r.k)
	}
	if r.radius < 0 || math.IsNaN(r.radius) {
		return fmt.Errorf("the radius must be 0 or more, not %v", r.radius)
	}
	return nil
}

// A collector keeps the best k of the rows offered to it. They must come in
// ascending order, so that a row that only ties with the worst one kept has lost.
type collector struct {
	k      int
	filter func(id int64) bool
	limit  float64    // the greatest distance still wanted; below 0 if none is
	kept   []Neighbor // once there are k, a heap with the worst on top
}

func (r request) collector() collector {
	return collector{k: r.k, filter: r.filter, limit: r.radius}
}

// offer considers row i of s, whose distance is at most c.limit.
func (c *collector) offer(s *segment, i int, distance float64) {
	found := Neighbor{Row: s.first + i, ID: s.id(i), Distance: distance}
	if c.filter != nil && !c.filter(found.ID) {
		return
	}
	if len(c.kept) == c.k {
		c.sink(0, found)
	} else {
		if c.kept == nil && math.IsInf(c.limit, 1) { // without a radius, k will nearly always be found
			c.kept = make([]Neighbor, 0, min(c.k, s.rows))
		}
		if c.kept = append(c.kept, found); len(c.kept) < c.k {
			return
		}
		for at := c.k/2 - 1; at >= 0; at-- {
			c.sink(at, c.kept[at])
		}
	}
	c.limit = math.Nextafter(c.kept[0].Distance, -1)
}

// sink puts n in the heap in place of the entry at the given position.
func (c *collector) sink(at int, n Neighbor) {
	heap := c.kept
	for child := 2*at + 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) {
			child += before(&heap[child], &heap[child+1])
		}
		if before(&heap[child], &n) == 1 {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at] = n
}

// before returns 1 if a ranks before b, and else 0. It has no branch, as none
// could be predicted: floats ≥ 0 sort as their bits do, so distance and row
// together compare as one 128-bit number.
func before(a, b *Neighbor) int {
	_, borrow := bits.Sub64(uint64(a.Row), uint64(b.Row), 0)
	_, borrow = bits.Sub64(math.Float64bits(a.Distance), math.Float64bits(b.Distance), borrow)
	return int(borrow)
}

// best sorts found and returns at most its first k.
func best(found []Neighbor, k int) []Neighbor {
	slices.SortFunc(found, func(a, b Neighbor) int { return before(&b, &a) - before(&a, &b) })
	return found[:min(k, len(found))]
}
