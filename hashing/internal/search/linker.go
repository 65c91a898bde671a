package search

import (
	"context"
	"math/bits"
	"slices"
	"sync"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/parallel"
)

// A row has degree links, which are chosen from as many candidates and the rows whose candidate it is.
const degree, candidates = 32, 32

// A Linker makes the links of a shelf whose rows are numbered from 0, for a model with one region.
// A row's id must be its number.
//
// Each row's candidates are its nearest by the codes. A candidate that can be reached in two shorter steps adds little,
// so those with the fewest such detours come first, as in CAGRA (Ootomo et al., 2024), which needs no further distances.
// A row leads to the first of them, and then back to the rows that have it among theirs, so that few are out of reach.
type Linker struct {
	*Prober
	job     job
	leftOut *bitset.BitSet
	order   []uint32             // the rows, cell by cell, which keeps the work in the cache
	near    [][candidates]uint32 // by row; a row that has fewer is its own candidate
}

// NewLinker returns one that scans so many cells for each row. Zero vectors and the strays get no links, to them or from them.
func (p *Prober) NewLinker(shelf Shelf, rows, probes int, strays []uint32) *Linker {
	l := &Linker{Prober: p, leftOut: new(bitset.BitSet), near: make([][candidates]uint32, rows)}
	for _, row := range slices.Concat(strays, shelf.List(cells.ZeroVector).Rows) {
		l.leftOut.Set(uint(row))
	}
	l.job = job{Request: Request{Probes: probes}, Refining: Refining{Shortlist: candidates + 1}, refines: true, shelf: shelf}
	if len(strays) > 0 {
		l.job.Filter = func(row int64) bool { return !l.leftOut.Test(uint(row)) }
	}
	for row := range l.near {
		for i := range candidates {
			l.near[row][i] = uint32(row)
		}
	}
	for cell := range shelf.Cells() {
		l.order = append(l.order, shelf.List(cell).Rows...)
	}
	l.order = slices.DeleteFunc(l.order, func(row uint32) bool { return l.leftOut.Test(uint(row)) })
	return l
}

// Add finds the candidates of the rows from the first on, whose vectors these are. The more they are, the quicker is each.
func (l *Linker) Add(ctx context.Context, first int, x dense.Matrix) error {
	var rows []uint32
	for _, row := range l.order {
		if int(row) >= first && int(row) < first+x.Rows {
			rows = append(rows, row)
		}
	}
	return parallel.ForContext(ctx, len(rows), 256, func(lo, hi int) {
		w := l.walker(l.job)
		for _, row := range rows[lo:hi] {
			s, err := w.only(dense.Row(x, int(row)-first))
			if err == nil {
				s.take(l.job.Probes)
				s.short.start(&w.job, l.job.Shortlist)
				w.walkAlone(ctx, 0, s.probed)
				others := slices.DeleteFunc(s.short.best(s.space, l.job.Shortlist), func(k key) bool { return k.number() == int(row) })
				for i, other := range others[:min(candidates, len(others))] {
					l.near[row][i] = uint32(other.number())
				}
			}
			w.finish(s)
		}
		w.done()
	})
}

// Links returns those of all rows, once each has been added.
func (l *Linker) Links(ctx context.Context) (*Links, error) {
	if err := l.preferDirect(ctx); err != nil {
		return nil, err
	}
	rows := len(l.near)
	links := &Links{Targets: scan.Targets{Rows: rows, Degree: degree}, Cards: CardsOf(l.job.shelf, rows, l.size, l.leftOut)}
	links.Bytes = make([]byte, links.Size())
	own, counts := degree/2, make([]uint8, rows)
	for row := range l.near {
		for i, target := range l.near[row][:own] {
			links.Set(uint32(row), i, target)
		}
		counts[row] = uint8(own)
	}
	for place := range candidates {
		for _, row := range l.order {
			if from := l.near[row][place]; int(counts[from]) < degree && !slices.Contains(l.near[from][:own], row) {
				links.Set(from, int(counts[from]), row)
				counts[from]++
			}
		}
	}
	return links, parallel.ForContext(ctx, rows, 4096, func(lo, hi int) {
		var back []uint32
		for row := lo; row < hi; row++ {
			back = back[:0]
			for i := own; i < int(counts[row]); i++ {
				back = append(back, links.At(uint32(row), i))
			}
			others := slices.DeleteFunc(l.near[row][own:], func(other uint32) bool { return slices.Contains(back, other) })
			for i := int(counts[row]); i < degree; i++ {
				target := uint32(row)
				if len(others) > 0 {
					target, others = others[0], others[1:]
				}
				links.Set(uint32(row), i, target)
			}
		}
	})
}

// preferDirect orders each row's candidates by their detours.
func (l *Linker) preferDirect(ctx context.Context) error {
	orders := make([][candidates]uint8, len(l.near))
	spaces := sync.Pool{New: func() any { return &detourSpace{places: make([]uint8, len(l.near))} }}
	err := parallel.ForContext(ctx, len(l.order), 1024, func(lo, hi int) {
		space := spaces.Get().(*detourSpace)
		defer spaces.Put(space)
		for _, row := range l.order[lo:hi] {
			orders[row] = space.order(l.near, row)
		}
	})
	for row, order := range orders {
		near := l.near[row]
		for i, place := range order {
			l.near[row][i] = near[place]
		}
	}
	return err
}

type detourSpace struct {
	places []uint8 // by row: its place among the candidates at hand, or else 0
	keys   [candidates + scan.SortRoom]int64
}

// order returns the places of a row's candidates, those with the fewest detours first.
func (d *detourSpace) order(near [][candidates]uint32, row uint32) (order [candidates]uint8) {
	own, places := &near[row], d.places
	for place, other := range own {
		places[other] = uint8(place)
	}
	var found [candidates * candidates]uint8 // the ends of the detours
	n := 0
	for first, via := range own[:candidates-1] {
		for second, other := range near[via][:candidates-1] {
			// Both steps must be shorter than the direct one.
			place := places[other]
			found[uint(n)%uint(len(found))] = place
			n += int(uint(max(first, second)-int(place)) >> (bits.UintSize - 1))
		}
	}
	keys := d.keys[:candidates]
	for place, other := range own {
		places[other], keys[place] = 0, int64(place)
	}
	for _, place := range found[:n] {
		keys[place] += candidates
	}
	for i, k := range scan.Sort(keys) {
		order[i] = uint8(k % candidates)
	}
	return order
}
