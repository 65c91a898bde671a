package search

import (
	"context"
	"math"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A walker takes a group of queries through their lists, on one goroutine. All its
// memory serves again for the next group.
type walker struct {
	*Prober
	job     *job
	seekers []seeker

	centred, projected dense.Matrix
	space              tableSpace
	spare              []*scan.Linear

	pickingSpace
	route
	refiner
}

// answer sets the results of the queries, which are the job's from the first on, unless ctx ends before.
func (w *walker) answer(ctx context.Context, j *job, first int, queries dense.Matrix, results [][]Neighbor) error {
	if err := w.prepare(queries); err != nil {
		return err
	}
	w.job = j
	visits := 0
	for i := range w.seekers {
		visits += w.setOut(&w.seekers[i], first+i)
	}
	// Together the seekers go round by round. Alone, each goes to its end while its tables are in the cache.
	for round := 0; w.worthSharing(visits) && ctx.Err() == nil; round++ {
		w.walkTogether(ctx, round == 0)
		visits = 0
		for i := range w.seekers {
			visits += w.goOn(&w.seekers[i])
		}
	}
	for i := range w.seekers {
		s := &w.seekers[i]
		for len(s.cells) > 0 && ctx.Err() == nil {
			w.walkAlone(ctx, i, s.cells)
			w.goOn(s)
		}
		if ctx.Err() == nil {
			results[i] = w.conclude(ctx, i, dense.Row(queries, i))
		}
		w.release(s)
		s.finish()
	}
	w.job = nil
	return nil
}

// setOut starts a seeker for one of the job's queries, and returns the number of its first cells.
func (w *walker) setOut(s *seeker, query int) int {
	j := w.job
	s.start(j, &w.pickingSpace)
	if j.Bounds != nil {
		s.bound = j.Bounds[query]
	}
	if j.decides() {
		s.take(w.firstCells(s))
	} else {
		s.take(w.pick(s.nearness, j.Probes))
	}
	wanted := j.wanted()
	if j.refines() && j.Shortlist == 0 {
		// A query that needs many of the cells needs a long shortlist too, and keeping that spares a second scan.
		const perRoot = 50
		share := float64(s.probed) / float64(len(s.nearness))
		wanted += int(share * share * perRoot * j.patience() * math.Sqrt(float64(max(j.K, judged))))
	}
	s.short.start(j, wanted)
	s.takeZeros(j.shelf.List(cells.ZeroVector))
	return len(s.cells)
}

// goOn gives its next cells to a seeker that has scanned those it had, and returns their number.
func (w *walker) goOn(s *seeker) int {
	if len(s.cells) > 0 {
		s.take(w.furtherCells(s))
	}
	return len(s.cells)
}

// conclude returns the results of a seeker that has scanned all its cells.
func (w *walker) conclude(ctx context.Context, seeker int, query []float32) []Neighbor {
	j, s := w.job, &w.seekers[seeker]
	j.Work.add(s.probed, 0)
	if !j.refines() {
		return append([]Neighbor(nil), Best(s.best.kept, j.K)...)
	}
	w.begin(j, w.metric, query, &s.cellQuery)
	for ctx.Err() == nil {
		keys := s.short.best(&w.pickingSpace)
		wanted := w.refine(j, keys, j.Shortlist)
		if wanted <= len(keys) || len(keys) < s.short.wanted {
			break
		}
		// The same cells are scanned again, for a longer shortlist.
		s.short.start(j, 4*wanted)
		s.takeZeros(j.shelf.List(cells.ZeroVector))
		again := w.pick(s.nearness, s.probed)
		s.probed = 0
		s.take(again)
		w.walkAlone(ctx, seeker, s.cells)
	}
	return w.result(j)
}

func (w *walker) prepare(queries dense.Matrix) error {
	if more := queries.Rows - cap(w.seekers); more > 0 {
		w.seekers = append(w.seekers[:cap(w.seekers)], make([]seeker, more)...)
	}
	w.seekers = w.seekers[:queries.Rows]
	p := w.project(queries, &w.centred, &w.projected)
	for i := range w.seekers {
		if err := w.seekers[i].set(w.geometry, dense.Row(queries, i), dense.Row(w.centred, i), dense.Row(p, i)); err != nil {
			return err
		}
	}
	return nil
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
