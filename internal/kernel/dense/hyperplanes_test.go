package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

func TestSidesOfBytesAndNearBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	for _, shape := range [][2]int{{1, 1}, {17, 15}, {32, 16}, {33, 17}, {64, 128}, {100, 784}, {161, 257}} {
		count, dim := shape[0], shape[1]
		weights, x, bias := padded(count, dim, random), padded(200, dim, random), make([]float32, count)
		for i := range weights.Data {
			weights.Data[i] = float32(random.IntN(256) - 128)
		}
		for i := range x.Data {
			x.Data[i] = float32(random.IntN(256))
		}
		for l := range bias {
			bias[l] = float32(l%2) - 0.5 - Dot(Row(weights, l), Row(x, 3))
		}
		for i, odd := range []float32{0.5, -1, 256} {
			Row(x, 10+60*i)[random.IntN(dim)] = odd
		}
		cpu.Each(func(level cpu.Level) {
			h, size := NewHyperplanes(weights, bias), (count+7)/8
			if level == cpu.AVX2 && count > panelCols && !h.byteScores(new(Matrix), new(Matrix), x) {
				t.Errorf("%s %v: bytes are multiplied as floats", level, shape)
			}
			codes, bits := make([]byte, x.Rows*size), make([]float32, count)
			if !h.Sides(codes, x) {
				t.Fatalf("%s %v: finite rows were refused", level, shape)
			}
			for i := range x.Rows {
				Unpack(bits, codes[i*size:])
				for l, bit := range bits {
					want := float64(bias[l])
					for j, w := range Row(weights, l) {
						want += float64(w) * float64(Row(x, i)[j])
					}
					if (want > 0) != (bit == 1) {
						t.Fatalf("%s %v: row %d, bit %d is %v for a score of %v", level, shape, i, l, bit, want)
					}
				}
			}
			for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
				spoilt := Clone(Rows(x, 0, 7))
				if spoilt.Data[len(spoilt.Data)-1] = float32(bad); h.Sides(codes, spoilt) {
					t.Errorf("%s %v: missed %v", level, shape, bad)
				}
			}
		})
	}
}
