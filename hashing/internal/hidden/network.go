package hidden

import (
	"sync"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Network computes s in floats, without the grids, on the calling goroutine. It is safe for concurrent use.
type Network struct {
	layer                       *Layer
	bias                        []float32
	direct, axes, units, output dense.Packed
}

// NewNetwork takes W and w, and a layer that has passed Check, or nil for none.
func NewNetwork(direct encoder.Linear, layer *Layer) *Network {
	n := &Network{layer: layer, bias: direct.Bias}
	n.direct.SetT(direct.Weights)
	if layer != nil {
		n.units.SetT(layer.Units.Weights)
		n.output.SetT(layer.Output)
		if layer.Axes.Rows > 0 {
			n.axes.SetT(layer.Axes)
		}
	}
	return n
}

type workspace struct{ inputs, units, sums dense.Matrix }

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// blockRows keeps the units' values in the cache.
const blockRows = 48

// sum sets sums to s − w for a few rows.
func (n *Network) sum(sums, x dense.Matrix, w *workspace) {
	n.direct.Mul(sums, x)
	if n.layer == nil {
		return
	}
	if n.layer.Axes.Rows > 0 {
		dense.Resize(&w.inputs, x.Rows, n.layer.Axes.Rows)
		n.axes.Mul(w.inputs, x)
		x = w.inputs
	}
	dense.Resize(&w.units, x.Rows, len(n.layer.Units.Bias))
	n.units.Mul(w.units, x)
	for i := range x.Rows {
		dense.Rectify(dense.Row(w.units, i), n.layer.Units.Bias)
	}
	n.output.AddMul(sums, w.units)
}

// Project returns s for a few rows.
func (n *Network) Project(x dense.Matrix) dense.Matrix {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	s := dense.New(x.Rows, len(n.bias))
	n.sum(s, x, w)
	dense.AddToRows(s, 1, n.bias)
	return s
}

// Sides returns a function that writes the packed bits of each row of x, on the calling
// goroutine. That reports false if a row or some s is not finite.
func Sides(direct encoder.Linear, layer *Layer) func(codes []byte, x dense.Matrix) bool {
	if layer.Grid.Rows > 0 {
		return byteNetwork(direct, layer).Sides
	}
	return NewNetwork(direct, layer).sides
}

func (n *Network) sides(codes []byte, x dense.Matrix) bool {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	size, finite := (len(n.bias)+7)/8, true
	for lo := 0; lo < x.Rows; lo += blockRows {
		block := dense.Rows(x, lo, min(lo+blockRows, x.Rows))
		dense.Resize(&w.sums, block.Rows, len(n.bias))
		n.sum(w.sums, block, w)
		for i := range block.Rows {
			finite = dense.Signs(codes[(lo+i)*size:], dense.Row(w.sums, i), n.bias) && finite
		}
	}
	return finite
}
