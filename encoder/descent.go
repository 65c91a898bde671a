package encoder

import (
	"math"

	"github.com/bahash/bahash/internal/adam"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// descend takes one Adam step along the surface on which projections have variance 1.
func (t *Tuner) descend(team *parallel.Team, run *Tuning, gradient dense.Matrix) {
	w, along := run.Weights, make([]float32, gradient.Cols)
	for j := range w.Rows {
		dense.AddProduct(along, 1, dense.Row(w, j), dense.Row(gradient, j))
	}
	rate := adam.Rate(run.Stride*baseRate/math.Sqrt(float64(w.Cols)), run.Step, run.Steps)
	team.Each(shards, func(part int) {
		for j := part * w.Rows / shards; j < (part+1)*w.Rows/shards; j++ {
			g := dense.Row(gradient, j)
			dense.AddProduct(g, -t.variance[j], along, dense.Row(w, j))
			adam.Step(dense.Row(w, j), g, dense.Row(run.Moment, j), dense.Row(run.Square, j), rate*t.reach[j])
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
