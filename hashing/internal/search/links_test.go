package search

import (
	"slices"
	"testing"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/cpu"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// eachLinked runs a test on fixtures with links, in which rows 1 and 2 are strays.
func eachLinked(t *testing.T, dim int, cellSize float32, test func(f fixture, links *Links)) {
	for _, s := range []shape{{metric.L2, 200, 70, nil, false, cellSize}, {metric.Cosine, 300, 70, []float32{1}, false, cellSize}} {
		cpu.Each(func(cpu.Level) {
			f := fixtureOf(t, s, dim, 1)
			f.shelf.ids = nil
			linker := f.prober.NewLinker(f.shelf, f.vectors.Rows, s.cells, []uint32{1, 2})
			for _, lo := range []int{0, 1250} {
				if err := linker.Add(t.Context(), lo, dense.Rows(f.vectors, lo, lo+1250)); err != nil {
					t.Fatal(err)
				}
			}
			links, err := linker.Links(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			test(f, links)
		})
	}
}

func TestLinksJoinDistinctRowsThatHaveCards(t *testing.T) {
	eachLinked(t, 8, 2, func(f fixture, links *Links) {
		reached := make([]bool, links.Rows)
		for row := range uint32(links.Rows) {
			var targets []uint32
			for i := range links.Degree {
				if target := links.At(row, i); target != row {
					targets, reached[target] = append(targets, target), true
				}
			}
			want := links.Degree
			if row == 1 || row == 2 || f.cellOf[row] == cells.ZeroVector {
				want = 0
			}
			if slices.Sort(targets); len(slices.Compact(targets)) != want {
				t.Fatalf("row %d leads to %v", row, targets)
			}
		}
		for row, cell := range f.cellOf[:links.Rows] {
			if leftOut := row == 1 || row == 2 || cell == cells.ZeroVector; reached[row] == leftOut {
				t.Fatalf("row %d of cell %d: reached is %v", row, cell, reached[row])
			}
		}
	})
}

func TestLinksFindWhatTheFirstCellsLack(t *testing.T) {
	eachLinked(t, 8, 2, func(f fixture, links *Links) {
		for _, filter := range []func(int64) bool{nil, func(row int64) bool { return row%3 > 0 }} {
			want, _ := f.prober.Refine(t.Context(), f.shelf, f.queries, Nearest(10, filter), f.refining(200))
			missed := func(links *Links) (n int) {
				r, refining := Nearest(10, filter), f.refining(0)
				r.Rule, refining.Links = &Rule{Stride: Everywhere(1.2), Margin: Everywhere(2), Patience: Everywhere(4)}, links
				got, err := f.prober.Refine(t.Context(), f.shelf, f.queries, r, refining)
				for i := range want {
					if err != nil || len(got[i]) != 10 || filter != nil && slices.ContainsFunc(got[i], func(n Neighbor) bool { return !filter(n.ID) }) {
						t.Fatalf("got %v and %v", got, err)
					}
					n += len(slices.DeleteFunc(slices.Clone(want[i]), func(n Neighbor) bool { return slices.Contains(got[i], n) }))
				}
				return n
			}
			if with, without := missed(links), missed(nil); with > 15 || without < 100 {
				t.Errorf("%d neighbours were missed, and %d without links", with, without)
			}
		}
	})
}

func TestMirrorFindsTheOtherRowOfAPair(t *testing.T) {
	eachLinked(t, 200, 1, func(f fixture, links *Links) {
		before, after := 0, 0
		for first := uint32(200); first < 240; first += 2 {
			query := slices.Clone(dense.Row(f.vectors, int(first)))
			dense.Axpy(query, 1, dense.Row(f.vectors, int(first)+1))
			dense.Scale(query, 0.5)
			rule := &Rule{Zones: Zones{0, 1e9, 1e9}}
			w := f.prober.walker(job{Request: Request{K: 2, Rule: rule}, Refining: Refining{Shortlist: 2, Links: links}, refines: true, shelf: f.shelf})
			hasBoth := func() bool { return slices.Contains(w.met, first) && slices.Contains(w.met, first+1) }
			s, _ := w.only(query)
			s.take(1)
			if w.setOutOnLinks(t.Context(), 0, nil); hasBoth() {
				before++
			}
			if kth, enough := w.kthLead(judged); enough {
				w.meetImage(s, kth)
			}
			if hasBoth() {
				after++
			}
		}
		if before > 3 || after < 14 {
			t.Errorf("of 20 pairs it met %d, and %d in the first cell", after, before)
		}
	})
}
