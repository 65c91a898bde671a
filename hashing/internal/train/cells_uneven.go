package train

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/knn"
)

// Rows are uneven if most lie far nearer to their cells' centres than some others do, as flat
// patches of a picture do beside those with an edge. Their neighbours are then nearer too.
// Least squares would spend the bits on the few, so such rows are fitted by their relative errors.

// uneven reports whether the mean square of what the cells leave is well over the median.
// It is under 1.2 times that for pixels, descriptors and embeddings.
func uneven(left dense.Matrix) bool {
	squares := rowSquares(left)
	slices.Sort(squares)
	median := squares[len(squares)/2]
	return median > 0 && stat.Mean(squares, nil) > 1.4*median
}

func rowSquares(x dense.Matrix) []float64 {
	squares := make([]float64, x.Rows)
	for i := range squares {
		squares[i] = float64(dense.Dot(dense.Row(x, i), dense.Row(x, i)))
	}
	return squares
}

// regionsByScale groups the cells whose rows spread alike, wherever they lie. It compares
// the logarithms of the variances that the cells leave in the first components.
func (l *localizer) regionsByScale(ctx context.Context, left dense.Matrix, random *rand.Rand) ([]int32, error) {
	const components, rounds = 16, 20
	left = dense.Cols(left, 0, min(components, left.Cols))
	squares := dense.New(left.Rows, left.Cols)
	for i := range left.Rows {
		dense.AddProduct(dense.Row(squares, i), 1, dense.Row(left, i), dense.Row(left, i))
	}
	scales := subtractMeans(squares, l.state.cells.cellOf, l.cells, nil)
	for i, variance := range scales.Data {
		scales.Data[i] = float32(math.Log(float64(variance) + 1e-9))
	}
	hubs, err := knn.KMeans(ctx, scales, l.regionCount(), l.cells, rounds, random)
	if err != nil {
		return nil, err
	}
	return nearest(ctx, hubs, scales)
}

// weighRows gives each row a weight that falls with its error at the last fit. The next fit
// then lowers Σ log(error + floor), not Σ error.
func (r *region) weighRows() {
	const floorShare = 0.05 // of the mean error
	errors := rowSquares(r.misses())
	floor := floorShare*stat.Mean(errors, nil) + 1e-20
	for i, e := range errors {
		errors[i] = floor / (e + floor)
	}
	r.rowWeights = make([]float32, len(errors))
	dense.Convert(r.rowWeights, errors)
	dense.Scale(r.rowWeights, float32(1/stat.Mean(errors, nil)))
	dense.Axpy(r.means.Data, 1, subtractMeans(r.y, r.cellOf, len(r.cells), r.rowWeights).Data)
}

// fit fits the regions' decoders to their codes.
func (l *localizer) fit(ctx context.Context, regions []*region) error {
	if !l.state.Uneven {
		return fitRegions(ctx, regions, 1)
	}
	// Regions of other scales are a poor guide.
	const pooling = 0.1
	if err := fitRegions(ctx, regions, pooling); err != nil {
		return err
	}
	for _, r := range regions {
		if r.rows != nil {
			r.weighRows()
		}
	}
	return fitRegions(ctx, regions, pooling)
}
