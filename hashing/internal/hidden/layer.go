// Package hidden is hash functions with one hidden layer, and their tuning.
// Bit l of x is 1 if s[l] > 0, where
//
//	s = Wx + w + B·relu(Ax + a).
package hidden

import (
	"cmp"
	"errors"
	"slices"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/frame"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/pca"
)

// MaxUnits is the size of the largest layer.
const MaxUnits = 8192

// Layer is what H hidden units add to linear hash functions.
type Layer struct {
	// Axes, which is P×D, makes wide vectors cheaper: A is Units.Weights·Axes. If it is empty, P is D.
	Axes   dense.Matrix
	Units  encoder.Linear // H×P, and a
	Output dense.Matrix   // B, which is L×H
	// If there are grids, 2×D and 2×H, there are no axes, and the codes come from bytes.
	Grid, UnitGrid dense.Matrix
}

// Check reports a layer of another shape, or one that is not finite.
func (l *Layer) Check(bits, dim int) error {
	units, inputs := len(l.Units.Bias), cmp.Or(l.Axes.Rows, dim)
	if units == 0 || !dense.Finite(l.Units.Bias) {
		return errors.New("hidden units: want at least one, and finite biases")
	}
	check := func(name string, m dense.Matrix, rows, cols int) error {
		return cmp.Or(dense.CheckShape(name, m, rows, cols), dense.CheckData(name, m))
	}
	err := cmp.Or(check("hidden units", l.Units.Weights, units, inputs), check("hidden output", l.Output, bits, units))
	if err == nil && l.Axes.Rows > 0 {
		err = check("hidden axes", l.Axes, inputs, dim)
	}
	if err != nil || l.Grid.Rows+l.UnitGrid.Rows == 0 {
		return err
	}
	if err := cmp.Or(check("input grid", l.Grid, 2, dim), check("hidden grid", l.UnitGrid, 2, units)); err != nil {
		return err
	}
	if l.Axes.Rows > 0 || slices.Min(slices.Concat(dense.Row(l.Grid, 1), dense.Row(l.UnitGrid, 1))) < leastStep ||
		slices.ContainsFunc(dense.Row(l.UnitGrid, 0), func(low float32) bool { return low != 0 }) {
		return errors.New("hidden grids: want steps above 0, units that start at 0, and no axes")
	}
	return nil
}

const gridSection = "hidden grids"

// Write writes the layer's arrays.
func (l *Layer) Write(w frame.Writer) {
	w.Matrix(l.Axes)
	w.Affine(l.Units.Weights, l.Units.Bias)
	w.Matrix(l.Output)
	if l.Grid.Rows > 0 {
		w.Section(gridSection)
		w.Matrix(l.Grid)
		w.Matrix(l.UnitGrid)
	}
}

// Read is the inverse of Write.
func Read(r *frame.Reader) *Layer {
	l := &Layer{Axes: r.Matrix()}
	l.Units.Weights, l.Units.Bias = r.Affine()
	if l.Output = r.Matrix(); r.Section(gridSection) {
		l.Grid, l.UnitGrid = r.Matrix(), r.Matrix()
	}
	return l
}

// Lift rewrites a layer on a space's coordinates for the vectors themselves.
func (l *Layer) Lift(space *pca.Space) *Layer {
	lifted := &Layer{Output: l.Output}
	lifted.Units.Weights, lifted.Units.Bias = space.Lift(l.Units.Weights, l.Units.Bias)
	if units, inputs, dim := len(l.Units.Bias), space.Axes.Rows, space.Axes.Cols; inputs*(dim+units) < units*dim {
		lifted.Axes, lifted.Units.Weights = dense.Clone(space.Axes), l.Units.Weights
		dense.Scale(lifted.Axes.Data, float32(1/space.Scale))
	}
	return lifted
}

// A returns a copy of the units' weights on the vectors themselves.
func (l *Layer) A() dense.Matrix {
	if l.Axes.Rows == 0 {
		return dense.Clone(l.Units.Weights)
	}
	a := dense.New(len(l.Units.Bias), l.Axes.Cols)
	dense.Mul(a, l.Units.Weights, l.Axes)
	return a
}
