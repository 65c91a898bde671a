package ranking

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	mapPairs, mapRivals = 4096, 2048 // in a step, at most
	mapSteps            = 100
	mapPatience         = 4    // steps in vain that end the fit
	mapConstant         = 0.02 // weighs the gradient for the constant, which would take all of a step
	mapRate             = 0.02 // the first step, as a share of the identity's norm
)

// A QueryMap moves a query q to (q, 1)·M, so that the rows which a user named for such
// queries are the nearest. A few thousand pairs are too few to teach codes directly, but
// enough to fit this, which then names rows for any number of made-up queries.
type QueryMap struct{ m dense.Matrix }

// Apply returns the moved queries.
func (f QueryMap) Apply(queries dense.Matrix) dense.Matrix {
	moved := dense.New(queries.Rows, queries.Cols)
	dense.Mul(moved, queries, dense.Rows(f.m, 0, queries.Cols))
	dense.AddToRows(moved, 1, dense.Row(f.m, queries.Cols))
	return moved
}

// FitQueryMap descends from the identity, on the softmax cross-entropy of picking a query's
// named row among all the rows, for as long as that falls for a fifth of the queries.
func FitQueryMap(ctx context.Context, rows, queries dense.Matrix, truth [][]int32, random *rand.Rand) (QueryMap, error) {
	draw := func(from []int) pairs {
		picked, named := make([]int, min(len(from), mapPairs)), []int{}
		for i, place := range random.Perm(len(from))[:len(picked)] {
			picked[i] = from[place]
			named = append(named, int(truth[picked[i]][random.IntN(len(truth[picked[i]]))]))
		}
		rivals := dense.Sample(rows, mapRivals, random)
		return pairs{dense.Gather(queries, picked), dense.Gather(rows, named), rivals, float32(rows.Rows) / float32(rivals.Rows)}
	}
	order := random.Perm(queries.Rows)
	held, taught := draw(order[:(len(order)+4)/5]), order[len(order)/5:]

	best := QueryMap{dense.New(queries.Cols+1, queries.Cols)}
	for j := range queries.Cols {
		dense.Row(best.m, j)[j] = 1
	}
	least, sharpness := math.Inf(1), float32(0)
	for s := float32(2); s <= 256; s *= 2 {
		if loss, _ := held.judge(best, s); loss < least {
			least, sharpness = loss, s
		}
	}
	now, d := best, descent{firstStep: mapRate / math.Sqrt(float64(queries.Cols))}
	for step, inVain := 0, 0; step < mapSteps && inVain < mapPatience && ctx.Err() == nil; step++ {
		now.m = d.step(now.m, draw(taught).gradient(now, sharpness))
		inVain++
		if loss, _ := held.judge(now, sharpness); loss < least {
			best, least, inVain = now, loss, 0
		}
	}
	return best, ctx.Err()
}

// pairs is queries, a named row for each, and rivals that each stand for some of all the rows.
type pairs struct {
	queries, named, rivals dense.Matrix
	standsFor              float32
}

// judge returns the mean loss, and its slope by each moved query. A row's logit is the
// sharpness times qᵀx − ‖x‖²/2.
func (p pairs) judge(f QueryMap, sharpness float32) (loss float64, slopes dense.Matrix) {
	moved, odds := f.Apply(p.queries), dense.New(p.queries.Rows, p.rivals.Rows)
	dense.MulNT(odds, moved, p.rivals)
	squares, against := make([]float32, p.rivals.Rows), make([]float32, moved.Rows)
	for j := range squares {
		squares[j] = dense.Dot(dense.Row(p.rivals, j), dense.Row(p.rivals, j))
	}
	parallel.For(moved.Rows, 256, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row, x := dense.Row(odds, i), dense.Row(p.named, i)
			dense.Axpy(row, -0.5, squares)
			against[i] = p.standsFor * dense.ExpSum(row, sharpness, -sharpness*(dense.Dot(dense.Row(moved, i), x)-dense.Dot(x, x)/2))
			dense.Scale(row, p.standsFor/(1+against[i]))
		}
	})
	slopes = dense.New(moved.Rows, moved.Cols)
	dense.Mul(slopes, odds, p.rivals)
	for i, a := range against {
		dense.Axpy(dense.Row(slopes, i), -a/(1+a), dense.Row(p.named, i))
		loss += math.Log1p(float64(a)) / float64(len(against))
	}
	return loss, slopes
}

func (p pairs) gradient(f QueryMap, sharpness float32) dense.Matrix {
	_, slopes := p.judge(f, sharpness)
	g := dense.New(f.m.Rows, f.m.Cols)
	dense.MulTN(dense.Rows(g, 0, g.Cols), p.queries, slopes)
	dense.Axpy(dense.Row(g, g.Cols), mapConstant*float32(slopes.Rows), dense.Mean(slopes))
	return g
}
