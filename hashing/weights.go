package hashing

import (
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// Weights is a model's parameters, in the units of the vectors. Under the
// cosine metric they apply to vectors scaled to length 1.
type Weights struct {
	// Bit l of a hash code is 1 if Encoder[l]·x + EncoderBias[l] > 0.
	// Both are empty in quantize mode, and if there is a hidden layer.
	Encoder     Matrix // L×D
	EncoderBias []float32
	// A code decodes to DecoderBias plus the rows of Decoder whose bit is 1.
	Decoder     Matrix // L×D
	DecoderBias []float32
	// A quantize code is chosen to bring CodebookBias plus the rows of Codebook
	// whose bit is 1 near to the vector. That is the decoder as it was before
	// its last round of neighbour tuning. Both are empty in hash mode.
	Codebook     Matrix // L×D
	CodebookBias []float32

	// A model with cells, or for the inner product, has these in place of the two
	// biases. Its code is the number of a cell, then a place in Lengths, then z, each
	// number in as few bits as hold the largest. Decoder and Codebook have a row for each
	// region and bit of z. A code decodes to its cell's centre plus the rows of that
	// cell's region whose bit is 1.
	Centres, CodebookCentres Matrix // K×D
	Regions                  []int  // K
	// If there are Lengths, the decoded vector is then scaled to the one that the
	// code picks, and the code of all zeros stands for the zero vector.
	Lengths []float32

	// With H hidden units, bit l is 1 if Direct[l]·x + DirectBias[l] + Output[l]·u > 0,
	// where u[h] = max(0, Hidden[h]·x + HiddenBias[h]).
	Direct, Hidden, Output Matrix // L×D, H×D and L×H
	DirectBias, HiddenBias []float32
	// If there are grids, x and u first go to their nearest levels. Column j of a
	// grid has the levels grid[0][j] + k·grid[1][j], for k from 0 to 255.
	Grid, HiddenGrid Matrix // 2×D and 2×H
}

// Weights returns a copy of the model's parameters.
func (m *Model) Weights() Weights {
	if m.empty() {
		return Weights{}
	}
	p := m.parameters
	if local := p.Cells; local != nil {
		w := Weights{Lengths: slices.Clone(local.Lengths)}
		w.Centres, w.Decoder = local.Lift(local.Decoder)
		w.CodebookCentres, w.Codebook = local.Lift(local.Chooser())
		for _, region := range local.Region {
			w.Regions = append(w.Regions, int(region))
		}
		return w
	}
	w := Weights{Decoder: dense.Clone(p.Decoder.Weights), DecoderBias: slices.Clone(p.Decoder.Bias)}
	if layer := p.Hidden; layer != nil {
		w.Direct, w.Hidden, w.Output = dense.Clone(p.Hash.Weights), layer.A(), dense.Clone(layer.Output)
		w.DirectBias, w.HiddenBias = slices.Clone(p.Hash.Bias), slices.Clone(layer.Units.Bias)
		w.Grid, w.HiddenGrid = dense.Clone(layer.Grid), dense.Clone(layer.UnitGrid)
	} else if m.Mode() == Hash {
		w.Encoder, w.EncoderBias = dense.Clone(p.Hash.Weights), slices.Clone(p.Hash.Bias)
	} else {
		w.Codebook, w.CodebookBias = dense.Clone(p.Chooser().Weights), slices.Clone(p.Chooser().Bias)
	}
	return w
}
