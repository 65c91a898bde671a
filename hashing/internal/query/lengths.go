package query

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// measureLengths is for a model that codes directions. It tells a calibration of the rows' lengths, and returns the strays:
// the rows whose lengths the model cannot follow, and under the inner product the few longest, which win from any cell.
func (t *Trial) measureLengths(ctx context.Context, c *segment.Calibration) (strays []uint32, _ error) {
	const offSphere, beyondMost, most, leastShare = 0.05, 1.2, 0.99, 0.01
	m, spec := t.Model.Cells(), t.Model.Spec()
	if m == nil || m.Lengths == nil || spec.Metric == metric.Cosine || t.CodesOnly {
		return nil, nil
	}
	lengths := make([]float64, 0, t.Rows.Len())
	err := t.Rows.Pass(ctx, spec.Dim, func(_ int, block dense.Matrix) error {
		for i := range block.Rows {
			lengths = append(lengths, dense.Norm(dense.Row(block, i)))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	coded := float64(slices.Max(m.Lengths))
	lo, hi := (1-offSphere)*coded, (1+offSphere)*coded
	if spec.Metric == metric.L2 {
		// A few rows that lie far outside the others' lengths win for short queries, from any cell.
		const few, beyondUsual = 32, 12
		off := make([]float64, len(lengths))
		for i, length := range lengths {
			off[i] = math.Abs(length - coded)
		}
		slices.Sort(off)
		slack := max(off[max(len(off)-few-1, 0)], beyondUsual*off[len(off)/2], 1e-4*coded)
		lo, hi = max(lo, coded-slack), min(hi, coded+slack)
	} else {
		lo, hi = 0, beyondMost*min(coded, slices.Sorted(slices.Values(lengths))[int(most*float64(len(lengths)-1))])
	}
	var usual []float64 // the other lengths but for zero
	for slot, length := range lengths {
		if length > hi || length < lo && length > 0 {
			strays, lengths[slot] = append(strays, uint32(slot)), 0
		} else if length > 0 {
			usual = append(usual, length)
		}
	}
	if len(usual) == 0 {
		return strays, nil
	}
	if spec.Metric == metric.L2 {
		c.LengthSpread = 2 * coded * stat.PopStdDev(usual, nil)
		return strays, nil
	}
	c.Longest, c.Shares = slices.Max(usual), slices.Repeat([]float32{leastShare}, t.Shelf.Cells())
	for cell := range c.Shares {
		for _, slot := range t.Shelf.List(cell).Rows {
			c.Shares[cell] = max(c.Shares[cell], float32(lengths[slot]/c.Longest))
		}
	}
	return strays, nil
}

var errShortQuery = errors.New("a query is too short for codes of directions")

// lengthsDecide reports whether the rows lie on a sphere, and a query is so near its centre
// that their lengths, which the codes leave out, rival their directions.
func (v visit) lengthsDecide(c *segment.Calibration, queries dense.Matrix) bool {
	const short, rival = 0.25, 0.2
	if c == nil || c.LengthSpread == 0 {
		return false
	}
	radius := float64(slices.Max(v.Model().Cells().Lengths))
	// Directions spread the squared distances by about 2·radius·length/√dim.
	least := min(short*radius, c.LengthSpread*math.Sqrt(float64(queries.Cols))/(2*rival*radius))
	for i := range queries.Rows {
		if dense.Norm(dense.Row(queries, i)) < least {
			return true
		}
	}
	return false
}
