package hashing_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/fashion"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// patches returns rows that lie on 16 patches, each with five directions of its own.
func patches(rows, dim int) hashing.Matrix {
	random := rand.New(rand.NewPCG(3, 3))
	directions, x := dense.Gaussian(16*6, dim, random), dense.Gaussian(rows, dim, random)
	dense.Scale(x.Data, 0.1)
	for i := range rows {
		dense.Axpy(dense.Row(x, i), 3, dense.Row(directions, i%16*6))
		for k := 1; k < 6; k++ {
			dense.Axpy(dense.Row(x, i), float32(random.NormFloat64()), dense.Row(directions, i%16*6+k))
		}
	}
	return x
}

func recallAt10(t *testing.T, model *hashing.Model, base, queries hashing.Matrix) float64 {
	return must(eval.Evaluate(t.Context(), model, base, queries, eval.Options{})).Recall(10)
}

func TestEveryStageOfCellsGainsOnImages(t *testing.T) {
	skipIfShort(t)
	base, queries := fashion.Load()
	options := hashing.Options{Bits: 32, Mode: hashing.Quantize, Iterations: 16, Cells: 1}
	plain := recallAt10(t, train(t, base, options), base, queries)
	options.Cells = 0
	model := train(t, base, options)
	if got := recallAt10(t, model, base, queries); got < plain+0.05 || model.Cells() == 0 {
		t.Errorf("recall is %.3f with %d cells, and %.3f without", got, model.Cells(), plain)
	}
	steps := model.History()
	start, alternated, tuned := steps[0], steps[2], steps[3]
	if alternated.Error > 0.93*start.Error || alternated.Recall < start.Recall+0.02 || !tuned.Kept || tuned.Recall < alternated.Recall+0.003 {
		t.Errorf("some stage gains too little: %+v", steps)
	}
}

func TestRegionsLearnDirectionsOfTheirOwn(t *testing.T) {
	skipIfShort(t)
	x := patches(6000, 40)
	options := hashing.Options{Bits: 16, Mode: hashing.Quantize, Iterations: 16, NoTuning: true}
	plain := relativeError(t, train(t, dense.Rows(x, 0, 5000), options), dense.Rows(x, 5000, 6000))
	options.Cells = 64
	if got := relativeError(t, train(t, dense.Rows(x, 0, 5000), options), dense.Rows(x, 5000, 6000)); got > plain/2.5 {
		t.Errorf("on new rows the error is %.4f with cells, and %.4f without", got, plain)
	}
}

func TestAutoLeavesFewRowsWithoutCells(t *testing.T) {
	x, options := patches(500, 20), hashing.Options{Bits: 16, Mode: hashing.Quantize, Iterations: 2}
	plain := train(t, x, options)
	options.Cells = hashing.AutoCells
	if auto := train(t, x, options); auto.Fingerprint() != plain.Fingerprint() || auto.Cells() != 0 || stored(auto)[8] != 2 {
		t.Errorf("got %d cells, in format version %d", auto.Cells(), stored(auto)[8])
	}
}

func TestInnerProductFindsTheLongRows(t *testing.T) {
	x, random := patches(2100, 24), rand.New(rand.NewPCG(1, 1))
	for i := range x.Rows {
		dense.Scale(dense.Row(x, i), float32(math.Exp(0.4*random.NormFloat64())))
	}
	base, queries := dense.Rows(x, 0, 2000), dense.Rows(x, 2000, 2100)
	clear(dense.Row(base, 7))
	for _, cells := range []int{0, 16} {
		model := train(t, base, hashing.Options{Bits: 48, Mode: hashing.Quantize, Metric: hashing.InnerProduct, Cells: cells, Iterations: 8})
		if got := recallAt10(t, model, base, queries); got < 0.8 {
			t.Errorf("%d cells: recall is %.3f", cells, got)
		}
		if zero := must(model.Decode(must(model.Encode(t.Context(), dense.Rows(base, 7, 8))))); dense.Norm(zero.Data) != 0 {
			t.Errorf("%d cells: the zero vector decodes to %v", cells, zero.Data)
		}
	}
	wantError(t, hashing.Options{Metric: hashing.InnerProduct}.Validate(), "needs quantize mode")
}

func TestInnerProductTrainsOnAwkwardData(t *testing.T) {
	for name, x := range map[string]hashing.Matrix{
		"one row": vectors(1, 6), "zeros": dense.New(80, 6), "one column": vectors(120, 1),
		"equal rows": changed(vectors(120, 6), func(_, j int, _ float32) float32 { return float32(j) }),
		"tiny":       changed(vectors(120, 6), func(_, _ int, v float32) float32 { return v * 1e-25 }),
		"huge":       changed(vectors(120, 6), func(_, _ int, v float32) float32 { return v * 1e15 }),
	} {
		for _, bits := range []int{1, 40} {
			model := must(hashing.Read(bytes.NewReader(stored(train(t, x, hashing.Options{Bits: bits, Mode: hashing.Quantize, Metric: hashing.InnerProduct, Iterations: 4})))))
			if got := must(eval.Evaluate(t.Context(), model, x, dense.Rows(x, 0, 1), eval.Options{})); math.IsNaN(got.Error) || bits > 1 && got.Recall(100) < 0.8 {
				t.Errorf("%s, %d bits: the error is %v, and the recall %v", name, bits, got.Error, got.Recall(100))
			}
		}
	}
}

