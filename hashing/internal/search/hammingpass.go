package search

import (
	"slices"
	"sync"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// hammingGroup is the most queries that scan together. They share the cost of slicing each tile.
const hammingGroup = 512

type hammingPass struct {
	store   *store
	queries scan.BitGroup
	codes   []byte
	tallies []tally
	starts  []int       // where each distance starts in sorted
	sorted  []candidate // one tally's rows
}

var hammingPasses = sync.Pool{New: func() any { return new(hammingPass) }}

func newHammingPass(s *store, queries []byte, asks []ask, rows int) *hammingPass {
	p, size := hammingPasses.Get().(*hammingPass), s.size
	p.store, p.codes, p.tallies = s, p.codes[:0], slices.Grow(p.tallies[:0], len(asks))[:len(asks)]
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
			results[i] = p.best(t)
		}
		if t.filter = nil; cap(t.kept) > pooledRows {
			t.kept = nil
		}
	}
	if cap(p.sorted) > pooledRows {
		p.sorted = nil
	}
	p.store = nil
	hammingPasses.Put(p)
	return results
}

func (p *hammingPass) best(t *tally) []Neighbor {
	sorted := p.byDistance(t.kept)
	slices.Sort(sorted)
	found := make([]Neighbor, min(t.k, len(sorted)))
	for i := range found {
		found[i] = Neighbor{Row: sorted[i].row(), ID: int64(sorted[i].row()), Distance: float64(sorted[i].distance())}
	}
	p.store.setIDs(found)
	return found
}

// byDistance sorts found by counting, into p's memory. Rows come nearly in order, so this leaves a full sort little to do.
func (p *hammingPass) byDistance(found []candidate) []candidate {
	low, high := maxBits, 0
	for i := range found {
		low, high = min(low, found[i].distance()), max(high, found[i].distance())
	}
	p.starts = append(p.starts[:0], make([]int, high-low+2)...)
	for i := range found {
		p.starts[found[i].distance()-low+1]++
	}
	for i := range p.starts[1:] {
		p.starts[i+1] += p.starts[i]
	}
	p.sorted = slices.Grow(p.sorted[:0], len(found))[:len(found)]
	for _, n := range found {
		at := &p.starts[n.distance()-low]
		p.sorted[*at] = n
		*at++
	}
	return p.sorted
}

// A candidate is a distance above a row, so that candidates sort as results do.
type candidate uint64

const rowBits = 48

func (c candidate) row() int      { return int(c & (1<<rowBits - 1)) }
func (c candidate) distance() int { return int(c >> rowBits) }

// A tally is a collector for whole distances. There are few of those, so in place of a
// heap it has a list, which it prunes only when the distance of its k-th row falls.
type tally struct {
	k      int
	filter func(id int64) bool
	// Rows of later tiles must be nearer than bound. Those of the tile in which
	// it was set may equal it, as they come in any order and may win a tie.
	bound  int
	nearer int // how many of kept are nearer than bound
	kept   []candidate
}

// offer considers row i of s, and reports whether that lowered the bound.
func (t *tally) offer(s *segment, i, distance int) bool {
	if distance > t.bound || t.filter != nil && !t.filter(s.id(i)) {
		return false
	}
	t.kept = append(t.kept, candidate(distance)<<rowBits|candidate(s.row(i)))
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
		distance := n.distance()
		stays := isBelow(distance, t.bound)
		kept, furthest = kept+stays, max(furthest, distance*stays)
	}
	t.kept, t.bound, t.nearer = t.kept[:kept], furthest, 0
	for i := range t.kept {
		t.nearer += isBelow(t.kept[i].distance(), furthest)
	}
}

// isBelow returns 1 if a < b, and else 0, without a branch.
func isBelow(a, b int) int { return int(uint32(a-b) >> 31) }
