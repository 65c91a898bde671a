package search

import (
	"context"
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// A route is lists in the order in which a walker scans them. Knowing it in advance
// lets the kernels fetch each list while they scan the one before.
type route struct {
	stops  []stop
	runs   []scan.Run // of all the stops
	visits []visit
	ends   []int32 // of each cell's visits
	tile   scan.Tile
}

type stop struct {
	*List
	cell   int
	visits []visit
}

type visit struct {
	seeker   int32
	nearness float32
}

// walkAlone takes one seeker through some cells.
func (w *walker) walkAlone(ctx context.Context, seeker int, cells []key) {
	visits := resize(&w.visits, len(cells))
	for i, cell := range cells {
		visits[i] = visit{int32(seeker), cell.score()}
		w.plan(cell.number(), visits[i:i+1])
	}
	w.walk(ctx, false)
}

// walkTogether takes all seekers through their cells, and reads most lists only once.
// In its first round each goes to its nearest cells alone, which gives it a limit that few codes pass.
func (w *walker) walkTogether(ctx context.Context, firstRound bool) {
	alone := func(s *seeker) int {
		if !firstRound {
			return 0
		}
		return min(1+len(s.cells)/12, 8, len(s.cells))
	}
	ends := resize(&w.ends, len(w.gaps))
	clear(ends)
	for i := range w.seekers {
		s := &w.seekers[i]
		w.walkAlone(ctx, i, s.cells[:alone(s)])
		for _, cell := range s.cells[alone(s):] {
			ends[cell.number()]++
		}
	}
	var total int32
	for _, cell := range w.byRegion {
		ends[cell], total = total, total+ends[cell]
	}
	visits := resize(&w.visits, int(total))
	for i := range w.seekers {
		for _, cell := range w.seekers[i].cells[alone(&w.seekers[i]):] {
			visits[ends[cell.number()]] = visit{int32(i), cell.score()}
			ends[cell.number()]++
		}
	}
	var first int32
	for _, cell := range w.byRegion {
		if ends[cell] > first {
			w.plan(int(cell), visits[first:ends[cell]])
		}
		first = ends[cell]
	}
	w.walk(ctx, true)
}

// plan adds a cell to the route. It reads no list, so that the waits for them overlap.
func (w *walker) plan(cell int, visits []visit) {
	w.stops = append(w.stops, stop{w.job.shelf.List(cell), cell, visits})
}

// walk scans the route, and empties it. If it goes by region, tables are taken back as it leaves each.
func (w *walker) walk(ctx context.Context, byRegion bool) {
	w.stops = slices.DeleteFunc(w.stops, func(s stop) bool { return len(s.Rows) == 0 })
	for _, l := range w.stops {
		w.runs = scan.AppendRuns(w.runs, l.Blocks, l.Norms, w.size, len(l.Rows))
	}
	const bytesAhead = 192 // of each row of a run
	distance := max(bytesAhead/w.size, 1)
	for range distance {
		w.runs = append(w.runs, scan.Run{})
	}
	ahead := w.runs[distance:]
	for i := range w.stops {
		at := &w.stops[i]
		if region := w.model.Region[w.stops[max(i, 1)-1].cell]; byRegion && region != w.model.Region[at.cell] {
			for seeker := range w.seekers {
				w.releaseTable(&w.seekers[seeker], int(region))
			}
		}
		for lo, hi := 0, 0; lo < len(at.Rows) && ctx.Err() == nil; lo = hi {
			hi = lo + w.tileRows(at, lo)
			w.tile.Set(at.Blocks, at.Norms, w.size, lo, hi, ahead[lo/scan.RunRows:], len(at.visits))
			for _, v := range at.visits {
				s := &w.seekers[v.seeker]
				if lo == 0 {
					w.table(s, keyOf(v.nearness, uint32(at.cell)))
				}
				s.scan(&w.tile, at.List, s.tables[w.model.Region[at.cell]])
				s.seen += hi - lo
			}
		}
		ahead = ahead[(len(at.Rows)+scan.RunRows-1)/scan.RunRows:]
	}
	clear(w.stops) // lets the lists go
	w.stops, w.runs = w.stops[:0], w.runs[:0]
}

// tileRows returns how many of a stop's rows to scan next. A kernel passes over a tile
// with one limit, which falls quickly at first, and a shared tile must stay in the cache.
func (w *walker) tileRows(at *stop, lo int) int {
	const mostAlone = 4096
	most := min(mostAlone, scan.WholeBlocks(w.seekers[at.visits[0].seeker].seen+min(w.job.wanted(), mostAlone)))
	if len(at.visits) > 1 {
		most = min(most, scan.TileRows(w.size))
	}
	if left := len(at.Rows) - lo; left <= most+scan.RunRows {
		return left
	}
	return most
}
