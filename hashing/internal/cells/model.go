// Package cells is the quantizer with local decoders. A code names a cell, and
// describes the rest of its vector with the decoder of that cell's region:
//
//	y = centre[cell] + Wᵀ(z − ½),   W = weights[region[cell]],
//
// in the coordinates y = Axes·(x − Mean)/Scale. docs/internals/model-format.md has the details.
package cells

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// MaxCells is the most cells that a model may have.
const MaxCells = 1 << 16

// Model is a quantizer's parameters. It is never changed.
type Model struct {
	Bits int // of a whole code: the cell, then the length, then z

	Mean  []float32
	Scale float32
	Axes  dense.Matrix // orthonormal rows; empty if the coordinates are the vectors' own

	Region []int32 // of each cell
	// Lengths, if there are any, ascend and number a power of two. Then only the
	// direction of y's vector counts: a code picks one of them as its length, and the
	// code of all zeros stands for the zero vector.
	Lengths []float32

	Decoder  Decoders
	Codebook Decoders // chooses the codes; if empty, the decoder does
}

// Decoders is a centre for each cell and a linear decoder for each region.
type Decoders struct {
	Centres dense.Matrix
	Weights dense.Matrix // a row for each region and bit of z
}

// BitsFor returns the bits that it takes to name one of n things.
func BitsFor(n int) int { return bits.Len(uint(max(n, 1) - 1)) }

// ZBits returns the length of z.
func (m *Model) ZBits() int { return m.Bits - BitsFor(len(m.Region)) - BitsFor(len(m.Lengths)) }

// ZSize returns the bytes in a packed z.
func (m *Model) ZSize() int { return (m.ZBits() + 7) / 8 }

// CodeSize returns the bytes in a packed code.
func (m *Model) CodeSize() int { return (m.Bits + 7) / 8 }

// Regions returns the number of regions.
func (m *Model) Regions() int { return m.Decoder.Weights.Rows / m.ZBits() }

// Components returns the length of y.
func (m *Model) Components() int { return m.Decoder.Centres.Cols }

// Chooser returns the decoders whose error a code minimises.
func (m *Model) Chooser() Decoders {
	if m.Codebook.Centres.Rows == 0 {
		return m.Decoder
	}
	return m.Codebook
}

// Of returns the weights of a region, for a z of the given length.
func (d Decoders) Of(region, zBits int) dense.Matrix {
	return dense.Rows(d.Weights, region*zBits, (region+1)*zBits)
}

// Centred returns the decoder z ↦ Wᵀ(z − ½).
func Centred(weights dense.Matrix) decoder.Linear {
	bias := make([]float32, weights.Cols)
	for l := range weights.Rows {
		dense.Axpy(bias, -0.5, dense.Row(weights, l))
	}
	return decoder.Linear{Weights: weights, Bias: bias}
}

// Check reports a model that is not one for the given code and vectors, or is not finite.
func (m *Model) Check(codeBits, dim int) error {
	components := dim
	if m.Axes.Rows > 0 {
		components = m.Axes.Rows
		if err := errors.Join(dense.CheckShape("axes", m.Axes, min(components, dim), dim), dense.CheckData("axes", m.Axes)); err != nil {
			return err
		}
	}
	positive := func(v float32) bool { return v > 0 && v-v == 0 }
	switch cells, levels := len(m.Region), len(m.Lengths); {
	case m.Bits != codeBits || cells < 1 || cells > MaxCells || m.ZBits() < 1:
		return fmt.Errorf("%d cells and %d lengths do not fit codes of %d bits", cells, levels, codeBits)
	case len(m.Mean) != dim || !dense.Finite(m.Mean) || !positive(m.Scale):
		return fmt.Errorf("want a finite mean of %d values and a positive scale", dim)
	case levels&(levels-1) != 0 || levels > 256 || !slices.IsSorted(m.Lengths) || levels > 0 && !(positive(m.Lengths[0]) && dense.Finite(m.Lengths)):
		return errors.New("the lengths must be positive, ascend, and number a power of two up to 256")
	case slices.Min(m.Region) < 0 || int(slices.Max(m.Region))+1 != m.Regions() || m.Regions() > cells:
		return errors.New("the cells' regions are not those of the decoders, or there are more regions than cells")
	}
	for _, d := range []Decoders{m.Decoder, m.Chooser()} {
		for _, err := range []error{
			dense.CheckShape("centres", d.Centres, len(m.Region), components), dense.CheckData("centres", d.Centres),
			dense.CheckShape("decoders", d.Weights, m.Regions()*m.ZBits(), components), dense.CheckData("decoders", d.Weights),
		} {
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// Place returns Axes·(x − from)/Scale, and the squared length that this leaves out.
func (m *Model) Place(x, from []float32) (p []float32, outside float64) {
	centred := slices.Clone(x)
	dense.Axpy(centred, -1, from)
	dense.Scale(centred, 1/m.Scale)
	if m.Axes.Rows == 0 {
		return centred, 0
	}
	p = make([]float32, m.Axes.Rows)
	for i := range p {
		p[i] = dense.Dot(dense.Row(m.Axes, i), centred)
	}
	whole, inside := dense.Norm(centred), dense.Norm(p)
	return p, max(0, whole*whole-inside*inside)
}
