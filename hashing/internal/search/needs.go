package search

import (
	"context"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Place is where a row's code lies, and the row's exact distance from a query.
type Place struct {
	Cell, Index int
	Distance    float64
}

// A Need is what it takes a search to find a true neighbour.
type Need struct {
	Reach    float64 // under any greater one its cell is scanned
	Error    float64 // of its code, in the unit of Rule.Noise
	Flattery float64 // the query's exact τ over that by the codes
}

// Needs is what calibration asks of a query, whose true neighbours are given, the nearest first.
// Only the rows that pass the filter count. It returns the nearness of the query's nearest cell,
// and for each of the ascending ks the needs of the first k neighbours.
func (p *Prober) Needs(ctx context.Context, shelf Shelf, query []float32, filter func(id int64) bool, neighbors []Place, ks []int) (float64, [][]Need, error) {
	w := p.walker(job{Request: Request{Filter: filter}, Refining: Refining{Shortlist: max(ks[len(ks)-1], judged)}, refines: true, shelf: shelf})
	s, err := w.only(query)
	if err != nil {
		return 0, nil, err
	}
	ranks := make([]int, len(neighbors))
	for i, at := range neighbors {
		if at.Cell != cells.ZeroVector {
			ranks[i] = scan.CountUpTo(s.nearness, s.nearness[at.Cell]) - 1
		}
	}
	reaches, kths := w.trace(ctx, max(slices.Max(ranks)+1, firstCells), ks)

	w.release(s)
	s.exact = true
	needs := make([][]Need, len(ks))
	for j, at := range neighbors {
		score := s.score(s.ofZero)
		if at.Cell != cells.ZeroVector {
			table := w.table(s, keyOf(s.nearness[at.Cell], uint32(at.Cell)))
			score = s.score(s.distance(table, shelf.List(at.Cell), at.Index))
		}
		for i, k := range ks {
			if j < k {
				needs[i] = append(needs[i], Need{
					Reach:    reaches[i][max(ranks[j], 0)],
					Error:    (score - s.score(at.Distance)) / s.noiseUnit(kths[i]),
					Flattery: s.nearnessAt(s.score(neighbors[k-1].Distance)) / max(s.nearnessAt(kths[i]), 1e-30),
				})
			}
		}
	}
	nearest := float64(s.order[0].score())
	w.finish(s)
	w.done()
	return nearest, needs, ctx.Err()
}

// trace takes the only seeker through at least so many cells, in small steps. For each k it returns
// the Reach that gets a search to each of those cells, and the last k-th score.
func (w *walker) trace(ctx context.Context, cells int, ks []int) (reaches [][]float64, kths []float64) {
	s := &w.seekers[0]
	s.lineUp(cells + cells/4 + firstCells)
	s.short.start(&w.job, w.job.Shortlist)
	s.takeZeros()
	s.take(firstCells)
	for range ks {
		reaches = append(reaches, make([]float64, s.probed))
	}
	w.walkAlone(ctx, 0, s.probed)
	for s.probed < min(cells, len(s.nearness)) {
		s.take(1 + s.probed/4)
		for i, k := range ks {
			unit := max(s.reachUnit(k), 1e-30)
			for place := s.scanned; place < s.probed; place++ {
				reach := float64(s.order[place].score()*s.growth[place]) / unit
				reaches[i] = append(reaches[i], max(reach, reaches[i][place-1]))
			}
		}
		w.walkAlone(ctx, 0, s.probed)
	}
	for _, k := range ks {
		kth, _ := s.short.standing(s.space, k)
		kths = append(kths, kth)
	}
	return reaches, kths
}

// MostStride is where Strides stops trying.
const MostStride = 1.6

// Strides is Needs for the links, and for as many neighbours as are given. It returns the stride under which each is
// met, or under which a search would give up and scan cells. The hidden rows count as if they were not there.
// It returns nil for a query that would not follow links.
func (p *Prober) Strides(ctx context.Context, shelf Shelf, links *Links, zones Zones, query []float32, filter func(id int64) bool, hidden, neighbors []int) (strides []float64) {
	const step, ahead = 1.008, 1.12
	k := len(neighbors)
	w := p.walker(job{Request: Request{K: k, Filter: filter, Rule: &Rule{Zones: zones}}, Refining: Refining{Shortlist: k, Links: links}, refines: true, shelf: shelf})
	s, err := w.only(query)
	if err == nil && !s.exact {
		s.take(firstCells)
		strides = slices.Repeat([]float64{math.Inf(1)}, k)
		going := w.setOutOnLinks(ctx, 0, hidden)
		for stride, left := 1.0, k; left > 0 && stride < MostStride; stride *= step {
			going = going && w.follow(s, stride, ahead*max(stride, 1.2))
			for i, row := range neighbors {
				if strides[i] > stride && (!going || w.seen[row/64]>>(row%64)&1 == 1) {
					strides[i], left = stride, left-1
				}
			}
		}
		w.forget()
	}
	w.finish(s)
	w.done()
	return strides
}
