package encoder

import (
	"math"

	"github.com/bahash/bahash/internal/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// reaches returns each column's step length, given the variances with the
// constant column last. variance^(−1/4) lies halfway between moving all weights
// alike and moving all their effects alike. A step of 1 has an effect of variance 1.
func reaches(variance []float32) []float32 {
	var total float64
	for _, v := range variance {
		total += math.Sqrt(float64(v))
	}
	mean := total/float64(len(variance)) + 1e-15
	reach := make([]float32, len(variance))
	for j, v := range variance {
		// The floor holds back columns that are no more than rounding noise.
		reach[j] = float32(1 / math.Sqrt(mean*max(math.Sqrt(float64(v)), 0.05*mean)))
	}
	reach[len(reach)-1] = 1
	return reach
}

// descend takes one Adam step along the surface on which projections have variance 1.
func (t *Tuner) descend(run *Tuning, gradient dense.Matrix, rate float64) {
	const decay1, decay2 = 0.9, 0.99
	w, along, floor := run.Weights, make([]float32, gradient.Cols), make([]float32, gradient.Cols)
	for j := range w.Rows {
		dense.AddProduct(along, 1, dense.Row(w, j), dense.Row(gradient, j))
	}
	for l := range floor {
		floor[l] = 1e-30
	}
	n := float64(run.Step + 1)
	rate *= math.Sqrt(1-math.Pow(decay2, n)) / (1 - math.Pow(decay1, n))
	parallel.For(w.Rows, max(1, 65536/w.Cols), func(lo, hi int) {
		for j := lo; j < hi; j++ {
			g, moment, square := dense.Row(gradient, j), dense.Row(run.Moment, j), dense.Row(run.Square, j)
			dense.AddProduct(g, -t.variance[j], along, dense.Row(w, j))
			dense.Scale(moment, decay1)
			dense.Axpy(moment, 1-decay1, g)
			dense.Scale(square, decay2)
			dense.AddProduct(square, 1-decay2, g, g)
			dense.Axpy(square, 1, floor)
			dense.AddOverRoot(dense.Row(w, j), -float32(rate)*t.reach[j], moment, square)
		}
	})
	t.normalize(w)
}

// normalize scales each hyperplane so that its projections have variance 1.
// Left free, it would shrink: soft bits carry more than the real ones will.
func (t *Tuner) normalize(w dense.Matrix) {
	variances, growth := make([]float32, w.Cols), make([]float32, w.Cols)
	for j, variance := range t.variance {
		dense.AddProduct(variances, variance, dense.Row(w, j), dense.Row(w, j))
	}
	for l, variance := range variances {
		if variance > 1e-30 {
			growth[l] = float32(1/math.Sqrt(float64(variance)) - 1)
		}
	}
	for j := range w.Rows {
		dense.AddProduct(dense.Row(w, j), 1, dense.Row(w, j), growth)
	}
}
