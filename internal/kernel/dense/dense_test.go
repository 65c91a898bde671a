package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

// padded returns a random matrix with a gap after each row.
func padded(rows, cols int, random *rand.Rand) Matrix {
	return Cols(Gaussian(rows, cols+3, random), 0, cols)
}

func TestProductsMatchFloat64(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	shapes := [][3]int{{1, 1, 1}, {6, 2, 64}, {7, 1025, 17}, {5, 3, 130}, {200, 33, 48}, {13, 1100, 97}, {9, 800, 150}, {193, 5, 32}}
	for range 30 {
		shapes = append(shapes, [3]int{1 + random.IntN(20), 1 + random.IntN(40), 1 + random.IntN(100)})
	}
	for _, shape := range shapes {
		m, k, n := shape[0], shape[1], shape[2]
		a, b := padded(m, k, random), padded(k, n, random)
		var want mat.Dense
		want.Mul(Widen(a), Widen(b))
		cpu.Each(func(level cpu.Level) {
			for name, product := range map[string]func(c Matrix){
				"Mul":         func(c Matrix) { Mul(c, a, b) },
				"MulNT":       func(c Matrix) { MulNT(c, a, Transpose(b)) },
				"MulTN":       func(c Matrix) { MulTN(c, Transpose(a), b) },
				"SerialMulTN": func(c Matrix) { SerialMulTN(c, Transpose(a), b) },
			} {
				whole := Gaussian(m, n+3, random)
				gap := Clone(Cols(whole, n, n+3))
				product(Cols(whole, 0, n))
				if !mat.EqualApprox(Widen(Cols(whole, 0, n)), &want, 1e-6*float64(k)) {
					t.Errorf("%s %s %v: wrong product", level, name, shape)
				}
				if !slices.Equal(Clone(Cols(whole, n, n+3)).Data, gap.Data) {
					t.Errorf("%s %s %v: wrote beyond the rows", level, name, shape)
				}
			}
		})
	}
}

func TestRowDoesNotDependOnItsBatch(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	a, b := Gaussian(20, 1100, random), Gaussian(1100, 70, random)
	cpu.Each(func(level cpu.Level) {
		all, one := New(20, 70), New(1, 70)
		Mul(all, a, b)
		for i := range a.Rows {
			if Mul(one, Rows(a, i, i+1), b); !slices.Equal(one.Data, Row(all, i)) {
				t.Errorf("%s: row %d differs", level, i)
			}
		}
	})
}

func TestLongSumDoesNotDependOnCores(t *testing.T) {
	a := Gaussian(5000, 20, rand.New(rand.NewPCG(3, 3)))
	one, many := New(20, 20), New(20, 20)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	MulTN(one, a, a)
	runtime.GOMAXPROCS(5)
	if MulTN(many, a, a); !slices.Equal(one.Data, many.Data) {
		t.Error("the results differ")
	}
}

func TestVectorKernels(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, n := range []int{1, 7, 8, 9, 15, 16, 31, 64, 65, 257, 600} {
		x, y := Gaussian(1, n, random).Data, Gaussian(1, n, random).Data
		cpu.Each(func(level cpu.Level) {
			near := func(name string, got float32, want float64) {
				if math.Abs(float64(got)-want) > 1e-4*max(1, math.Abs(want)) {
					t.Errorf("%s %s, length %d: got %v, want %v", level, name, n, got, want)
				}
			}
			axpy, tanh, exp := slices.Clone(y), slices.Clone(x), slices.Clone(x)
			code, bits, again := make([]byte, (n+7)/8), make([]float32, n), make([]byte, (n+7)/8)
			Axpy(axpy, 3, x)
			Tanh(tanh, x, 2)
			slope, scaled, product, overRoot := slices.Clone(y), slices.Clone(y), slices.Clone(y), slices.Clone(y)
			MulTanhSlope(slope, x, 2)
			rectified, kept := slices.Clone(x), slices.Clone(y)
			Rectify(rectified, y)
			KeepWherePositive(kept, rectified)
			Scale(scaled, 3)
			AddProduct(product, 3, x, y)
			sum, finite := ExpSum(exp, 2, -1), Signs(code, x, y)
			AddOverRoot(overRoot, 3, x, exp)
			Unpack(bits, code)
			Pack(again, bits)
			signed, codes := slices.Concat(x, y), slices.Concat(make([]byte, len(code)+1), code)
			AddSigns(View(signed, 2, n), 7, codes, len(code)+1, []Term{{8, 1, 5}, {7, 0, 4}, {8, 1, -2}})
			var wantDot, wantSum float64
			for i := range x {
				v, w := float64(x[i]), float64(y[i])
				near("Axpy", axpy[i], w+3*v)
				near("Tanh", tanh[i], math.Tanh(2*v))
				near("MulTanhSlope", slope[i], w/math.Pow(math.Cosh(2*v), 2))
				near("Rectify", rectified[i], max(0, v+w))
				near("KeepWherePositive", kept[i], w*max(0, math.Copysign(1, v+w)))
				near("AddSigns", signed[i], v-4)
				near("AddSigns", signed[n+i], w+math.Copysign(3, v+w))
				near("Scale", scaled[i], 3*w)
				near("AddProduct", product[i], w+3*v*w)
				near("AddOverRoot", overRoot[i], w+3*v/math.Sqrt(float64(exp[i])))
				near("ExpSum", exp[i], math.Exp(2*v-1))
				near("Signs", bits[i], max(0, math.Copysign(1, v+w)))
				wantDot, wantSum = wantDot+v*w, wantSum+math.Exp(2*v-1)
			}
			near("Dot", Dot(x, y), wantDot)
			near("ExpSum's sum", sum, wantSum)
			if !finite || !Finite(x) || !slices.Equal(code, again) || FirstBelow(x, -9) != n {
				t.Errorf("%s, length %d: Signs, Finite, Pack or FirstBelow is wrong", level, n)
			}
			for i := range x {
				bad := slices.Clone(x)
				bad[i] = float32(math.Inf(-1))
				if Signs(code, bad, y) || Finite(bad) || FirstBelow(bad, -9) != i {
					t.Errorf("%s, length %d: missed the infinity at %d", level, n, i)
				}
				bad[i] = float32(math.NaN())
				if Rectify(bad, y); Finite(bad) {
					t.Errorf("%s, length %d: Rectify hid the NaN at %d", level, n, i)
				}
			}
		})
	}
}

func BenchmarkProduct(b *testing.B) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, s := range [][3]int{{60000, 784, 64}, {20000, 128, 64}, {512, 64, 512}, {10000, 768, 768}} {
		x, w, y := Gaussian(s[0], s[1], random), Gaussian(s[2], s[1], random), Gaussian(s[0], s[2], random)
		for name, product := range map[string]func(){"NT": func() { MulNT(y, x, w) }, "TN": func() { MulTN(New(s[2], s[1]), y, x) }} {
			b.Run(fmt.Sprint(name, s), func(b *testing.B) {
				for b.Loop() {
					product()
				}
				b.ReportMetric(2*float64(s[0]*s[1]*s[2]*b.N)/float64(b.Elapsed()), "GFLOP/s")
			})
		}
	}
}
