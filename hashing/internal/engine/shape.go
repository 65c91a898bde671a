package engine

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/hashing/internal/train"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/pca"
)

// training picks the model for so many rows, of which some can be trained on.
func (s Settings) training(rows, available int) train.Settings {
	const (
		leastRowsPerCell, rowsPerCell = 16, 48 // of the sample
		leastSample, usualSample      = 20_000, 100_000
		mostValues                    = 1 << 28
	)
	available = min(available, mostValues/s.Dim)
	bits := cmp.Or(s.Bits, codeBits(s.Dim, s.Keep))
	cellBits := math.Round(math.Log2(s.cellsPerRoot(rows) * math.Sqrt(float64(rows))))
	cellBits = min(cellBits, math.Floor(math.Log2(float64(available)/leastRowsPerCell)), float64(bits/3), float64(cells.BitsFor(cells.MaxCells)))
	count := 1 << int(max(cellBits, 0))
	sample := max(min(rowsPerCell*count, usualSample), leastRowsPerCell*count, leastSample)
	// Each region costs every query a table. Re-ranking makes up for what more of them, or a longer training, would gain.
	regions := 1
	if s.Keep == segment.None {
		regions = 4
	}
	return train.Settings{
		Mode: train.Quantize, Method: train.BA, Metric: s.Metric, Bits: bits, Cells: count, Regions: min(regions, 1+available/(16*bits)),
		MaxRows: min(sample, available), Iterations: 8, Effort: 1, NoTuning: true, Brief: s.Keep != segment.None, Seed: s.Seed,
	}
}

// cellsPerRoot returns the cells for each root of the rows. A query pays for every centre, and the more the wider
// the rows are. So those get fewer cells, where links can make up for it.
func (s Settings) cellsPerRoot(rows int) float64 {
	const least, most, byWidth = 1.1, 2.5, 18
	if s.Keep == segment.None || rows > search.MostLinked {
		return most
	}
	return min(max(byWidth/math.Sqrt(float64(s.Dim)), least), most)
}

const mostBits = 512

// codeBits picks the length of the codes. Where vectors are kept, the codes only choose a shortlist,
// and for most rows longer ones cost more to make and scan than they save in re-ranking.
func codeBits(dim int, keep string) int {
	bits := 2 * dim
	if keep != segment.None {
		bits = min(bits, 160+dim/4, 256)
	}
	return min((bits+31)/32*32, mostBits)
}

// fitted suits a training to the way in which a sample spreads, if the vectors are kept. Rows that spread
// in many directions get longer codes. Those that spread in few are coded in those, which spares every query the others.
func (s Settings) fitted(ctx context.Context, t train.Settings, rows int, sample dense.Matrix) (train.Settings, error) {
	const (
		mostLeftOut         = 0.065 // of the variance
		leastDim, leastRows = 192, 2000
		step                = 32
	)
	if s.Keep == segment.None || s.Dim <= leastDim || sample.Rows < leastRows {
		return t, nil
	}
	spread, err := spectrumOf(ctx, s.Metric, sample)
	if err != nil {
		return t, err
	}
	// The more rows there are, the more the scan costs beside re-ranking.
	mostError := 0.12 * math.Pow(max(float64(rows)/50_000, 1), 0.22)
	for s.Bits == 0 && t.Bits < min(2*s.Dim, mostBits) && spread.codingError(t.Bits) > mostError {
		t.Bits += step
	}
	// A query is multiplied by the axes, and then in those by each centre and each bit.
	products := t.Cells + t.Regions*t.Bits
	for kept := t.Bits * 3 / 4 &^ (step - 1); kept <= len(spread.leading) && 5*kept*(s.Dim+products) < 4*s.Dim*products; kept += step {
		if kept >= cells.Leading && spread.beyond(kept) <= mostLeftOut {
			t.Components = kept
			break
		}
	}
	return t, nil
}

// A spectrum is the shares of the variance along the first principal axes of vectors of some length.
type spectrum struct {
	leading []float64
	dim     int
}

// spectrumOf measures on other rows than it finds the axes in, which would flatter them.
func spectrumOf(ctx context.Context, m metric.Metric, sample dense.Matrix) (spectrum, error) {
	const mostRows, mostAxes = 6000, 512
	random := rand.New(rand.NewPCG(1, 1))
	x := dense.Sample(sample, mostRows, random)
	if m == metric.InnerProduct { // whose codes are of directions
		dense.UnitRows(x, x)
	}
	others := dense.Rows(x, 0, x.Rows/6)
	space, err := pca.Fit(ctx, dense.Rows(x, others.Rows, x.Rows), mostAxes, random)
	if err != nil {
		return spectrum{}, err
	}
	s, total := spectrum{make([]float64, space.Axes.Rows), x.Cols}, 1e-30
	projected, centred := space.Project(others), make([]float32, x.Cols)
	for i := range others.Rows {
		space.Centre(centred, dense.Row(others, i))
		total += math.Pow(dense.Norm(centred), 2)
		for axis, value := range dense.Row(projected, i) {
			s.leading[axis] += float64(value) * float64(value)
		}
	}
	floats.Scale(1/total, s.leading)
	return s, nil
}

// beyond returns the share outside so many axes.
func (s spectrum) beyond(axes int) float64 { return max(0, 1-floats.Sum(s.leading[:axes])) }

// codingError returns the share that the best code of so many bits would leave of Gaussian rows. By rate-distortion
// theory that is an equal error along each axis that has more variance, which costs ½·log₂(variance/error) bits.
func (s spectrum) codingError(bits int) float64 {
	others := float64(s.dim - len(s.leading))
	ofOthers := s.beyond(len(s.leading)) / max(others, 1)
	for level := 1e-7; ; level *= 1.03 {
		left, spent := others*min(ofOthers, level), others*max(0, math.Log2(ofOthers/level)/2)
		for _, variance := range s.leading {
			left += min(variance, level)
			spent += max(0, math.Log2(variance/level)/2)
		}
		if !(spent > float64(bits)) {
			return left
		}
	}
}
