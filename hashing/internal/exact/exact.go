// Package exact finds the nearest rows that comparing every pair in float64 would give.
package exact

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/parallel"
)

// Block is the number of rows that a Finder compares at once.
const Block = 1024

const queryBlock = 48

// A Finder keeps each query's nearest rows while the base passes by. A float32
// product gives a lower bound on every distance, and the few rows that it
// cannot rule out are measured in float64.
type Finder struct {
	Queries dense.Matrix // under the metric, as all rows are here
	K       int
	Nearest [][]Neighbor // for each query, in order, ties by lower row
	Seen    int          // rows

	metric metric.Metric
	share  float64   // of a squared length that a score holds: ½, or 0 for the inner product
	centre []float32 // of the queries; products are taken about it, which keeps the bounds tight
	reach  float64   // the farthest that a query's coordinate lies from it
	block  dense.Matrix
	packed dense.Packed
}

// Neighbor is a row, counted from the first that was added, and its distance under the metric.
type Neighbor struct {
	Row      int
	Distance float64
}

// NewFinder returns a finder of the k nearest rows for queries that are under the metric.
func NewFinder(m metric.Metric, queries dense.Matrix, k int) *Finder {
	f := &Finder{metric: m, Queries: queries, K: k, Nearest: make([][]Neighbor, queries.Rows), share: 0.5, centre: dense.Mean(queries)}
	if m == metric.InnerProduct {
		f.share = 0
		clear(f.centre)
	}
	f.reach = f.farthest(queries)
	return f
}

func (f *Finder) farthest(x dense.Matrix) (reach float64) {
	for i := range x.Rows {
		for j, v := range dense.Row(x, i) {
			if d := math.Abs(float64(v) - float64(f.centre[j])); d > reach {
				reach = d
			}
		}
	}
	return reach
}

// place sets dst to scale·(x − centre), and returns a little less than half its
// squared length: less by the most that this vector adds to a product's rounding
// error. So place(q) + place(x) − qᵀx never exceeds half their squared distance.
// For the inner product only that margin is left, and the sum never exceeds −qᵀx.
func (f *Finder) place(dst, x []float32, scale float64) float64 {
	var square float64
	for j, v := range x {
		d := scale * (float64(v) - float64(f.centre[j]))
		dst[j] = float32(d)
		square += d * d
	}
	return square * (f.share - float64(len(x)+16)*0x1p-23)
}

type products struct {
	queries, scores dense.Matrix
	ruler           metric.Ruler
}

var productPool = sync.Pool{New: func() any { return new(products) }}

// Add takes the next rows of the base, which are under the metric.
func (f *Finder) Add(ctx context.Context, x dense.Matrix) (err error) {
	for lo := 0; lo < x.Rows && err == nil; lo += Block {
		err = f.addBlock(ctx, dense.Rows(x, lo, min(lo+Block, x.Rows)))
	}
	return err
}

func (f *Finder) addBlock(ctx context.Context, x dense.Matrix) error {
	scale := 1 / cmp.Or(max(f.reach, f.farthest(x)), 1) // so that no square overflows
	dense.Resize(&f.block, x.Rows, x.Cols+1)
	parallel.For(x.Rows, Block/8, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row := dense.Row(f.block, i)
			row[x.Cols] = float32(f.place(row, dense.Row(x, i), scale))
		}
	})
	f.packed.SetT(f.block)
	err := parallel.ForContext(ctx, f.Queries.Rows, queryBlock, func(lo, hi int) {
		p := productPool.Get().(*products)
		defer productPool.Put(p)
		dense.Resize(&p.queries, hi-lo, x.Cols+1)
		dense.Resize(&p.scores, hi-lo, x.Rows)
		var halves [queryBlock]float64
		for i := range hi - lo {
			// With (−q, 1) here and (x, place(x)) there, a score is place(x) − qᵀx.
			row := dense.Row(p.queries, i)
			halves[i], row[x.Cols] = f.place(row, dense.Row(f.Queries, lo+i), -scale), 1
		}
		f.packed.Mul(p.scores, p.queries)
		for i := range hi - lo {
			f.settle(lo+i, x, dense.Row(p.scores, i), halves[i], scale, &p.ruler)
		}
	})
	f.Seen += x.Rows
	return err
}

// settle measures the rows of x whose scores do not rule them out for a query.
func (f *Finder) settle(query int, x dense.Matrix, scores []float32, half, scale float64, ruler *metric.Ruler) {
	const underflow = 0x1p-100 // more than all that products too small for float32 can lose
	list, ready := f.Nearest[query], false
	for i := 0; i < len(scores); i++ {
		if len(list) == f.K {
			limit := float32(list[f.K-1].Distance*scale*scale*(1-f.share) - half + underflow)
			if i += dense.FirstBelow(scores[i:], math.Nextafter32(limit, float32(math.Inf(1)))); i == len(scores) {
				break
			}
		}
		if !ready {
			ruler.Set(f.metric, dense.Row(f.Queries, query), metric.Plain)
			ready = true
		}
		d := ruler.Distance(scan.Stored(dense.Row(x, i)), nil)
		if at := sort.Search(len(list), func(j int) bool { return list[j].Distance > d }); at < f.K {
			list = slices.Insert(list[:min(len(list), f.K-1)], at, Neighbor{f.Seen + i, d})
		}
	}
	f.Nearest[query] = list
}

// Rows returns the rows of Nearest.
func (f *Finder) Rows() [][]int64 {
	rows := make([][]int64, len(f.Nearest))
	for query, list := range f.Nearest {
		rows[query] = make([]int64, len(list))
		for i, n := range list {
			rows[query][i] = int64(n.Row)
		}
	}
	return rows
}
