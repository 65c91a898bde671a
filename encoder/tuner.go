package encoder

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/internal/dense"
	"github.com/bahash/bahash/internal/knn"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	neighbours = 6
	shards     = 2
	shardPairs = 384
)

// Tuner moves hyperplanes so that a row's code is nearer to its neighbours'
// codes than to those of other rows. It works best on decorrelated columns,
// such as principal components. It is not safe for concurrent use.
type Tuner struct {
	x        dense.Matrix // augmented
	mean     []float32
	variance []float32 // of each column of x; 0 for the constant one
	graph    *knn.Lists
	seed     uint64
	shards   [shards]shard
}

// NewTuner finds the neighbours of the rows of x, which it copies.
func NewTuner(ctx context.Context, x blas32.General, seed uint64) (*Tuner, error) {
	if err := dense.CheckData("vectors", x); err != nil {
		return nil, err
	}
	if x.Rows < 2 {
		return nil, errors.New("encoder: tuning needs at least 2 vectors")
	}
	t := &Tuner{mean: dense.Mean(x), variance: make([]float32, x.Cols+1), seed: seed}
	t.x = augment(x, t.mean)
	centred := dense.Cols(t.x, 0, x.Cols)
	for i := range x.Rows {
		for j, v := range dense.Row(centred, i) {
			t.variance[j] += v * v
		}
	}
	dense.Scale(t.variance, 1/float32(x.Rows))
	var err error
	if t.graph, err = knn.Graph(ctx, centred, neighbours, newRandom(seed)); err != nil {
		return nil, err
	}
	return t, nil
}

// Tuning is the whole state of one run, which may be stored and taken up again.
type Tuning struct {
	Step, Steps int
	Temperature float64
	// Weights is the hyperplanes, one a column, on the rows (x − mean, 1).
	// Moment and Square are Adam's running means for it.
	Weights, Moment, Square blas32.General
}

// Start returns a run of the given number of steps from h.
func (t *Tuner) Start(h Linear, steps int) (*Tuning, error) {
	if err := h.check(len(t.mean)); err != nil {
		return nil, err
	}
	w := h.augmented(t.mean)
	t.normalize(w)
	return &Tuning{Steps: steps, Temperature: 25, Weights: w, Moment: dense.New(w.Rows, w.Cols), Square: dense.New(w.Rows, w.Cols)}, nil
}

// Advance takes up to the given number of steps, and returns the hash functions reached.
func (t *Tuner) Advance(ctx context.Context, run *Tuning, steps int) (Linear, error) {
	for _, m := range []blas32.General{run.Weights, run.Moment, run.Square} {
		if err := dense.CheckShape("tuning", m, t.x.Cols, run.Weights.Cols); err != nil {
			return Linear{}, fmt.Errorf("encoder: the run is for other vectors: %w", err)
		}
	}
	var weights dense.Packed
	for end := min(run.Step+steps, run.Steps); run.Step < end; run.Step++ {
		if err := ctx.Err(); err != nil {
			return Linear{}, err
		}
		done := float64(run.Step) / float64(run.Steps)
		weights.Set(run.Weights)
		parallel.For(shards, 1, func(i, _ int) {
			random := rand.New(rand.NewPCG(t.seed, uint64(run.Step*shards+i)))
			t.draw(&t.shards[i], random)
			t.shards[i].differentiate(&weights, run.Weights.Cols, float32(1+3*done), float32(run.Temperature))
		})
		gradient := t.shards[0].gradient
		for i := 1; i < shards; i++ {
			dense.Axpy(gradient.Data, 1, t.shards[i].gradient.Data)
		}
		t.descend(run, gradient, 0.01*(1-done))
	}
	return fromAugmented(run.Weights, t.mean), nil
}

func (t *Tuner) draw(s *shard, random *rand.Rand) {
	pairs := min(shardPairs, t.x.Rows)
	dense.Resize(&s.x, 2*pairs, t.x.Cols)
	for i := range pairs {
		row := random.IntN(t.x.Rows)
		copy(dense.Row(s.x, i), dense.Row(t.x, row))
		copy(dense.Row(s.x, pairs+i), dense.Row(t.x, int(t.graph.Of(row)[random.IntN(t.graph.K)])))
	}
}

// descend takes one Adam step along the surface on which projections have variance 1.
func (t *Tuner) descend(run *Tuning, gradient dense.Matrix, rate float64) {
	const decay1, decay2 = 0.9, 0.99
	w, along := run.Weights, make([]float32, gradient.Cols)
	for j := range w.Rows {
		g := dense.Row(gradient, j)
		for l, v := range dense.Row(w, j) {
			along[l] += v * g[l]
		}
	}
	n := float64(run.Step + 1)
	rate *= math.Sqrt(1-math.Pow(decay2, n)) / (1 - math.Pow(decay1, n))
	var total float64
	for _, v := range t.variance {
		total += float64(v)
	}
	parallel.For(w.Rows, max(1, 16384/w.Cols), func(lo, hi int) {
		for j := lo; j < hi; j++ {
			step := float32(rate)
			if j < w.Rows-1 {
				step = float32(rate * math.Sqrt(float64(w.Rows)/(total+1e-30)))
			}
			weights, moment, square := dense.Row(w, j), dense.Row(run.Moment, j), dense.Row(run.Square, j)
			for l, g := range dense.Row(gradient, j) {
				g -= along[l] * t.variance[j] * weights[l]
				moment[l] += (1 - decay1) * (g - moment[l])
				square[l] += (1 - decay2) * (g*g - square[l])
				weights[l] -= step * moment[l] / float32(math.Sqrt(float64(square[l]+1e-30)))
			}
		}
	})
	t.normalize(w)
}

// normalize scales each hyperplane so that its projections have variance 1.
func (t *Tuner) normalize(w dense.Matrix) {
	scales := make([]float32, w.Cols)
	for j, variance := range t.variance {
		for l, v := range dense.Row(w, j) {
			scales[l] += variance * v * v
		}
	}
	for l, variance := range scales {
		if scales[l] = 1; variance > 0 {
			scales[l] = float32(1 / math.Sqrt(float64(variance)))
		}
	}
	for j := range w.Rows {
		row := dense.Row(w, j)
		for l, scale := range scales {
			row[l] *= scale
		}
	}
}
