package encoder

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
	"github.com/bahash/bahash/internal/pca"
)

const (
	itqRows   = 16384
	itqRounds = 50

	batchRows     = 8192
	batchRounds   = 64
	batchMomentum = 0.7
)

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x656e636f646572)) }

// LSH returns random hyperplanes through the mean of x, at right angles to
// each other as far as the dimension allows.
func LSH(x blas32.General, bits int, seed uint64) (Linear, error) {
	if err := checkInput(x, bits); err != nil {
		return Linear{}, err
	}
	w := dense.New(x.Cols+1, bits)
	dense.Copy(w, pca.Frame(x.Cols, bits, newRandom(seed)))
	for _, j := range dense.ConstantColumns(x) {
		clear(dense.Row(w, j))
	}
	return fromAugmented(w, dense.Mean(x)), nil
}

// PCA returns the signs of the first principal components of x. Bits beyond
// the dimension get random hyperplanes.
func PCA(ctx context.Context, x blas32.General, bits int, seed uint64) (Linear, error) {
	return onPrincipalAxes(ctx, x, bits, seed, func(space *pca.Space, random *rand.Rand) dense.Matrix {
		w := dense.Gaussian(bits, space.Axes.Rows, random)
		for l := range w.Cols {
			clear(dense.Row(w, l))
			dense.Row(w, l)[l] = 1
		}
		return w
	})
}

// ITQ returns the hash functions of iterative quantization (Gong and Lazebnik,
// 2011): the first principal components, rotated to lie close to the corners
// of the cube. With more bits than dimensions the rotation is a tight frame.
func ITQ(ctx context.Context, x blas32.General, bits int, seed uint64) (Linear, error) {
	return onPrincipalAxes(ctx, x, bits, seed, func(space *pca.Space, random *rand.Rand) dense.Matrix {
		v := space.Project(dense.Sample(x, itqRows, random))
		rotation, corners := pca.Frame(bits, v.Cols, random), dense.New(v.Rows, bits)
		for round := 0; round < itqRounds && ctx.Err() == nil; round++ {
			rotation = turnToCorners(rotation, v, corners)
		}
		return rotation
	})
}

// StochasticITQ is [ITQ] with a fresh sample of the rows in each round, and takes
// about as long. A long code's rotation has so many entries that it fits one
// sample by heart, and is then little better than a random one for other rows.
func StochasticITQ(ctx context.Context, x blas32.General, bits int, seed uint64) (Linear, error) {
	if x.Rows <= batchRows {
		return ITQ(ctx, x, bits, seed)
	}
	return onPrincipalAxes(ctx, x, bits, seed, func(space *pca.Space, random *rand.Rand) dense.Matrix {
		v := space.Project(x)
		rotation, corners := pca.Frame(bits, v.Cols, random), dense.New(batchRows, bits)
		ahead := dense.Clone(rotation)
		for round := 0; round < batchRounds && ctx.Err() == nil; round++ {
			next := turnToCorners(ahead, dense.Sample(v, batchRows, random), corners)
			// A round turns only a little, so the next looks ahead, by Nesterov's rule.
			// That fades over the last third, where it would only add the samples' noise.
			momentum := batchMomentum * min(1, 3*float32(batchRounds-round)/batchRounds)
			copy(ahead.Data, next.Data)
			dense.Scale(ahead.Data, 1+momentum)
			dense.Axpy(ahead.Data, -momentum, rotation.Data)
			rotation = next
		}
		return rotation
	})
}

// turnToCorners finds the corners that are nearest to the rotated rows of v,
// and returns the rotation that brings the rows nearest to those.
func turnToCorners(rotation, v, corners dense.Matrix) dense.Matrix {
	dense.MulNT(corners, v, rotation)
	parallel.For(len(corners.Data), 1<<16, func(lo, hi int) { toSigns(corners.Data[lo:hi]) })
	pull := dense.New(rotation.Rows, rotation.Cols)
	dense.MulTN(pull, corners, v)
	// Directions in which the data does not vary keep their old rotation.
	keep := 1e-4*dense.Norm(pull.Data) + 1e-20
	dense.Axpy(pull.Data, float32(keep), rotation.Data)
	pca.Polar(pull)
	return pull
}

func toSigns(x []float32) {
	const sign, one = 1 << 31, 127 << 23
	for i, v := range x {
		x[i] = math.Float32frombits(math.Float32bits(v)&sign | one)
	}
}

// onPrincipalAxes returns the hyperplanes through the mean whose normals, in
// the first min(bits, D) principal components, are the rows that fit returns.
func onPrincipalAxes(ctx context.Context, x dense.Matrix, bits int, seed uint64, fit func(*pca.Space, *rand.Rand) dense.Matrix) (Linear, error) {
	if err := checkInput(x, bits); err != nil {
		return Linear{}, err
	}
	random := newRandom(seed)
	space, err := pca.Fit(ctx, x, bits, random)
	if err != nil {
		return Linear{}, err
	}
	weights, bias := space.Lift(fit(space, random), make([]float32, bits))
	if err := ctx.Err(); err != nil {
		return Linear{}, err
	}
	return Linear{Weights: weights, Bias: bias}, nil
}
