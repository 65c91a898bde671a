package knn

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/bahash/bahash/internal/kernel/dense"
)

const (
	candidatesPerRow = 4096 // about how many rows each row is compared with
	rowsPerCentre    = 32   // rows that k-means sees for each centre
	kMeansRounds     = 4
)

// Graph returns, for each of at least two rows, k other rows that are its
// nearest or nearly so. On a large set it cuts the rows into k-means cells and
// compares each row with the cells nearest to it.
func Graph(ctx context.Context, x dense.Matrix, k int, random *rand.Rand) (*Lists, error) {
	lists, all := newLists(x.Rows, min(k, x.Rows-1)), sequence(x.Rows)
	if x.Rows <= 2*candidatesPerRow {
		return lists, lists.compare(ctx, x, all, x, all, true)
	}
	centres, err := KMeans(ctx, x, int(math.Sqrt(float64(x.Rows))), rowsPerCentre, kMeansRounds, random)
	if err != nil {
		return nil, err
	}
	near, err := Approximate(ctx, centres, x, max(4, candidatesPerRow*centres.Rows/x.Rows))
	if err != nil {
		return nil, err
	}
	members, visitors := make([][]int, centres.Rows), make([][]int, centres.Rows)
	for row := range x.Rows {
		home := near.Of(row)[0]
		members[home] = append(members[home], row)
		for _, cell := range near.Of(row)[1:] {
			visitors[cell] = append(visitors[cell], row)
		}
	}
	// A row's own cell comes first, since it sets a bar that few later rows pass.
	for _, askers := range [][][]int{members, visitors} {
		for cell := range members {
			if err := lists.compare(ctx, x, members[cell], x, askers[cell], true); err != nil {
				return nil, err
			}
		}
	}
	var short []int // rows whose cells held fewer than k others
	for row := range x.Rows {
		if scores := lists.scores[row*lists.K:][:lists.K]; scores[lists.K-1] == math.MaxFloat32 {
			short = append(short, row)
			for i := range scores {
				scores[i] = math.MaxFloat32
			}
		}
	}
	if short == nil {
		return lists, nil
	}
	return lists, lists.compare(ctx, x, all, x, short, true)
}

// KMeans returns centres for at least as many rows, from some rounds of Lloyd's
// algorithm on a sample with the given number of rows for each centre.
func KMeans(ctx context.Context, x dense.Matrix, cells, rowsEach, rounds int, random *rand.Rand) (dense.Matrix, error) {
	sample := dense.Sample(x, cells*rowsEach, random)
	centres := dense.Clone(dense.Rows(sample, 0, cells))
	for range rounds {
		near, err := Approximate(ctx, centres, sample, 1)
		if err != nil {
			return centres, err
		}
		counts := make([]float32, cells)
		for row, cell := range near.rows {
			counts[cell]++
			centre := dense.Row(centres, int(cell))
			dense.Scale(centre, 1-1/counts[cell])
			dense.Axpy(centre, 1/counts[cell], dense.Row(sample, row))
		}
	}
	return centres, nil
}
