package scan

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/x448/float16"

	"github.com/bahash/bahash/internal/kernel/cpu"
	"github.com/bahash/bahash/internal/kernel/dense"
)

func TestRoughProductsAreGoodToTwoDigits(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	for _, size := range [][2]int{{1, 1}, {33, 7}, {70, 130}} {
		m, x := dense.Gaussian(size[0], size[1], random), dense.Gaussian(1, size[1], random).Data
		for j := range x { // the largest sums that the kernel can meet
			m.Data[j], x[j] = 1, max(x[j], 1)
		}
		cpu.Each(func(level cpu.Level) {
			var v RoughVector
			v.Set(x)
			for i, got := range NewRough(m, func(i int, _ []float32) float32 { return float32(i) }).Apply(nil, &v, 5, 3, -2) {
				want := 5 + 3*float32(i) - 2*dense.Dot(dense.Row(m, i), x)
				if math.Abs(float64(got-want)) > 0.012*dense.Norm(x)*dense.Norm(dense.Row(m, i)) {
					t.Fatalf("%s, %v: row %d gives %g, want %g", level, size, i, got, want)
				}
			}
		})
	}
}

func TestHalvesHaveTheirValues(t *testing.T) {
	for half, want := range map[uint16]float64{0: 0, 1: 0x1p-24, 0x3c00: 1, 0xc100: -2.5, 0x7bff: 65504, 0xfc00: math.Inf(-1)} {
		if got := Float16.At(binary.LittleEndian.AppendUint16(nil, half), 0); got != want {
			t.Errorf("%#x is %g, want %g", half, got, want)
		}
	}
}

func TestStoredVectorsAreMeasured(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	for _, dim := range []int{1, 16, 53, 144} {
		halves, floats := randomBytes(random, 2*dim), dense.Gaussian(1, dim, random).Data
		dense.Scale(floats, 1e30)
		for j := range dim {
			halves[2*j+1] &^= 0x40
		}
		for format, row := range map[Format][]byte{Uint8: randomBytes(random, dim), Float16: halves, Float32: Stored(floats)} {
			for _, factor := range []float64{0x1p-140, 0.25, 0x1p30, 0x1p140} {
				x, tolerance := dense.Gaussian(2, dim, random), 1e-12
				if format == Float16 && factor > 0x1p-40 && factor < 0x1p40 {
					tolerance = 1e-6
				}
				var squares, dot, size float64
				for j, v := range dense.Row(x, 0) {
					wanted, value := (float64(v)-float64(dense.Row(x, 1)[j]))*factor, format.At(row, j)
					squares, dot, size = squares+(wanted-value)*(wanted-value), dot+wanted*value, size+math.Abs(wanted*value)
				}
				cpu.Each(func(level cpu.Level) {
					var a, b Gauge
					a.Set(format, false, dense.Row(x, 0), dense.Row(x, 1), factor, 2)
					b.Set(format, true, dense.Row(x, 0), dense.Row(x, 1), factor, 2)
					if a, b := a.Sum(row, nil), b.Sum(row, row); !(math.Abs(a/squares-1)+math.Abs(b-dot)/size < tolerance) {
						t.Errorf("%s, %d values of %d bytes, times %g: got %g and %g, want %g and %g", level, dim, format, factor, a, b, squares, dot)
					}
				})
			}
		}
	}
}

func TestEveryKernelStoresTheSameHalves(t *testing.T) {
	x := dense.Gaussian(1, 1001, rand.New(rand.NewPCG(7, 7))).Data
	for j := range x {
		x[j] = float32(math.Ldexp(float64(x[j]), 12-j%40))
	}
	x[0], x[1] = 2049, 2051 // halfway between two
	want := make([]byte, 2*len(x))
	for j, value := range x {
		binary.LittleEndian.PutUint16(want[2*j:], float16.Fromfloat32(value).Bits())
	}
	cpu.Each(func(level cpu.Level) {
		got := make([]byte, len(want))
		if Float16.Put(got, x); !slices.Equal(got, want) {
			t.Errorf("%s rounds otherwise", level)
		}
	})
}

func TestScoresUpToALimit(t *testing.T) {
	random := rand.New(rand.NewPCG(10, 10))
	for _, n := range []int{1, 15, 16, 77, 300} {
		scores := dense.Gaussian(1, n, random).Data
		for _, limit := range []float32{-9, scores[n/2], 9} {
			var want []int32
			for i, score := range scores {
				if score <= limit {
					want = append(want, int32(i))
				}
			}
			cpu.Each(func(level cpu.Level) {
				least, most := Span(scores)
				if got := PlacesUpTo(nil, scores, limit); !slices.Equal(got, want) || CountUpTo(scores, limit) != len(want) || least != slices.Min(scores) || most != slices.Max(scores) {
					t.Errorf("%s, %v up to %g: got %v, and the span %g to %g", level, scores, limit, got, least, most)
				}
			})
		}
	}
}

func TestSortOrdersAnyNumberOfValues(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 11))
	for n := 0; n < 3000; n += 1 + n/16 {
		values := make([]int64, n)
		for i := range values {
			values[i] = int64(random.Uint64()) &^ (1<<(n%2*58) - 1) // so that some are equal
		}
		want := slices.Sorted(slices.Values(values))
		cpu.Each(func(level cpu.Level) {
			if got := Sort(slices.Clone(values)); !slices.Equal(got, want) {
				t.Fatalf("%s: got %v, want %v", level, got, want)
			}
		})
	}
}

func TestEachTargetIsMetOnce(t *testing.T) {
	targets := Targets{Rows: 70_000, Degree: 3}
	targets.Bytes = make([]byte, targets.Size())
	for row, all := range map[uint32][]uint32{5: {9, 66_000, 5}, 69_999: {66_000, 8, 1<<24 - 1}} {
		for i, target := range all {
			targets.Set(row, i, target)
		}
	}
	cpu.Each(func(level cpu.Level) {
		seen := make([]uint64, targets.Rows/64+1)
		seen[0] = 1 << 5
		got := targets.Meet(targets.Meet([]uint32{5}, seen, []uint32{5, 69_999}), seen, []uint32{5})
		if want := []uint32{5, 9, 66_000, 8, 69_999}; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", level, got, want)
		}
	})
}
