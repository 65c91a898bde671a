package hashing_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// shells returns rows of many lengths, which hyperplanes tell apart poorly.
func shells(rows, dim int) hashing.Matrix {
	random := rand.New(rand.NewPCG(2, 2))
	x := dense.New(rows, dim)
	dense.Mul(x, dense.Gaussian(rows, 5, random), dense.Gaussian(5, dim, random))
	for i := range rows {
		dense.Scale(dense.Row(x, i), float32(math.Exp(random.NormFloat64()/2)))
	}
	return x
}

// clumps returns rows around a hundred centres, with so much noise that a layer can tell each row by it.
func clumps(rows, dim int) hashing.Matrix {
	random := rand.New(rand.NewPCG(4, 4))
	x, centres := dense.Gaussian(rows, dim, random), dense.Gaussian(100, dim, random)
	for i := range rows {
		dense.Axpy(dense.Row(x, i), 0.7, dense.Row(centres, random.IntN(centres.Rows)))
	}
	return x
}

func TestAHiddenLayerGainsOnOtherRows(t *testing.T) {
	skipIfShort(t)
	for name, c := range map[string]struct {
		x                               hashing.Matrix
		trained, searched, bits, hidden int
		gain                            float64
	}{
		"a small layer":                      {shells(5200, 8), 2000, 3000, 12, 48, 0.02},
		"one that could learn rows by heart": {clumps(10500, 48), 5000, 5000, 32, 256, 0.055},
	} {
		end := c.trained + c.searched
		base, queries := dense.Rows(c.x, c.trained, end), dense.Rows(c.x, end, c.x.Rows)
		recall := func(units int) float64 {
			model := train(t, dense.Rows(c.x, 0, c.trained), hashing.Options{Bits: c.bits, Hidden: units, Iterations: -1})
			if version := stored(model)[8]; model.Hidden() != units || version != 2 {
				t.Errorf("%s: asked for %d units, and got %d in version %d", name, units, model.Hidden(), version)
			}
			return must(eval.Evaluate(t.Context(), model, base, queries, eval.Options{})).Recall(100)
		}
		if linear, hidden := recall(0), recall(c.hidden); hidden < linear+c.gain {
			t.Errorf("%s: recall is %.3f without the layer, and %.3f with it", name, linear, hidden)
		}
	}
}

func TestAHiddenLayerWarnsOfFewRows(t *testing.T) {
	var got []string
	train(t, vectors(100, 6), hashing.Options{Bits: 8, Hidden: 8, Iterations: -1, Warn: func(message string) { got = append(got, message) }})
	if !slices.EqualFunc(got, []string{"100 rows are too few for a hidden layer"}, strings.Contains) {
		t.Errorf("got the warnings %q", got)
	}
}

func TestALayerWorksOnBytesUnlessThatSpoilsIt(t *testing.T) {
	for spread, onBytes := range map[float64]int{0: 20, 1: 0} {
		x, random := vectors(2000, 6), rand.New(rand.NewPCG(3, 3))
		for i := range x.Rows { // the long rows widen the grid, and leave the short ones few levels
			dense.Scale(dense.Row(x, i), float32(math.Exp(spread*random.NormFloat64())))
		}
		model := train(t, x, hashing.Options{Bits: 10, Hidden: 20, Iterations: -1})
		if got := model.Weights().HiddenGrid.Cols; model.Hidden() != 20 || got != onBytes {
			t.Errorf("with lengths spread by %v: got %d units, and %d on bytes", spread, model.Hidden(), got)
		}
	}
}

func TestAHiddenLayerThatGainsNothingIsDropped(t *testing.T) {
	x := vectors(11, 4) // any codes find all the ten neighbours
	plain, asked := train(t, x, hashing.Options{Bits: 8}), train(t, x, hashing.Options{Bits: 8, Hidden: 8})
	last := asked.History()[len(asked.History())-1]
	if last.Stage != hashing.StageHidden || asked.Hidden() != 0 || asked.Fingerprint() != plain.Fingerprint() {
		t.Errorf("got %d units after %+v, and the fingerprints %.4x and %.4x", asked.Hidden(), last, asked.Fingerprint(), plain.Fingerprint())
	}
}

