package search

import (
	"cmp"
	"context"
	"math"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A walker takes a group of queries through their lists, on one goroutine. All its
// memory serves again for the next group.
type walker struct {
	*Prober
	job     job
	seekers []seeker

	space tableSpace
	spare []*scan.Linear

	pickingSpace
	route
	follower
	mirror
	refiner
}

// answer sets the results of the queries, which are the job's from the first on, unless ctx ends before.
func (w *walker) answer(ctx context.Context, first int, queries dense.Matrix, results [][]Neighbor) error {
	w.prepare(queries.Rows)
	j, visits := &w.job, 0
	for i := range w.seekers {
		s := &w.seekers[i]
		err := s.start(w.geometry, j, dense.Row(queries, i), &w.pickingSpace)
		if err != nil {
			return err
		}
		if j.Bounds != nil {
			s.bound = j.Bounds[first+i]
		}
		s.take(cmp.Or(j.Probes, firstCells))
		if s.zone = Usual; j.Rule != nil {
			s.zone = j.Rule.Zones.Of(float64(s.order[0].score()))
		}
		if s.done = false; s.follows() {
			results[i], s.done = w.byLinks(ctx, i, dense.Row(queries, i))
		}
		if s.done {
			s.probed = s.scanned
		} else {
			w.setOut(ctx, i)
		}
		visits += s.pending()
	}
	// Together the seekers go round by round. Alone, each goes to its end while its tables are in the cache.
	for len(w.seekers) > 1 && w.worthSharing(visits) && ctx.Err() == nil {
		w.walkTogether(ctx)
		visits = 0
		for i := range w.seekers {
			s := &w.seekers[i]
			if s.pending() > 0 {
				s.take(s.furtherCells())
			}
			visits += s.pending()
		}
	}
	for i := range w.seekers {
		s := &w.seekers[i]
		w.walkToEnd(ctx, i)
		if !s.done && ctx.Err() == nil {
			results[i] = union(results[i], w.conclude(ctx, i, dense.Row(queries, i)), j.K)
		}
		j.Work.add(s.probed, 0, 0)
		w.finish(s)
	}
	return nil
}

// setOut scans a seeker's nearest cells alone, which gives it a limit that few codes pass.
func (w *walker) setOut(ctx context.Context, seeker int) {
	j, s := &w.job, &w.seekers[seeker]
	w.startOver(ctx, seeker, j.wanted(s.zone), min(firstCells, s.probed))
	if s.pending() > 0 {
		return
	}
	further := s.furtherCells()
	if j.refines && j.Shortlist == 0 && j.decides() && further > firstCells && !math.IsInf(s.unit, 1) {
		// A query that needs many of the cells needs a long shortlist too, and keeping that spares a second scan of them.
		const perRoot = 50
		share := s.likelyShare()
		more := int(share * share * perRoot * j.Rule.Patience[s.zone] * math.Sqrt(float64(max(j.K, judged))))
		if more > s.short.wanted/2 {
			w.startOver(ctx, seeker, s.short.wanted+more, s.probed)
		}
	}
	s.take(further)
}

// startOver scans a seeker's first cells for a shortlist of some length.
func (w *walker) startOver(ctx context.Context, seeker, wanted, cells int) {
	s := &w.seekers[seeker]
	s.short.start(&w.job, wanted)
	s.takeZeros()
	s.scanned, s.seen = 0, 0
	w.walkAlone(ctx, seeker, cells)
}

// walkToEnd takes a seeker through its pending cells, and all that it then asks for.
func (w *walker) walkToEnd(ctx context.Context, seeker int) {
	s := &w.seekers[seeker]
	for s.pending() > 0 && ctx.Err() == nil {
		w.walkAlone(ctx, seeker, s.probed)
		s.take(s.furtherCells())
	}
}

// conclude returns the results of a seeker that has scanned all its cells.
func (w *walker) conclude(ctx context.Context, seeker int, query []float32) []Neighbor {
	j, s := &w.job, &w.seekers[seeker]
	if !j.refines {
		return append([]Neighbor(nil), Best(s.best.kept, j.K)...)
	}
	for ctx.Err() == nil {
		w.rerank(ctx, seeker, query)
		if len(w.nearest) < w.k {
			break
		}
		s.take(s.cellsAfterRefining(w.kthDistance(j.K)))
		if s.pending() == 0 {
			break
		}
		w.walkToEnd(ctx, seeker)
	}
	return w.result(j)
}

// rerank refines a seeker's shortlist. If that is too short, the same cells are scanned again for a longer one.
func (w *walker) rerank(ctx context.Context, seeker int, query []float32) {
	j, s := &w.job, &w.seekers[seeker]
	w.begin(j, w.metric, query, &s.cellQuery, s.zone)
	for n := max(j.firstSorted(), s.short.wanted/4); ctx.Err() == nil; {
		keys := s.short.best(&w.pickingSpace, n)
		wanted := w.refine(j, keys, j.Shortlist)
		if wanted <= len(keys) || len(keys) < s.short.wanted && len(keys) == len(s.short.Scores) {
			return
		}
		if n = 2 * wanted; len(keys) == s.short.wanted {
			w.startOver(ctx, seeker, 4*wanted, s.probed)
		}
	}
}

func (w *walker) prepare(seekers int) {
	if more := seekers - cap(w.seekers); more > 0 {
		w.seekers = append(w.seekers[:cap(w.seekers)], make([]seeker, more)...)
	}
	w.seekers = w.seekers[:seekers]
}

// only starts a seeker that has the walker to itself.
func (w *walker) only(query []float32) (*seeker, error) {
	w.prepare(1)
	s := &w.seekers[0]
	return s, s.start(w.geometry, &w.job, query, &w.pickingSpace)
}

// finish takes back a seeker's tables, and lets go of its lists.
func (w *walker) finish(s *seeker) {
	w.release(s)
	clear(s.short.lists)
	s.best.filter = nil
}

// table returns a seeker's table for a cell, whose key has its nearness.
func (w *walker) table(s *seeker, cell key) *scan.Linear {
	region := int(w.model.Region[cell.number()])
	table := s.tables[region]
	if table == nil {
		if last := len(w.spare) - 1; last >= 0 {
			table, w.spare = w.spare[last], w.spare[:last]
		} else {
			table = new(scan.Linear)
		}
		s.setTable(table, region, s.exact, &w.space)
		s.tables[region] = table
	}
	if s.exact {
		table.SetConstant(s.term(cell.number()))
	} else {
		table.SetConstant(s.roughTerm(cell.number(), cell.score()))
	}
	return table
}

// release takes back a seeker's tables.
func (w *walker) release(s *seeker) {
	for region := range s.tables {
		w.releaseTable(s, region)
	}
}

func (w *walker) releaseTable(s *seeker, region int) {
	if table := s.tables[region]; table != nil {
		w.spare, s.tables[region] = append(w.spare, table), nil
	}
}
