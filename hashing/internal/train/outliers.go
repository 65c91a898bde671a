package train

import (
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// inliers returns all rows but those that lie over eight times as far from the
// median as 99% of the rows do. One such row, say with −9999 for a missing
// value, would outweigh all the others in every sum of squares.
func inliers(x dense.Matrix) (kept []int) {
	const factor, percentile = 8, 99
	centre, squares := median(x), make([]float64, x.Rows)
	parallel.For(x.Rows, 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			squares[i] = dense.SquaredDistance(dense.Row(x, i), centre)
		}
	})
	limit := factor * factor * slices.Sorted(slices.Values(squares))[int64(x.Rows-1)*percentile/100]
	for i, square := range squares {
		// Where nearly all rows are equal, the others are all that there is to learn.
		if square <= limit || limit == 0 {
			kept = append(kept, i)
		}
	}
	return kept
}

// median returns each column's median over some evenly spaced rows.
func median(x dense.Matrix) []float32 {
	centre, column := make([]float32, x.Cols), make([]float32, min(x.Rows, 255))
	for j := range centre {
		for i := range column {
			column[i] = dense.Row(x, int(int64(i)*int64(x.Rows)/int64(len(column))))[j]
		}
		slices.Sort(column)
		centre[j] = column[len(column)/2]
	}
	return centre
}

// withDirection returns the rows that are not zero.
func withDirection(x dense.Matrix) (kept []int) {
	for i := range x.Rows {
		if !metric.IsZero(dense.Row(x, i)) {
			kept = append(kept, i)
		}
	}
	return kept
}
