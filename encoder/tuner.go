package encoder

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/internal/adam"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	// A step sums the gradients of several small batches. For the same work,
	// that learns more than one large batch with more negatives does.
	shards, shardPairs = 4, 128
	// β, the sharpness of a relaxed bit, rises over a run.
	firstSharpness, lastSharpness = 1, 1.5
	// The best temperature grows with the root of the bits, as the spread of
	// Hamming distances does, and the best learning rate falls with it.
	baseTemperature, baseRate = 2.3, 0.04
)

// Tuner moves hyperplanes so that a row's code is nearer to its neighbours'
// codes than to those of other rows. It works best on decorrelated columns,
// such as principal components. It is not safe for concurrent use.
type Tuner struct {
	x        dense.Matrix // augmented
	mean     []float32
	variance []float32 // of each column of x; 0 for the constant one
	reach    []float32 // how far a step moves each column's weights
	pairs    Pairs
	seed     uint64
	shards   [shards]shard
}

// Pairs says which vectors should get near codes, by their places in a Tuner's matrix.
// It must be safe for concurrent use.
type Pairs interface {
	// Pair draws a vector, and a row that it should find.
	Pair(random *rand.Rand) (asker, answer int)
	// Spare appends the places of those rows that the asker may find as well as its answer.
	Spare(places []int, asker int, rows []int) []int
}

// NewTuner copies x. Its first rows, at least two, are like those that will be searched,
// and any others are queries.
func NewTuner(x blas32.General, rows int, pairs Pairs, seed uint64) (*Tuner, error) {
	if err := dense.CheckData("vectors", x); err != nil {
		return nil, err
	}
	if rows < 2 || rows > x.Rows || pairs == nil {
		return nil, errors.New("encoder: tuning needs at least 2 vectors, and their pairs")
	}
	t := &Tuner{mean: dense.Mean(dense.Rows(x, 0, rows)), variance: make([]float32, x.Cols+1), pairs: pairs, seed: seed}
	t.x = augment(x, t.mean)
	for i := range rows {
		centred := dense.Row(t.x, i)[:x.Cols]
		dense.AddProduct(t.variance[:x.Cols], 1/float32(rows), centred, centred)
	}
	t.reach = adam.Reaches(t.variance)
	return t, nil
}

// Tuning is the whole state of one run, which may be stored and taken up again.
type Tuning struct {
	Step, Steps int
	// Temperature is τ in the logits (τ/L)·⟨code, code'⟩. A higher one attends
	// to finer differences. Start sets a value that suits most data.
	Temperature float64
	// Margin is taken off the answer's logit, as if a batch had e^Margin times its rivals.
	// Without it, long codes find nearly every answer, and learn only from the odd ones.
	Margin float64
	// Stride scales the steps. Short ones keep more of the start.
	Stride float64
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
	return &Tuning{
		Steps: steps, Stride: 1, Temperature: baseTemperature * math.Sqrt(float64(w.Cols)),
		Weights: w, Moment: dense.New(w.Rows, w.Cols), Square: dense.New(w.Rows, w.Cols),
	}, nil
}

// Advance takes up to the given number of steps, and returns the hash functions reached.
func (t *Tuner) Advance(ctx context.Context, run *Tuning, steps int) (Linear, error) {
	if run == nil || run.Step < 0 || !(run.Temperature > 0 && run.Temperature < 1e6) {
		return Linear{}, errors.New("encoder: the run did not come from Start, or its temperature is not 0 to 1e6")
	}
	for _, m := range []blas32.General{run.Weights, run.Moment, run.Square} {
		if err := dense.CheckShape("tuning", m, t.x.Cols, run.Weights.Cols); err != nil {
			return Linear{}, fmt.Errorf("encoder: the run is for other vectors: %w", err)
		}
	}
	var weights dense.Packed
	team := parallel.NewTeam(shards)
	defer team.Stop()
	for end := run.Step + min(steps, run.Steps-run.Step); run.Step < end; run.Step++ {
		if err := ctx.Err(); err != nil {
			return Linear{}, err
		}
		done := float64(run.Step) / float64(run.Steps)
		sharpness := firstSharpness + (lastSharpness-firstSharpness)*done
		weights.Set(run.Weights)
		team.Each(shards, func(i int) {
			random := rand.New(rand.NewPCG(t.seed, uint64(run.Step*shards+i)))
			t.draw(&t.shards[i], random)
			t.shards[i].differentiate(t.pairs, &weights, run, float32(sharpness))
		})
		gradient := t.shards[0].gradient
		for i := 1; i < shards; i++ {
			dense.Axpy(gradient.Data, 1, t.shards[i].gradient.Data)
		}
		t.descend(team, run, gradient)
	}
	return fromAugmented(run.Weights, t.mean), nil
}

func (t *Tuner) draw(s *shard, random *rand.Rand) {
	pairs := min(shardPairs, t.x.Rows)
	dense.Resize(&s.x, 2*pairs, t.x.Cols)
	rows := s.drawn[:2*pairs]
	for i := range pairs {
		rows[i], rows[pairs+i] = t.pairs.Pair(random)
	}
	// One value from each cache line comes first: those loads wait for memory together.
	for i, row := range rows {
		to, from := dense.Row(s.x, i), dense.Row(t.x, row)
		for j := 0; j < len(from); j += 16 {
			to[j] = from[j]
		}
	}
	for i, row := range rows {
		copy(dense.Row(s.x, i), dense.Row(t.x, row))
	}
}
