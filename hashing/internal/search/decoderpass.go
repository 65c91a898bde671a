package search

import (
	"math/bits"
	"sync"

	"github.com/bahash/bahash/internal/kernel/scan"
)

type decoderQuery struct {
	scan.Linear
	size int
	area float64 // the squared distance that a score of 1 stands for; a power of two
}

func (d *Decoder) prepare(query []float32) *decoderQuery {
	q := &decoderQuery{size: d.store.size, area: d.basis.unit * d.basis.unit}
	q.Set(d.expand(query))
	return q
}

// distance converts a score, which rounding can take a little below zero.
func (q *decoderQuery) distance(score float64) float64 {
	if score < 0 {
		return 0
	}
	return score * q.area
}

// workspace is the memory that one goroutine scans with.
type workspace struct {
	tile   scan.Tile
	copies copyFinder
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// decoderGroup is the most queries that scan together.
const decoderGroup = 128

type decoderPass struct {
	queries    []*decoderQuery
	collectors []collector
	work       *workspace
}

func newDecoderPass(prepared []*decoderQuery, asks []ask) *decoderPass {
	p := &decoderPass{make([]*decoderQuery, len(asks)), make([]collector, len(asks)), workspaces.Get().(*workspace)}
	for i, a := range asks {
		p.queries[i], p.collectors[i] = prepared[a.query], a.collector()
	}
	return p
}

func (p *decoderPass) scan(tile *segment) {
	p.work.tile.Set(tile.codes, tile.norms, p.queries[0].size, 0, tile.rows, nil, len(p.queries))
	for i, q := range p.queries {
		p.collectors[i].expect(tile.first)
		q.offerNear(tile, &p.collectors[i], p.work)
	}
}

func (p *decoderPass) finish() [][]Neighbor {
	workspaces.Put(p.work)
	results := make([][]Neighbor, len(p.collectors))
	for i := range results {
		results[i] = Best(p.collectors[i].kept, p.collectors[i].k)
	}
	return results
}

// offerNear offers c the rows of work.tile, which is a part of s, that are within c.limit.
func (q *decoderQuery) offerNear(s *segment, c *collector, work *workspace) {
	if c.limit < 0 {
		return
	}
	room := q.Room(c.limit / q.area)
	hits := q.Pass(&work.tile, room)
	for i := range hits {
		hit, seekCopies := &hits[i], true
		first := hit.Row &^ (scan.BlockRows - 1)
		block := s.codes[first*q.size : (first+scan.BlockRows)*q.size]
		for lanes := hit.Lanes; lanes != 0; {
			lane := bits.TrailingZeros64(lanes) % scan.RunRows
			lanes &= lanes - 1
			row := hit.Row + lane
			if !room.Admits(hit.Sums[lane], s.norms[row]) {
				continue
			}
			if distance := q.distance(q.Score(block, row-first, s.norms[row])); distance <= c.limit {
				c.offer(s, row, distance)
				room = q.Room(c.limit / q.area)
			} else if seekCopies && bits.OnesCount64(lanes) >= manyLanes {
				copies := lanes & work.copies.find(block, row-first)
				lanes, seekCopies = lanes&^copies, copies != 0
			}
		}
	}
}

// manyLanes is the number of exact scores that cost about as much as a search for copies.
const manyLanes = 6

// A copyFinder drops all copies of a rejected code at once. No bound can
// reject a code that ties with the k-th nearest, and there may be millions.
type copyFinder struct {
	code  [maxBits / 8]byte
	query scan.Hamming
	hits  scan.Hits
}

// find returns the lanes of a run that hold the same code as a lane of block.
func (f *copyFinder) find(block []byte, lane int) uint64 {
	code := f.code[:len(block)/scan.BlockRows]
	scan.Get(code, block, lane)
	f.query.Set(code)
	f.query.Next(block, 0, &f.hits)
	return f.hits.Lanes[lane/scan.RunRows]
}
