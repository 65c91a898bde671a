package segment

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// InBytes returns the storage for rows whose values are all uint8s or all int8s, as in SIFT
// descriptors, pixels and quantized embeddings. That loses nothing. For other rows it returns nil.
func InBytes(ctx context.Context, rows *Merger, dim int) (*metric.Storage, error) {
	var least, most float32
	errOther := errors.New("a value is no byte")
	err := rows.Pass(ctx, dim, func(_ int, block dense.Matrix) error {
		values := block.Data[:block.Rows*dim]
		low, high := scan.Span(values)
		least, most = min(least, low), max(most, high)
		if least < math.MinInt8 || most > math.MaxUint8 || least < 0 && most > math.MaxInt8 ||
			slices.ContainsFunc(values, func(v float32) bool { return v != float32(int32(v)) }) {
			return errOther
		}
		return nil
	})
	if errors.Is(err, errOther) {
		return nil, nil
	}
	s := &metric.Storage{Format: scan.Uint8, Scale: 1}
	if least < 0 {
		s.Centre = slices.Repeat([]float32{math.MinInt8}, dim)
	}
	return s, err
}

// InHalves returns the storage in float16 that suits some rows, or nil if they are too large for any.
//
// A column gets a centre only if all its values lie far from zero, where an offset would cost digits.
// That centre is a round number. So rows that were halved before mostly come out as they are.
func InHalves(ctx context.Context, rows *Merger, dim int) (*metric.Storage, error) {
	var lows, highs []float32
	err := rows.Pass(ctx, dim, func(first int, block dense.Matrix) error {
		if first == 0 {
			lows, highs = append(lows, dense.Row(block, 0)...), append(highs, dense.Row(block, 0)...)
		}
		for i := range block.Rows {
			for j, value := range dense.Row(block, i) {
				if value < lows[j] {
					lows[j] = value
				} else if value > highs[j] {
					highs[j] = value
				}
			}
		}
		return nil
	})
	centre, largest := make([]float32, dim), 0.0
	for j := range lows {
		low, high := float64(lows[j]), float64(highs[j])
		if max(-low, high) > math.MaxFloat32/2 {
			return nil, err
		}
		if span := high - low; span == 0 {
			centre[j] = lows[j]
		} else if low > span || high < -span {
			unit := powerAbove(span) / 2
			centre[j] = float32(math.Round((low+high)/2/unit) * unit)
		}
		largest = max(largest, high-float64(centre[j]), float64(centre[j])-low)
	}
	const greatestHalf, leastScale = 1 << 15, 0x1p-126
	h := &metric.Storage{Format: scan.Float16, Scale: float32(max(powerAbove(largest)/greatestHalf, leastScale))}
	if !dense.IsZero(centre) {
		h.Centre = centre
	}
	return h, err
}

func powerAbove(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, exponent)
}
