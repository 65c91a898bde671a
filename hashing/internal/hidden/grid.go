package hidden

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A grid gives each column 256 evenly spaced levels. Its first row has the lowest, and its second the steps.
//
// A layer with grids works on bytes. Its inputs and its units go to their nearest levels, and each of its
// sums weighs the numbers of those levels by int8s, times one factor.

const (
	// gridMargin is the share by which a grid reaches beyond the values seen.
	gridMargin = 0.125
	// gridRows are enough to show how far the units reach.
	gridRows = 8192
)

// OnBytes returns functions that are nearly the same for vectors like the rows of x, and
// work on bytes. It returns no layer if the vectors are so wide that the axes save more.
func OnBytes(direct encoder.Linear, l *Layer, x dense.Matrix, random *rand.Rand) (encoder.Linear, *Layer) {
	// A processor that multiplies bytes as floats may take twice as long.
	if units := len(l.Units.Bias); l.Axes.Rows > 0 && units*x.Cols > 2*l.Axes.Rows*(x.Cols+units) {
		return direct, nil
	}
	some := dense.Sample(x, gridRows, random)
	rounded := &Layer{Units: encoder.Linear{Weights: l.A(), Bias: slices.Clone(l.Units.Bias)}, Grid: inputGrid(x)}
	units := dense.New(some.Rows, len(l.Units.Bias))
	dense.MulNT(units, some, rounded.Units.Weights)
	for i := range units.Rows {
		dense.Rectify(dense.Row(units, i), l.Units.Bias)
	}
	rounded.UnitGrid = unitGrid(units)
	mean := dense.Mean(some)
	roundWeights(rounded.Units, rounded.Grid, mean)

	outer := encoder.Linear{Weights: beside(direct.Weights, l.Output), Bias: slices.Clone(direct.Bias)}
	roundWeights(outer, beside(rounded.Grid, rounded.UnitGrid), slices.Concat(mean, dense.Mean(units)))
	rounded.Output = dense.Clone(dense.Cols(outer.Weights, x.Cols, outer.Weights.Cols))
	return encoder.Linear{Weights: dense.Clone(dense.Cols(outer.Weights, 0, x.Cols)), Bias: outer.Bias}, rounded
}

// inputGrid covers the rows. It holds 0 exactly if that is in its range, and bytes if the rows are such.
func inputGrid(x dense.Matrix) dense.Matrix {
	grid := dense.New(2, x.Cols)
	lows, highs := extremes(x)
	bytes := dense.Bytes(x)
	for j, low := range lows {
		span := highs[j] - low
		step := (1 + 2*gridMargin) * span / math.MaxUint8
		switch {
		case bytes && step > 0.5:
			low, step = 0, 1
		case step >= leastStep:
			low = step * float32(math.Round(float64((low-gridMargin*span)/step)))
		default:
			step = leastStep
		}
		dense.Row(grid, 0)[j], dense.Row(grid, 1)[j] = low, step
	}
	return grid
}

// leastStep is for a column that does not vary. Its inverse is finite.
const leastStep = 1e-30

func unitGrid(units dense.Matrix) dense.Matrix {
	grid := dense.New(2, units.Cols)
	_, highs := extremes(units)
	for h, high := range highs {
		dense.Row(grid, 1)[h] = max((1+gridMargin)*high/math.MaxUint8, leastStep)
	}
	return grid
}

func extremes(x dense.Matrix) (lows, highs []float32) {
	lows, highs = slices.Clone(dense.Row(x, 0)), slices.Clone(dense.Row(x, 0))
	for i := range x.Rows {
		for j, v := range dense.Row(x, i) {
			lows[j], highs[j] = min(lows[j], v), max(highs[j], v)
		}
	}
	return lows, highs
}

func beside(left, right dense.Matrix) dense.Matrix {
	both := dense.New(left.Rows, left.Cols+right.Cols)
	dense.Copy(dense.Cols(both, 0, left.Cols), left)
	dense.Copy(dense.Cols(both, left.Cols, both.Cols), right)
	return both
}

// whole returns the int8s that come nearest to weights on the numbers of a grid's levels, and each row's factor.
func whole(weights, grid dense.Matrix) (ints dense.Matrix, factors []float64) {
	ints, factors = dense.New(weights.Rows, weights.Cols), make([]float64, weights.Rows)
	steps := dense.Row(grid, 1)
	for i := range factors {
		factors[i] = leastStep
		for j, w := range dense.Row(weights, i) {
			factors[i] = max(factors[i], math.Abs(float64(w)*float64(steps[j]))/math.MaxInt8)
		}
		for j, w := range dense.Row(weights, i) {
			dense.Row(ints, i)[j] = float32(math.Round(float64(w) * float64(steps[j]) / factors[i]))
		}
	}
	return ints, factors
}

// roundWeights rounds f in place, and keeps its sums at the mean.
func roundWeights(f encoder.Linear, grid dense.Matrix, mean []float32) {
	ints, factors := whole(f.Weights, grid)
	for i, factor := range factors {
		row, bias := dense.Row(f.Weights, i), float64(f.Bias[i])
		for j, step := range dense.Row(grid, 1) {
			w := float32(float64(dense.Row(ints, i)[j]) * factor / float64(step))
			row[j], bias = w, bias+(float64(row[j])-float64(w))*float64(mean[j])
		}
		f.Bias[i] = float32(bias)
	}
}

// onLevels rewrites f for the numbers of a grid's levels: its sum i is factors[i]·(ints[i]·numbers + bias[i]).
func onLevels(f encoder.Linear, grid dense.Matrix) (ints dense.Matrix, bias []float32, factors []float64) {
	ints, factors = whole(f.Weights, grid)
	for i, factor := range factors {
		sum := float64(f.Bias[i])
		for j, low := range dense.Row(grid, 0) {
			sum += float64(dense.Row(f.Weights, i)[j]) * float64(low)
		}
		bias = append(bias, float32(sum/factor))
	}
	return ints, bias, factors
}

// byteNetwork takes W and w, and a layer with grids.
func byteNetwork(direct encoder.Linear, l *Layer) *dense.ByteNetwork {
	inputs := dense.Levels{Low: dense.Row(l.Grid, 0)}
	for _, step := range dense.Row(l.Grid, 1) {
		inputs.Scale = append(inputs.Scale, 1/step)
	}
	var units dense.Levels
	a, bias, factors := onLevels(l.Units, l.Grid)
	for h, step := range dense.Row(l.UnitGrid, 1) {
		units.Low, units.Scale = append(units.Low, -bias[h]), append(units.Scale, float32(factors[h]/float64(step)))
	}
	m, bias, _ := onLevels(encoder.Linear{Weights: beside(direct.Weights, l.Output), Bias: direct.Bias}, beside(l.Grid, l.UnitGrid))
	return dense.NewByteNetwork(inputs, a, units, m, bias)
}
