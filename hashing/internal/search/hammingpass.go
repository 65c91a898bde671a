package search

import (
	"slices"
	"sync"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// hammingGroup is the most queries that scan together. They share the cost of slicing each tile.
const hammingGroup = 512

type hammingPass struct {
	queries scan.BitGroup
	codes   []byte
	tallies []tally
	starts  []int      // where each distance starts in sorted
	sorted  []Neighbor // one tally's rows
}

var hammingPasses = sync.Pool{New: func() any { return new(hammingPass) }}

func newHammingPass(queries []byte, size int, asks []ask, rows int) *hammingPass {
	p := hammingPasses.Get().(*hammingPass)
	p.codes, p.tallies = p.codes[:0], slices.Grow(p.tallies[:0], len(asks))[:len(asks)]
	for _, a := range asks {
		p.codes = append(p.codes, queries[a.query*size:][:size]...)
	}
	p.queries.Set(p.codes, size, rows)
	for i, a := range asks {
		limit := int(min(a.Radius, maxBits))
		p.tallies[i] = tally{k: a.K, filter: a.Filter, bound: limit + 1, kept: p.tallies[i].kept[:0]}
		p.queries.Limit(i, limit)
	}
	return p
}

func (p *hammingPass) scan(tile *segment) {
	p.queries.Scan(tile.codes, tile.rows, func(matches []scan.Match) {
		for _, m := range matches {
			if t := &p.tallies[m.Query]; t.offer(tile, int(m.Row), int(m.Distance)) {
				p.queries.Limit(int(m.Query), t.bound-1)
			}
		}
	})
}

// pooledRows is the most memory of a tally that is kept for another search.
const pooledRows = 1024

func (p *hammingPass) finish() [][]Neighbor {
	results := make([][]Neighbor, len(p.tallies))
	for i := range p.tallies {
		t := &p.tallies[i]
		if len(t.kept) > 0 {
			results[i] = slices.Clone(Best(p.byDistance(t.kept), t.k))
		}
		if t.filter = nil; cap(t.kept) > pooledRows {
			t.kept = nil
		}
	}
	if cap(p.sorted) > pooledRows {
		p.sorted = nil
	}
	hammingPasses.Put(p)
	return results
}

// byDistance sorts found by counting, into p's memory. Rows come nearly in order, so this leaves Best little to do.
func (p *hammingPass) byDistance(found []Neighbor) []Neighbor {
	low, high := maxBits, 0
	for i := range found {
		low, high = min(low, int(found[i].Distance)), max(high, int(found[i].Distance))
	}
	p.starts = append(p.starts[:0], make([]int, high-low+2)...)
	for i := range found {
		p.starts[int(found[i].Distance)-low+1]++
	}
	for i := range p.starts[1:] {
		p.starts[i+1] += p.starts[i]
	}
	p.sorted = slices.Grow(p.sorted[:0], len(found))[:len(found)]
	for _, n := range found {
		at := &p.starts[int(n.Distance)-low]
		p.sorted[*at] = n
		*at++
	}
	return p.sorted
}

// A tally is a collector for whole distances. There are few of those, so in place of a
// heap it has a list, which it prunes only when the distance of its k-th row falls.
type tally struct {
	k      int
	filter func(id int64) bool
	// Rows of later tiles must be nearer than bound. Those of the tile in which
	// it was set may equal it, as they come in any order and may win a tie.
	bound  int
	nearer int // how many of kept are nearer than bound
	kept   []Neighbor
}

// offer considers row i of s, and reports whether that lowered the bound.
func (t *tally) offer(s *segment, i, distance int) bool {
	if distance > t.bound || t.filter != nil && !t.filter(s.id(i)) {
		return false
	}
	t.kept = append(t.kept, Neighbor{Row: s.row(i), ID: s.id(i), Distance: float64(distance)})
	if distance < t.bound {
		t.nearer++
	}
	if t.nearer < t.k {
		return false
	}
	t.prune()
	return true
}

// prune keeps the rows that are nearer than the bound, and lowers it to the furthest of them.
func (t *tally) prune() {
	kept, furthest := 0, 0
	for _, n := range t.kept {
		t.kept[kept] = n
		distance := int(n.Distance)
		stays := isBelow(distance, t.bound)
		kept, furthest = kept+stays, max(furthest, distance*stays)
	}
	t.kept, t.bound, t.nearer = t.kept[:kept], furthest, 0
	for i := range t.kept {
		t.nearer += isBelow(int(t.kept[i].Distance), furthest)
	}
}

// isBelow returns 1 if a < b, and else 0, without a branch.
func isBelow(a, b int) int { return int(uint32(a-b) >> 31) }