func affine(weights hashing.Matrix, bias []float32, x []float64) (y []float64) {
	for i := range weights.Rows {
		y = append(y, floats.Dot(dense.Widen(dense.Rows(weights, i, i+1)).RawRowView(0), x)+float64(bias[i]))
	}
	return y
}

// snap moves values to their nearest levels, if there is a grid.
func snap(values []float64, grid hashing.Matrix) {
	for j := range grid.Cols {
		low, step := float64(dense.Row(grid, 0)[j]), float64(dense.Row(grid, 1)[j])
		values[j] = low + step*min(max(math.Round((values[j]-low)/step), 0), 255)
	}
}

func TestWeightsGiveTheCodesOfAHiddenLayer(t *testing.T) {
	for _, name := range []string{"hidden", "hidden-bytes"} {
		t.Run(name, func(t *testing.T) { checkHiddenCodes(t, must(hashing.Load("testdata/v2/"+name+".bahash"))) })
	}
}

func checkHiddenCodes(t *testing.T, model *hashing.Model) {
	x := vectors(2000, 6)
	w, codes := model.Weights(), must(model.Encode(t.Context(), x))
	if model.Hidden() != 7 || w.Encoder.Rows != 0 {
		t.Fatalf("got %d units, and an encoder of %d rows", model.Hidden(), w.Encoder.Rows)
	}
	for i := range x.Rows {
		row, alone := dense.Widen(dense.Rows(x, i, i+1)).RawRowView(0), make([]byte, model.CodeSize())
		snap(row, w.Grid)
		sums, units := affine(w.Direct, w.DirectBias, row), affine(w.Hidden, w.HiddenBias, row)
		for h := range units {
			units[h] = max(0, units[h])
		}
		snap(units, w.HiddenGrid)
		floats.Add(sums, affine(w.Output, make([]float32, len(sums)), units))
		for l, s := range sums {
			if bit := codes.Row(i)[l/8]>>(7-l%8)&1 == 1; bit != (s > 0) && math.Abs(s) > 1e-4 {
				t.Fatalf("row %d: bit %d is %t, and its sum %v", i, l, bit, s)
			}
		}
		if err := model.EncodeVector(alone, dense.Row(x, i)); err != nil || !bytes.Equal(alone, codes.Row(i)) {
			t.Fatalf("row %d: alone it gets %x and %v", i, alone, err)
		}
	}
	dense.Row(x, 77)[3] = float32(math.NaN())
	_, err := model.Encode(t.Context(), x)
	if bad, ok := errors.AsType[*hashing.RowError](err); !ok || bad.Row != 77 {
		t.Errorf("got %v, want an error in row 77", err)
	}
}

func TestAHiddenLayerResumesOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	x, path := shells(1000, 8), filepath.Join(t.TempDir(), "checkpoint")
	var checkpoints []*hashing.Checkpoint
	want := train(t, x, hashing.Options{
		Bits: 12, Hidden: 20, Iterations: -1, CheckpointEvery: time.Nanosecond,
		Progress: func(hashing.Step) { time.Sleep(time.Millisecond) },
		Checkpoint: func(c *hashing.Checkpoint) error {
			checkpoints = append(checkpoints, c)
			return nil
		},
	})
	runtime.GOMAXPROCS(3)
	for _, fromEnd := range []int{3, 1} { // within and after the layer's rounds
		c := checkpoints[len(checkpoints)-fromEnd]
		if err := c.Save(path); err != nil {
			t.Fatal(err)
		}
		options := c.Options()
		if options.Resume = must(hashing.LoadCheckpoint(path)); !bytes.Equal(stored(train(t, x, options)), stored(want)) {
			t.Errorf("resuming after step %d gives another model", len(c.History()))
		}
		options.Hidden++
		_, err := hashing.Train(t.Context(), x, options)
		wantError(t, err, "hidden 20, not hidden 21")
	}
}