// decodeByWeights follows the comments on Weights.
func decodeByWeights(w hashing.Weights, code []byte) []float32 {
	at := 0
	number := func(values int) (n int) {
		for ; values > 1; values, at = (values+1)/2, at+1 {
			n = 2*n + int(code[at/8]>>(7-at%8)&1)
		}
		return n
	}
	cell, length := number(len(w.Regions)), number(len(w.Lengths))
	x, zBits := slices.Clone(dense.Row(w.Centres, cell)), w.Decoder.Rows/(slices.Max(w.Regions)+1)
	for l := range zBits {
		dense.Axpy(x, float32(number(2)), dense.Row(w.Decoder, w.Regions[cell]*zBits+l))
	}
	if w.Lengths != nil {
		dense.Scale(x, w.Lengths[length]/float32(dense.Norm(x)))
	}
	return x
}

func TestWeightsOfCellsDecodeLikeTheModel(t *testing.T) {
	for _, dim := range []int{12, 200} { // the wider one keeps principal axes
		x := patches(1500, dim)
		for _, metric := range allMetrics {
			model := train(t, x, hashing.Options{Bits: 27, Mode: hashing.Quantize, Metric: metric, Cells: 11, Iterations: 1, NoTuning: dim > 12})
			codes := must(model.Encode(t.Context(), dense.Rows(x, 0, 20)))
			decoded, w := must(model.Decode(codes)), model.Weights()
			index := model.NewIndex()
			must(0, index.Add(t.Context(), codes, nil))
			distances, c := must(index.Distances(nil, dense.Row(x, 99))), searchCase{model: model, queries: x, codes: codes}
			for i := range decoded.Rows {
				got := dense.Row(decoded, i)
				if dense.SquaredDistance(got, decodeByWeights(w, codes.Row(i))) > 1e-8*math.Pow(dense.Norm(got), 2) || metric == hashing.Cosine && math.Abs(dense.Norm(got)-1) > 1e-5 {
					t.Fatalf("%s, %d dimensions: row %d decodes to %v, and by the weights to %v", metric, dim, i, got, decodeByWeights(w, codes.Row(i)))
				}
				if want := c.codeDistance(t, 99, i); math.Abs(distances[i]-want) > 1e-4*(math.Abs(want)+math.Pow(dense.Norm(got), 2)) {
					t.Fatalf("%s, %d dimensions: row %d is at %v, want %v", metric, dim, i, distances[i], want)
				}
			}
		}
	}
}

func TestCellsResumeFromAnyStepOnAnyNumberOfCores(t *testing.T) {
	x, path := patches(900, 14), filepath.Join(t.TempDir(), "checkpoint")
	var checkpoints []*hashing.Checkpoint
	want := stored(train(t, x, hashing.Options{
		Bits: 18, Mode: hashing.Quantize, Metric: hashing.InnerProduct, Cells: 16, Iterations: 20, CheckpointEvery: time.Nanosecond,
		Progress: func(hashing.Step) { time.Sleep(time.Millisecond) },
		Checkpoint: func(c *hashing.Checkpoint) error {
			checkpoints = append(checkpoints, c)
			return nil
		},
	}))
	if len(checkpoints) < 5 {
		t.Fatalf("got only %d checkpoints", len(checkpoints))
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, c := range checkpoints {
		runtime.GOMAXPROCS(1 + i%3)
		must(0, c.Save(path))
		options := c.Options()
		if options.Resume = must(hashing.LoadCheckpoint(path)); !bytes.Equal(stored(train(t, x, options)), want) {
			t.Errorf("resuming after step %d gives another model", len(c.History()))
		}
	}
}

func TestCodesThatNameNoCellAreRefused(t *testing.T) {
	model := train(t, vectors(100, 6), hashing.Options{Bits: 12, Mode: hashing.Quantize, Cells: 5, Iterations: 1})
	_, err := model.Decode(hashing.Codes{Bits: 12, Data: []byte{0, 0, 0xe0, 0}})
	wantError(t, err, "code 1: it names cell 7, but the model has 5 cells")
	wantError(t, model.NewIndex().Add(t.Context(), hashing.Codes{Bits: 12, Data: []byte{0xe0, 0}}, nil), "names cell 7")
}
