package segment

import (
	"context"
	"encoding/binary"
	"math"
	"sync"

	"github.com/x448/float16"

	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// The forms in which vectors are kept.
const (
	Float32 = "float32"
	Float16 = "float16"
	None    = "none"
)

// Vectors holds each slot's vector, under the metric. Row returns nil for one that is damaged.
type Vectors struct {
	search.Kept
	width  int // in bytes
	region mapped.Region
	offset int
	pages  *pages // nil if the bytes need no check
}

func newVectors(region mapped.Region, offset, dim int, half *Halving, checked *pages) *Vectors {
	v := &Vectors{Kept: search.Kept{Format: scan.Float32, Scale: 1}, region: region, offset: offset, pages: checked}
	if half != nil {
		v.Format, v.Scale, v.Centre = scan.Float16, half.Scale, half.Centre
	}
	v.width = dim * int(v.Format)
	v.Row = func(slot int) []byte { return region.Bytes[offset+slot*v.width:][:v.width] }
	if checked != nil {
		v.Row = func(slot int) []byte { return checked.bytes(offset+slot*v.width, v.width) }
	}
	return v
}

// halves returns the value of every float16, which is several times quicker than converting it.
var halves = sync.OnceValue(func() *[1 << 16]float32 {
	values := new([1 << 16]float32)
	for h := range values {
		values[h] = float16.Frombits(uint16(h)).Float32()
	}
	return values
})

// Read sets dst to a slot's vector.
func (v *Vectors) Read(dst []float32, slot int) {
	stored := v.Row(slot)
	switch {
	case stored == nil:
		clear(dst)
	case v.Format == scan.Float16:
		(&Halving{v.Scale, v.Centre}).decode(dst, stored)
	default:
		copy(dst, as[float32](stored))
	}
	if v.pages != nil && !dense.Finite(dst) {
		v.pages.fail("a vector is not finite")
		clear(dst)
	}
}

// Forget takes slots lo to hi-1 out of memory until they are read again. The vectors may be nil.
func (v *Vectors) Forget(lo, hi int) {
	if v != nil {
		v.region.Forget(v.offset+lo*v.width, v.offset+hi*v.width)
	}
}

// A Halving keeps vectors as Centre + Scale × float16 values.
type Halving struct {
	Scale  float32   // a power of two
	Centre []float32 // nil for the origin
}

// NewHalving returns the halving that suits some rows, or nil if they are too large for any.
//
// A column gets a centre only if all its values lie far from zero, where an offset would cost digits.
// That centre is a round number. So rows that were halved before mostly come out as they are.
func NewHalving(ctx context.Context, rows *Merger, dim int) (*Halving, error) {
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
	h := &Halving{Scale: float32(max(powerAbove(largest)/greatestHalf, leastScale))}
	if !dense.IsZero(centre) {
		h.Centre = centre
	}
	return h, err
}

func powerAbove(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, exponent)
}

func (h *Halving) encode(dst []byte, x []float32) {
	perScale := 1 / h.Scale
	for j, value := range x {
		if h.Centre != nil {
			value -= h.Centre[j]
		}
		binary.LittleEndian.PutUint16(dst[2*j:], float16.Fromfloat32(value*perScale).Bits())
	}
}

func (h *Halving) decode(dst []float32, stored []byte) {
	values := halves()
	for j := range dst {
		dst[j] = values[binary.LittleEndian.Uint16(stored[2*j:])] * h.Scale
	}
	if h.Centre != nil {
		dense.Axpy(dst, 1, h.Centre)
	}
}

// Round makes the rows of x what they would be once they were kept.
func (h *Halving) Round(x dense.Matrix) {
	stored := make([]byte, 2*x.Cols)
	for i := range x.Rows {
		h.encode(stored, dense.Row(x, i))
		h.decode(dense.Row(x, i), stored)
	}
}
