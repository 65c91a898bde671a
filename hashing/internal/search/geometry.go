package search

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A geometry is a model with cells in the form that scans need: a term for each cell,
// a table for each region, and a norm for each code. With s = z − ½, a code decodes
// to y = c + Wᵀs. Let p be the query in those coordinates, and r the mean of the centres
// in the region, which keeps the terms small. Then
//
//	‖p − y‖² = (‖p − c‖² − ‖c − r‖²) − 2(W(p − r))ᵀs + ‖y − r‖².
//
// If the model has lengths, a code stands for ℓd/‖d‖, where d is the vector of y.
// The norm is then ‖d‖/ℓ, and with p = Axes·q for a query q of length 1, in units of Scale,
//
//	−qᵀ(ℓd/‖d‖) = −((qᵀMean + pᵀc) + (Wp)ᵀs)/norm.
type geometry struct {
	model    *cells.Model
	metric   metric.Metric
	size     int          // of z, in bytes
	ratio    bool         // whether the model has lengths
	anchors  dense.Matrix // r for each region; with lengths, the zero vector's y for all
	outside  float64      // with lengths: the squared distance of that y's vector from zero
	lengths  Lengths
	longest  float64   // with lengths: the greatest that stopping rules reckon with
	gaps     []float64 // for each cell ‖c − r‖², or with lengths ‖d‖ of its centre
	byRegion []int32   // the cells
	growth   []float32 // of rule 1, for each place in the order of the cells
	// A cell's term is about its base plus its slope times its nearness, less what the axes leave out.
	termBase, termSlope []float32

	// These are made when they are first used.
	axes     multiplier
	centres  func() *scan.Rough
	decoding func() *scan.Rough // by the first region's Wᵀ
	decoders []multiplier       // by each region's W, with the bias W·r
}

// Lengths is what the rows' own lengths tell a model that codes their directions. The zero value is nothing.
type Lengths struct {
	// Under the inner product: the greatest length that matters, and the share of it that each cell's longest row has.
	Longest float64
	Shares  []float32
	// Spread is, on a sphere, the standard deviation of the squared lengths, which the codes take to be equal.
	Spread float64
}

// A multiplier is a matrix in float32 and in bytes.
type multiplier struct {
	exact func() *dense.Packed
	rough func() *scan.Rough
}

// newMultiplier returns one whose biases are the products with an anchor, which may be nil.
func newMultiplier(m dense.Matrix, anchor []float32) multiplier {
	bias := func(_ int, row []float32) float32 { return dense.Dot(anchor, row[:len(anchor)]) }
	return multiplier{
		exact: sync.OnceValue(func() *dense.Packed { return new(dense.Packed).SetT(m) }),
		rough: sync.OnceValue(func() *scan.Rough { return scan.NewRough(m, bias) }),
	}
}

func newGeometry(m *cells.Model, measure metric.Metric) *geometry {
	g := &geometry{model: m, metric: measure, size: m.ZSize(), ratio: m.Lengths != nil, growth: growths(len(m.Region))}
	g.axes = newMultiplier(m.Axes, nil)
	g.centres = sync.OnceValue(g.roundCentres)
	g.decoding = sync.OnceValue(func() *scan.Rough {
		return scan.NewRough(dense.Transpose(m.Decoder.Of(0, m.ZBits())), func(int, []float32) float32 { return 0 })
	})
	g.setAnchors()
	if g.ratio {
		g.longest = float64(slices.Max(m.Lengths))
	}
	for cell, region := range m.Region {
		gap := dense.SquaredDistance(g.centre(cell), dense.Row(g.anchors, int(region)))
		if g.ratio {
			gap = math.Sqrt(gap + g.outside + 1e-12)
		}
		g.gaps, g.byRegion = append(g.gaps, gap), append(g.byRegion, int32(cell))
	}
	g.setTerms()
	slices.SortStableFunc(g.byRegion, func(a, b int32) int { return cmp.Compare(m.Region[a], m.Region[b]) })
	for region := range m.Regions() {
		g.decoders = append(g.decoders, newMultiplier(m.Decoder.Of(region, m.ZBits()), dense.Row(g.anchors, region)))
	}
	return g
}

func (g *geometry) setTerms() {
	g.termBase, g.termSlope = make([]float32, len(g.gaps)), make([]float32, len(g.gaps))
	for cell, gap := range g.gaps {
		if g.lengths.Shares != nil {
			gap /= float64(g.lengths.Shares[cell])
		}
		if g.termBase[cell], g.termSlope[cell] = float32(-gap), 1; g.ratio {
			g.termSlope[cell] = float32(gap)
		}
	}
}

func (g *geometry) centre(cell int) []float32 { return dense.Row(g.model.Decoder.Centres, cell) }

func (g *geometry) setAnchors() {
	m := g.model
	g.anchors = dense.New(m.Regions(), m.Components())
	if !g.ratio {
		counts := make([]float32, m.Regions())
		for cell, region := range m.Region {
			counts[region]++
			dense.Scale(dense.Row(g.anchors, int(region)), 1-1/counts[region])
			dense.Axpy(dense.Row(g.anchors, int(region)), 1/counts[region], g.centre(cell))
		}
		return
	}
	origin := slices.Clone(m.Mean)
	if dense.Scale(origin, -1/m.Scale); m.Axes.Rows > 0 {
		projected := make([]float32, m.Axes.Rows)
		for i := range projected {
			projected[i] = dense.Dot(dense.Row(m.Axes, i), origin)
		}
		origin, g.outside = projected, leftOut(origin, projected)
	}
	dense.AddToRows(g.anchors, 1, origin)
}

// leftOut returns the squared length that a projection has lost.
func leftOut(x, projected []float32) float64 {
	whole, inside := dense.Norm(x), dense.Norm(projected)
	return max(0, whole*whole-inside*inside)
}

// roundCentres returns the centres with the biases ‖c‖², or with lengths their
// directions (c − r)/‖d‖ with the biases 1/‖d‖.
func (g *geometry) roundCentres() *scan.Rough {
	if !g.ratio {
		return scan.NewRough(g.model.Decoder.Centres, func(_ int, c []float32) float32 { return dense.Dot(c, c) })
	}
	directions := dense.Clone(g.model.Decoder.Centres)
	dense.AddToRows(directions, -1, dense.Row(g.anchors, 0))
	for cell, length := range g.gaps {
		dense.Scale(dense.Row(directions, cell), float32(1/length))
	}
	return scan.NewRough(directions, func(cell int, _ []float32) float32 { return float32(1 / g.gaps[cell]) })
}

// norms returns the number that is stored with each code.
func (g *geometry) norms(ctx context.Context, heads []cells.Head, zs []byte) ([]float32, error) {
	m, norms := g.model, make([]float32, len(heads))
	return norms, m.EachDecoded(ctx, heads, zs, func(places []int, y dense.Matrix) {
		dense.AddToRows(y, -1, dense.Row(g.anchors, int(m.Region[heads[places[0]].Cell])))
		for i, place := range places {
			if norms[place] = dense.Dot(dense.Row(y, i), dense.Row(y, i)); g.ratio {
				length := math.Sqrt(float64(norms[place])+g.outside) * float64(m.Scale)
				norms[place] = float32(max(length/float64(m.Lengths[heads[place].Length]), 1e-30))
			}
		}
	})
}
