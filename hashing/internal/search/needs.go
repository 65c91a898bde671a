package search

import (
	"context"
	"math"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Place is where a row's code lies, and the row's exact distance from a query.
type Place struct {
	Cell, Index int
	Distance    float64
}

// Needs is what calibration asks of a query, whose true neighbours are given, the nearest first.
// Only the rows that pass the filter count.
//
// For each of the ascending ks and each of the first k neighbours, it returns the Rule at which that
// row's cell is just scanned: it is under any lower Ratio or greater Gap. The rule's Noise is the error of the row's code,
// and the first of its Usual is the query's closeness.
func (p *Prober) Needs(ctx context.Context, shelf Shelf, query []float32, filter func(id int64) bool, neighbors []Place, ks []int) ([][]Rule, error) {
	queries := dense.View(query, 1, len(query))
	w := p.walker()
	if err := w.prepare(queries); err != nil {
		return nil, err
	}
	w.job = &job{shelf: shelf}
	s := &w.seekers[0]
	s.start(w.job, &w.pickingSpace)
	s.exact = true
	around := w.survey(s)

	const spareProbes = 8
	r := Request{K: ks[len(ks)-1], Radius: math.Inf(1), Filter: filter}
	scores, ranks := make([]float64, len(neighbors)), make([]int, len(neighbors))
	for i, at := range neighbors {
		if at.Cell == cells.ZeroVector {
			scores[i] = s.score(s.ofZero)
			continue
		}
		table := w.table(s, keyOf(s.nearness[at.Cell], uint32(at.Cell)))
		scores[i] = s.score(s.distance(table, shelf.List(at.Cell), at.Index))
		ranks[i] = scan.CountUpTo(s.nearness, s.nearness[at.Cell])
		r.Probes = max(r.Probes, ranks[i]+spareProbes)
	}
	byCode, err := p.Search(ctx, shelf, queries, r)
	if err != nil || len(byCode[0]) == 0 {
		return nil, err
	}

	needs := make([][]Rule, len(ks))
	for i, k := range ks {
		kth := s.score(byCode[0][min(k, len(byCode[0]))-1].Distance)
		for j, at := range neighbors[:min(k, len(neighbors))] {
			need := Rule{Ratio: math.Inf(1), Usual: [2]float64{around.closeness}, Noise: (scores[j] - s.score(at.Distance)) / s.noiseUnit(kth)}
			if at.Cell != cells.ZeroVector && float64(s.nearness[at.Cell]) > around.least {
				nearness := float64(s.nearness[at.Cell])
				need.Ratio, need.Gap = s.nearnessAt(kth)/max(nearness, 1e-30)/hardening(ranks[j]), (nearness-around.least)/around.gapUnit
			}
			needs[i] = append(needs[i], need)
		}
	}
	w.release(s)
	s.finish()
	w.job = nil
	p.walkers.Put(w)
	return needs, nil
}
