package hidden

import (
	"math"

	"github.com/bahash/bahash/internal/adam"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	// A projection of less variance is constant, and is not scaled.
	leastVariance = 1e-12
	// A step removes this share of the logarithm of a projection's variance in its batch.
	rescaling = 0.1
	// One task finds the gradient for this many units.
	taskUnits = 128
)

// gradient is the memory of a step.
type gradient struct {
	ofInner dense.Matrix
	ofOuter dense.Matrix // with a further row: the sums of the values
	ofUnits dense.Matrix // for each row of the batch
	outputs []dense.Packed
}

func newGradient(bits, inputs, units int) gradient {
	return gradient{
		ofInner: dense.New(inputs+1, units), ofOuter: dense.New(bits+1, units+inputs+1),
		ofUnits: dense.New(BatchRows, (units+15)&^15|16), outputs: make([]dense.Packed, (units+taskUnits-1)/taskUnits),
	}
}

// centre takes each column's mean out of s, and returns their variances.
func centre(s dense.Matrix) []float32 {
	mean, variance := make([]float32, s.Cols), make([]float32, s.Cols)
	for i := range s.Rows {
		dense.Axpy(mean, 1/float32(s.Rows), dense.Row(s, i))
	}
	dense.AddToRows(s, -1, mean)
	for i := range s.Rows {
		dense.AddProduct(variance, 1/float32(s.Rows), dense.Row(s, i), dense.Row(s, i))
	}
	return variance
}

// descend takes one step for the batch whose slopes were just found.
func (t *Tuner) descend(team *parallel.Team, run *Run, rows int, rate float32) {
	values, sums, slopes := dense.Rows(t.values, 0, rows), dense.Rows(t.sums, 0, rows), dense.Rows(t.slopes, 0, rows)
	variance := holdScale(slopes, sums)

	inputs := dense.Cols(values, t.units, values.Cols)
	team.Each(len(t.outputs)+1, func(task int) {
		if task == len(t.outputs) {
			dense.SerialMulTN(dense.Cols(t.ofOuter, t.units, values.Cols), slopes, inputs)
			return
		}
		lo, hi := task*taskUnits, min((task+1)*taskUnits, t.units)
		units, ofUnits := dense.Cols(values, lo, hi), dense.Cols(dense.Rows(t.ofUnits, 0, rows), lo, hi)
		dense.SerialMulTN(dense.Cols(t.ofOuter, lo, hi), slopes, units)
		t.outputs[task].Set(dense.Cols(run.outer.weights, lo, hi)).Mul(ofUnits, slopes)
		for i := range rows {
			dense.KeepWherePositive(dense.Row(ofUnits, i), dense.Row(units, i))
		}
		dense.SerialMulTN(dense.Cols(t.ofInner, lo, hi), inputs, ofUnits)
	})

	// Units are never negative, so their weights would all move the bias. They are measured from their means instead.
	means := dense.Row(t.ofOuter, t.bits)[:t.units]
	dense.Scale(means, 1/float32(rows))
	decay := t.decay()
	team.Each(batchParts, func(part int) {
		for j := part; j < t.ofInner.Rows; j += batchParts {
			dense.Scale(dense.Row(run.inner.weights, j), 1-decay*rate)
			run.inner.step(dense.Row(run.inner.weights, j), j, t.ofInner, rate*t.reach[t.units+j])
		}
		move, bias := make([]float32, values.Cols), values.Cols-1
		for l := part; l < t.bits; l += batchParts {
			weights, g := dense.Row(run.outer.weights, l), dense.Row(t.ofOuter, l)
			dense.Axpy(g, -g[bias], means)
			clear(move)
			run.outer.step(move, l, t.ofOuter, rate)
			dense.Axpy(move[:t.units], -decay*rate, weights[:t.units])
			dense.AddProduct(weights, 1, move, t.reach)
			if weights[bias] -= dense.Dot(move[:t.units], means); variance[l] > leastVariance {
				dense.Scale(weights, float32(math.Pow(float64(variance[l]), -rescaling/2)))
			}
		}
	})
}

// decay is the share of its rate by which a step shrinks the layer's weights. The more
// of them there are for each row, the more it takes to keep them from learning the rows by heart.
func (t *Tuner) decay() float32 {
	const atOneWeight, growth, most = 0.15, 1.5, 16
	perRow := float64(t.units*(t.x.Cols+t.bits)) / float64(t.x.Rows)
	decay := float32(min(atOneWeight*math.Pow(perRow, growth), most))
	if t.bank.lesson.Classes != nil { // whose jitter does much of that work
		decay *= 0.3
	}
	return decay
}

// step adds to dst Adam's move for one row.
func (p parameters) step(dst []float32, row int, gradient dense.Matrix, rate float32) {
	adam.Step(dst, dense.Row(gradient, row), dense.Row(p.moment, row), dense.Row(p.square, row), rate)
}

// holdScale takes out of the slopes whatever would only scale s, which changes no
// bit, and sets their last column to 1. It returns the variances of s.
func holdScale(slopes, sums dense.Matrix) []float32 {
	variance := centre(sums)
	along := make([]float32, sums.Cols)
	for i := range sums.Rows {
		dense.AddProduct(along, 1/float32(sums.Rows), dense.Row(sums, i), dense.Row(slopes, i)[:sums.Cols])
	}
	for l := range along {
		along[l] /= max(variance[l], leastVariance)
	}
	for i := range sums.Rows {
		dense.AddProduct(dense.Row(slopes, i)[:sums.Cols], -1, along, dense.Row(sums, i))
		dense.Row(slopes, i)[sums.Cols] = 1
	}
	return variance
}
