package hidden

import (
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/pca"
)

const testBits, testInputs, testUnits = 16, 8, 40

// randomFunctions returns functions on the components of x, of whose units one is never active and one has no weights.
func randomFunctions(t *testing.T, x dense.Matrix, random *rand.Rand) (encoder.Linear, *Layer) {
	affine := func(rows int) encoder.Linear {
		return encoder.Linear{Weights: dense.Gaussian(rows, testInputs, random), Bias: make([]float32, rows)}
	}
	space, err := pca.Fit(t.Context(), x, testInputs, random)
	if err != nil {
		t.Fatal(err)
	}
	direct, layer := affine(testBits), &Layer{Units: affine(testUnits), Output: dense.Gaussian(testBits, testUnits, random)}
	layer.Units.Bias[0], layer.Units.Bias[1] = -1e3, 1
	clear(dense.Row(layer.Units.Weights, 1))
	direct.Weights, direct.Bias = space.Lift(direct.Weights, direct.Bias)
	return direct, layer.Lift(space)
}

func TestBytesChangeFewBitsOfOtherRows(t *testing.T) {
	for name, value := range map[string]func(r *rand.Rand, j int) float64{
		"normal":          func(r *rand.Rand, _ int) float64 { return r.NormFloat64() },
		"tiny":            func(r *rand.Rand, _ int) float64 { return 1e-15 * r.NormFloat64() },
		"huge":            func(r *rand.Rand, _ int) float64 { return 1e15 * r.NormFloat64() },
		"far from 0":      func(r *rand.Rand, _ int) float64 { return 1000 + r.NormFloat64() },
		"of many scales":  func(r *rand.Rand, j int) float64 { return r.NormFloat64() / float64(1+j*j) },
		"partly constant": func(r *rand.Rand, j int) float64 { return 3 + float64(j%4)*r.NormFloat64() },
		"bytes":           func(r *rand.Rand, _ int) float64 { return float64(r.IntN(256)) },
		"bits":            func(r *rand.Rand, _ int) float64 { return float64(r.IntN(2)) },
	} {
		random, x := rand.New(rand.NewPCG(2, 2)), dense.New(2000, 16)
		for i := range x.Data {
			x.Data[i] = float32(value(random, i%x.Cols))
		}
		seen, others := dense.Rows(x, 0, 1000), dense.Rows(x, 1000, 2000)
		direct, layer := randomFunctions(t, seen, random)
		roundedDirect, rounded := OnBytes(direct, layer, seen, random)
		if err := rounded.Check(testBits, x.Cols); err != nil || rounded.Grid.Rows == 0 {
			t.Fatalf("%s: got %v, and a grid of %d rows", name, err, rounded.Grid.Rows)
		}
		before, after, changed := make([]byte, others.Rows*testBits/8), make([]byte, others.Rows*testBits/8), 0
		finite := Sides(direct, layer)(before, others) && Sides(roundedDirect, rounded)(after, others)
		for i := range before {
			changed += bits.OnesCount8(before[i] ^ after[i])
		}
		if !finite || changed > others.Rows*testBits/100 {
			t.Errorf("%s: %d of %d bits changed; finite: %t", name, changed, others.Rows*testBits, finite)
		}
	}
}

func TestWideVectorsKeepTheirAxes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	x := dense.Gaussian(100, 40, random)
	direct, layer := randomFunctions(t, x, random)
	if _, rounded := OnBytes(direct, layer, x, random); rounded != nil {
		t.Error("the layer was put on bytes")
	}
}

func TestBadGridsAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Layer){
		"no grid for the units":  func(l *Layer) { l.UnitGrid = dense.Matrix{} },
		"no grid for the inputs": func(l *Layer) { l.Grid = dense.Matrix{} },
		"too narrow":             func(l *Layer) { l.Grid = dense.Cols(l.Grid, 0, 3) },
		"a step of 0":            func(l *Layer) { dense.Row(l.Grid, 1)[2] = 0 },
		"units below 0":          func(l *Layer) { dense.Row(l.UnitGrid, 0)[2] = -1 },
		"axes":                   func(l *Layer) { l.Axes = dense.New(l.Grid.Cols, l.Grid.Cols) },
	} {
		random := rand.New(rand.NewPCG(4, 4))
		x := dense.Gaussian(100, 16, random)
		direct, layer := randomFunctions(t, x, random)
		_, rounded := OnBytes(direct, layer, x, random)
		if spoil(rounded); rounded.Check(testBits, x.Cols) == nil {
			t.Errorf("%s: it passes", name)
		}
	}
}
