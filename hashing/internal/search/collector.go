package search

import (
	"math"
	"math/bits"
	"slices"
)

// A collector keeps the best k of the rows offered to it. They come in tiles, in any order.
type collector struct {
	k      int
	filter func(id int64) bool
	limit  float64    // the greatest distance at which a row of the tile is wanted
	from   int        // the tile's lowest row
	kept   []Neighbor // once there are k, a heap with the worst on top

	// The heap's top and the number just below its distance, which spare each tile a read of the heap.
	worst      Neighbor
	belowWorst float64
}

func (r Request) collector() collector {
	return collector{k: r.K, filter: r.Filter, limit: r.Radius}
}

// expect sets the limit for rows from the given one up. Those after the worst
// row kept lose a tie with it, which spares looking at millions of equal codes.
func (c *collector) expect(row int) {
	if c.from = row; len(c.kept) < c.k {
		return
	}
	if c.limit = c.worst.Distance; row > c.worst.Row {
		c.limit = c.belowWorst
	}
}

// offer considers row i of s, whose distance is at most c.limit.
func (c *collector) offer(s *segment, i int, distance float64) {
	c.consider(Neighbor{Row: s.row(i), ID: s.id(i), Distance: distance}, s.rows)
}

// consider is offer for any row, of about as many as expected.
func (c *collector) consider(found Neighbor, expected int) {
	switch {
	case c.filter != nil && !c.filter(found.ID):
	case len(c.kept) < c.k:
		c.grow(found, expected)
	case before(&found, &c.kept[0]) == 1:
		c.sink(0, found)
	}
	if len(c.kept) == c.k && c.k > 0 {
		c.worst, c.belowWorst = c.kept[0], math.Nextafter(c.kept[0].Distance, math.Inf(-1))
	}
	c.expect(c.from)
}

func (c *collector) grow(found Neighbor, expected int) {
	if c.kept == nil && math.IsInf(c.limit, 1) { // without a radius, k will nearly always be found
		c.kept = make([]Neighbor, 0, min(c.k, expected))
	}
	if c.kept = append(c.kept, found); len(c.kept) == c.k {
		for at := c.k/2 - 1; at >= 0; at-- {
			c.sink(at, c.kept[at])
		}
	}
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
// could be predicted: distance and row together compare as one 128-bit number.
func before(a, b *Neighbor) int {
	_, borrow := bits.Sub64(uint64(a.Row), uint64(b.Row), 0)
	_, borrow = bits.Sub64(sortable(a.Distance), sortable(b.Distance), borrow)
	return int(borrow)
}

// sortable returns an integer that sorts as x does. Scanners do not give −0.
func sortable(x float64) uint64 {
	b := math.Float64bits(x)
	return b ^ (uint64(int64(b)>>63) | 1<<63)
}

// Best sorts found and returns at most its first k.
func Best(found []Neighbor, k int) []Neighbor {
	slices.SortFunc(found, func(a, b Neighbor) int { return before(&b, &a) - before(&a, &b) })
	return found[:min(k, len(found))]
}

// union returns the best k of two results for one query.
func union(some, others []Neighbor, k int) []Neighbor {
	if len(some) == 0 {
		return others
	}
	both := slices.Compact(Best(append(some, others...), math.MaxInt))
	return both[:min(k, len(both))]
}

// A Top keeps the k nearest of the rows that it is offered, ties by lower row.
type Top struct{ best collector }

// NewTop returns one that wants no row beyond a distance.
func NewTop(k int, limit float64) Top { return Top{collector{k: k, limit: limit}} }

// Limit returns the greatest distance at which a row may be wanted.
func (t *Top) Limit() float64 { return t.best.limit }

// Offer considers a row, whose id is its number.
func (t *Top) Offer(row int, distance float64) {
	if distance <= t.best.limit {
		t.best.consider(Neighbor{Row: row, ID: int64(row), Distance: distance}, DefaultK)
	}
}

// Rows returns those that were kept, in no order.
func (t *Top) Rows() []Neighbor { return t.best.kept }
