// Package ranking tunes a decoder, for fixed codes, so that the distance from a
// query to the decoded vectors puts the query's true neighbours first.
//
// Least squares does not aim at that. A tuned decoder reconstructs a little
// worse: for instance it draws in codes that are often someone's neighbour.
package ranking

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/internal/adam"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	neighbours           = 10
	shards, shardQueries = 4, 192
	// A logit is −temperature × the squared distance, in units of the squared
	// distance to a query's last neighbour.
	temperature = 16
	firstRate   = 0.005 // of the weights' root mean square
)

// Tuner holds a lesson, whose rows are centred and of moderate scale.
type Tuner struct {
	lesson    *lesson.Lesson
	sharpness []float32 // for each row or query that asks
}

// New takes a lesson without classes, of at least two rows.
func New(l *lesson.Lesson) *Tuner {
	t := &Tuner{lesson: l, sharpness: make([]float32, l.X.Rows)}
	// Queries may lie further from their answers than rows do, so each kind has its own mean.
	for _, span := range [][2]int{{0, l.Rows}, {l.Rows, l.X.Rows}} {
		reach := t.sharpness[span[0]:span[1]]
		var mean float32
		for i := range reach {
			answers := l.Answers[span[0]+i]
			reach[i] = float32(dense.SquaredDistance(dense.Row(l.X, span[0]+i), dense.Row(l.X, int(answers[len(answers)-1]))))
			mean += reach[i] / float32(len(reach))
		}
		// Averaging with the mean keeps duplicates and outliers from extremes.
		for i, own := range reach {
			reach[i] = 2 * temperature / ((own+mean)/2 + 1e-4)
		}
	}
	return t
}

// Tune returns f after the given number of steps. codes holds each row's code.
func (t *Tuner) Tune(ctx context.Context, f decoder.Linear, codes []byte, steps int, random *rand.Rand) (decoder.Linear, error) {
	// w acts on (2z − 1, 1), whose terms are far less correlated than z's.
	bits := f.Weights.Rows
	w := dense.New(bits+1, t.lesson.X.Cols)
	dense.Copy(w, f.Weights)
	dense.Scale(w.Data, 0.5)
	size := dense.Norm(w.Data) / math.Sqrt(float64(bits*w.Cols))
	centre := dense.Row(w, bits)
	copy(centre, f.Bias)
	for l := range bits {
		dense.Axpy(centre, 1, dense.Row(w, l))
	}

	var batches [shards]shard
	var packed dense.Packed
	moment, square := make([]float32, len(w.Data)), make([]float32, len(w.Data))
	team := parallel.NewTeam(shards)
	defer team.Stop()
	for step := range steps {
		if err := ctx.Err(); err != nil {
			return f, err
		}
		packed.Set(w)
		seed := random.Uint64()
		team.Each(shards, func(i int) {
			batches[i].draw(t, codes, bits, rand.New(rand.NewPCG(seed, uint64(i))))
			batches[i].differentiate(t, &packed)
		})
		for i := 1; i < shards; i++ {
			dense.Axpy(batches[0].gradient.Data, 1, batches[i].gradient.Data)
		}
		adam.Step(w.Data, batches[0].gradient.Data, moment, square, adam.Rate(firstRate*size, step, steps))
	}

	for l := range bits {
		dense.Axpy(centre, -1, dense.Row(w, l))
		dense.Scale(dense.Row(w, l), 2)
	}
	return decoder.Linear{Weights: dense.Rows(w, 0, bits), Bias: centre}, nil
}
