package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

func int8s(rows, cols int, random *rand.Rand) Matrix {
	m := padded(rows, cols, random)
	for i := range m.Data {
		m.Data[i] = float32(random.IntN(255) - 127)
	}
	return m
}

// exactLevels have scales that are powers of two, near that given, so that float32 rounds nothing.
func exactLevels(n int, scale float64, random *rand.Rand) (l Levels) {
	for range n {
		own := math.Exp2(math.Round(math.Log2(scale)) + float64(random.IntN(3)-1))
		l.Low, l.Scale = append(l.Low, float32(float64(-random.IntN(200))/own)), append(l.Scale, float32(own))
	}
	return l
}

func weigh(m Matrix, values []float64) (sums []float64) {
	for i := range m.Rows {
		sums = append(sums, 0)
		for j, w := range Row(m, i) {
			sums[i] += float64(w) * values[j]
		}
	}
	return sums
}

func (l Levels) exactly(x []float64) (bytes []float64) {
	for j, v := range x {
		bytes = append(bytes, math.RoundToEven(min(max((v-float64(l.Low[j]))*float64(l.Scale[j]), 0), 255)))
	}
	return bytes
}

func TestByteNetworkIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	for _, shape := range [][3]int{{1, 1, 1}, {15, 7, 10}, {16, 64, 32}, {17, 65, 33}, {128, 200, 64}, {70, 130, 100}} {
		dim, count, length := shape[0], shape[1], shape[2]
		a, m, x, bias := int8s(count, dim, random), int8s(length, dim+count, random), padded(61, dim, random), make([]float32, length)
		for i := range x.Data {
			x.Data[i] = float32(random.IntN(2048)-1024) / 256 // some fall between two levels, and some outside all
		}
		Row(x, 5)[0], Row(x, 6)[dim-1] = math.MaxFloat32, -math.MaxFloat32
		inputs, units := exactLevels(dim, 32, random), exactLevels(count, 1/(128*math.Sqrt(float64(dim))), random)
		sums := func(i int) []float64 {
			y := inputs.exactly(Widen(Rows(x, i, i+1)).RawRowView(0))
			return weigh(m, append(y, units.exactly(weigh(a, y))...))
		}
		for l, s := range sums(3) {
			bias[l] = float32(l%2) - 0.5 - float32(s) // so that the least error in that row shows
		}
		cpu.Each(func(level cpu.Level) {
			n, size := NewByteNetwork(inputs, a, units, m, bias), (length+7)/8
			if level == cpu.AVX2 && n.whole == nil {
				t.Errorf("%s %v: the products are taken in floats", level, shape)
			}
			codes, bits := make([]byte, x.Rows*size), make([]float32, length)
			if !n.Sides(codes, x) {
				t.Fatalf("%s %v: finite rows were refused", level, shape)
			}
			for i := range x.Rows {
				Unpack(bits, codes[i*size:])
				for l, s := range sums(i) {
					if (s+float64(bias[l]) > 0) != (bits[l] == 1) {
						t.Fatalf("%s %v: row %d, bit %d is %v for a score of %v", level, shape, i, l, bits[l], s+float64(bias[l]))
					}
				}
			}
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				for _, j := range []int{0, dim - 1} {
					spoilt := Clone(Rows(x, 0, 7))
					if Row(spoilt, 2)[j] = float32(bad); n.Sides(codes, spoilt) {
						t.Errorf("%s %v: missed %v in column %d", level, shape, bad, j)
					}
				}
			}
		})
	}
}

func BenchmarkByteNetwork(b *testing.B) {
	const rows, dim, units, length = 60_000, 128, 512, 64
	random := rand.New(rand.NewPCG(9, 9))
	n := NewByteNetwork(exactLevels(dim, 32, random), int8s(units, dim, random), exactLevels(units, 1e-3, random),
		int8s(length, dim+units, random), make([]float32, length))
	x, codes := Gaussian(rows, dim, random), make([]byte, rows*length/8)
	for b.Loop() {
		n.Sides(codes, x)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
}
