package hashing_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/fashion"
	"github.com/bahash/bahash/internal/kernel/dense"
)

func TestGainOverITQ(t *testing.T) {
	skipIfShort(t)
	base, queries := fashion.Load()
	truth := must(eval.Neighbors(t.Context(), base, queries, 10, hashing.L2))
	misses := func(options hashing.Options) float64 {
		options.Bits, options.Seed = 32, 1
		return 1 - must(eval.Evaluate(t.Context(), train(t, base, options), base, queries, eval.Options{Truth: truth})).Recall(100)
	}
	itq, hash, quantize := misses(hashing.Options{Method: hashing.ITQ}), misses(hashing.Options{}), misses(hashing.Options{Mode: hashing.Quantize})
	if lsh := misses(hashing.Options{Method: hashing.LSH}); itq > lsh || hash > itq*2/3 || quantize > hash/2 {
		t.Errorf("shares of neighbours missed: LSH %.3f, ITQ %.3f, hash %.3f, quantize %.3f", lsh, itq, hash, quantize)
	}
}

func changed(x hashing.Matrix, change func(i, j int, v float32) float32) hashing.Matrix {
	x = dense.Clone(x)
	for k, v := range x.Data {
		x.Data[k] = change(k/x.Cols, k%x.Cols, v)
	}
	return x
}

// relativeError is the reconstruction error as a share of the variance.
func relativeError(t *testing.T, model *hashing.Model, x hashing.Matrix) float64 {
	return must(eval.Evaluate(t.Context(), model, x, dense.Rows(x, 0, 1), eval.Options{})).RelativeError
}

func TestAwkwardDataTrains(t *testing.T) {
	skipIfShort(t)
	x := vectors(120, 6)
	for name, x := range map[string]hashing.Matrix{
		"one row":           vectors(1, 6),
		"two rows":          vectors(2, 6),
		"one column":        vectors(120, 1),
		"fewer rows":        vectors(12, 70),
		"strided":           dense.Cols(vectors(120, 9), 1, 7),
		"zeros":             dense.New(30, 6),
		"equal rows":        changed(x, func(_, j int, _ float32) float32 { return float32(j) + 0.1 }),
		"duplicate rows":    changed(x, func(i, j int, _ float32) float32 { return dense.Row(x, i%3)[j] }),
		"constant columns":  changed(x, func(_, j int, v float32) float32 { return []float32{1.7e9, v}[j%2] }),
		"duplicate columns": changed(x, func(i, _ int, _ float32) float32 { return dense.Row(x, i)[0] }),
		"bytes":             changed(x, func(_, _ int, v float32) float32 { return float32(uint8(int(v * 16))) }),
	} {
		for _, options := range []hashing.Options{
			{}, {Metric: hashing.Cosine}, {Mode: hashing.Quantize}, {Mode: hashing.Quantize, Metric: hashing.Cosine},
			{Method: hashing.ITQ}, {Method: hashing.PCA}, {Method: hashing.LSH}, {Hidden: 5},
			{Mode: hashing.Quantize, Cells: min(x.Rows, 5)}, {Mode: hashing.Quantize, Cells: min(x.Rows, 5), Metric: hashing.Cosine},
		} {
			t.Run(fmt.Sprint(name, "/", options.Mode, options.Method, options.Metric, options.Cells, options.Hidden), func(t *testing.T) {
				options.Bits, options.Iterations = 21, 4
				model := must(hashing.Read(bytes.NewReader(stored(train(t, x, options)))))
				if got := relativeError(t, model, x); !(got < 0.7) {
					t.Errorf("the error is %v of the variance", got)
				}
			})
		}
	}
}

func TestAFewWildValuesDoNoHarm(t *testing.T) {
	skipIfShort(t)
	clean, wild := vectors(1000, 12), vectors(1000, 12)
	dense.Row(wild, 0)[3], dense.Row(wild, 500)[0], dense.Row(wild, 999)[7] = -9999, -9999, 1e38
	for _, mode := range modes {
		options := hashing.Options{Bits: 24, Mode: mode, Iterations: 4}
		model := train(t, wild, options)
		if got, want := relativeError(t, model, clean), relativeError(t, train(t, clean, options), clean); got > 1.2*want || model.TrainingRows() != 997 {
			t.Errorf("%s: trained on %d rows, the error is %v, and without the wild values %v", mode, model.TrainingRows(), got, want)
		}
	}
}

func TestQuantizingSeesInsideTightClusters(t *testing.T) {
	x := changed(vectors(1000, 16), func(i, j int, v float32) float32 { return v + 1000*float32((i%5)>>(j%3)&1) })
	model := train(t, x, hashing.Options{Bits: 32, Mode: hashing.Quantize, Iterations: 6, NoTuning: true})
	if r := must(eval.Evaluate(t.Context(), model, x, dense.Rows(x, 0, 50), eval.Options{})); r.Recall(30) < 0.8 {
		t.Errorf("recall 10@30 is %.3f, with %d distinct codes", r.Recall(30), r.Codes.Distinct)
	}
}

func TestTrainNeedsVectors(t *testing.T) {
	_, err := hashing.Train(t.Context(), hashing.Matrix{}, hashing.Options{})
	wantError(t, err, "no vectors")
}

func TestEveryLengthOfCode(t *testing.T) {
	x, lengths := vectors(60, 10), []int{1, 7, 8, 9, 65, 300, hashing.MaxBits}
	if testing.Short() {
		lengths = lengths[:5]
	}
	for _, mode := range modes {
		for _, bits := range lengths {
			model := train(t, x, hashing.Options{Bits: bits, Mode: mode, Iterations: 1, NoTuning: bits == hashing.MaxBits})
			codes := must(model.Encode(t.Context(), x))
			if codes.Len() != x.Rows || len(codes.Row(0)) != (bits+7)/8 {
				t.Fatalf("%s, %d bits: got %d codes of %d bytes", mode, bits, codes.Len(), len(codes.Row(0)))
			}
			for i := range x.Rows {
				if code := codes.Row(i); code[len(code)-1]&(1<<(8*len(code)-bits)-1) != 0 {
					t.Fatalf("%s, %d bits: the code %x has padding that is not 0", mode, bits, code)
				}
			}
			if got := relativeError(t, model, x); !(got < max(0.1, math.Pow(0.92, float64(bits)))) {
				t.Errorf("%s, %d bits: the error is %v of the variance", mode, bits, got)
			}
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	x := vectors(400, 8)
	for _, mode := range modes {
		options := hashing.Options{Bits: 16, Mode: mode, Iterations: 4}
		model := train(t, x, options)
		want := must(model.Encode(t.Context(), x))
		for _, scale := range []float32{0x1p-60, 0x1p-30, 0x1p30, 0x1p60} {
			times := func(_, _ int, v float32) float32 { return v * scale }
			scaled := changed(x, times)
			other := train(t, scaled, options)
			// Near the ends of float32 the z-step rounds its own scale otherwise, and so may break a tie
			// otherwise. Stored models' codes depend on that, so there the decoders and errors must agree.
			if mode == hashing.Quantize && max(scale, 1/scale) > 0x1p30 {
				same := must(other.Encode(t.Context(), scaled))
				copy(same.Data, want.Data)
				if !slices.Equal(must(other.Decode(same)).Data, changed(must(model.Decode(want)), times).Data) {
					t.Errorf("scaling by %g changes the decoder", scale)
				}
				if ratio := relativeError(t, other, scaled) / relativeError(t, model, x); !(math.Abs(ratio-1) < 0.01) {
					t.Errorf("scaling by %g changes the error %v times", scale, ratio)
				}
			} else if got := must(other.Encode(t.Context(), scaled)); !bytes.Equal(got.Data, want.Data) {
				t.Errorf("%s: scaling by %g changes the codes", mode, scale)
			}
		}
	}
}

func TestTheSeedAloneDecidesTheModel(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	x := vectors(900, 12)
	for _, mode := range modes {
		var files [][]byte
		for _, c := range []struct{ threads, seed int }{{1, 1}, {5, 1}, {5, 2}} {
			runtime.GOMAXPROCS(c.threads)
			model := train(t, x, hashing.Options{Bits: 20, Mode: mode, Iterations: 3, Seed: uint64(c.seed), MaxRows: 800})
			if files = append(files, stored(model)); model.TrainingRows() != 800 {
				t.Errorf("%s: trained on %d rows, want 800", mode, model.TrainingRows())
			}
		}
		if !bytes.Equal(files[0], files[1]) || bytes.Equal(files[1], files[2]) {
			t.Errorf("%s: the threads change the model, or the seed does not", mode)
		}
	}
	if !slices.Equal(x.Data, vectors(900, 12).Data) {
		t.Error("training changed the vectors")
	}
}

func TestProgressShowsEachStep(t *testing.T) {
	for _, c := range []struct {
		options hashing.Options
		want    []hashing.Stage
	}{
		{hashing.Options{}, []hashing.Stage{hashing.StageStart, hashing.StageAutoencoder, hashing.StageTuning}},
		{hashing.Options{NoTuning: true}, []hashing.Stage{hashing.StageStart, hashing.StageAutoencoder}},
		{hashing.Options{Iterations: -1}, []hashing.Stage{hashing.StageStart, hashing.StageTuning}},
	} {
		var steps []hashing.Step
		var stages []hashing.Stage
		c.options.Bits, c.options.Progress = 16, func(s hashing.Step) {
			steps, stages = append(steps, s), append(stages, s.Stage)
			if s.Recall <= 0 || s.Stage == hashing.StageAutoencoder && (s.Penalty <= 0 || s.Error <= 0 || s.SolverIterations < 1) {
				t.Errorf("a figure is missing from %+v", s)
			}
		}
		history := train(t, vectors(300, 20), c.options).History()
		if stages = slices.Compact(stages); !slices.Equal(stages, c.want) || !slices.Equal(history, steps) {
			t.Errorf("got the stages %v, want %v; the model keeps %d of %d steps", stages, c.want, len(history), len(steps))
		}
	}
}

func TestTrainRefusesBadInput(t *testing.T) {
	x := vectors(20, 3)
	for _, c := range []struct {
		want    string
		x       hashing.Matrix
		options hashing.Options
	}{
		{"bits is 2049", x, hashing.Options{Bits: 2049}},
		{`mode is "pq"`, x, hashing.Options{Mode: "pq"}},
		{`metric is "l1"`, x, hashing.Options{Metric: "l1"}},
		{"needs method ba", x, hashing.Options{Mode: hashing.Quantize, Method: hashing.ITQ}},
		{"quantize mode only", x, hashing.Options{Effort: 3}},
		{"no vectors", hashing.Matrix{}, hashing.Options{}},
		{"too few for 21 rows", hashing.Matrix{Rows: 21, Cols: 3, Stride: 3, Data: x.Data}, hashing.Options{}},
		{"rescale", changed(x, func(_, _ int, v float32) float32 { return v * 1e36 }), hashing.Options{}},
	} {
		_, err := hashing.Train(t.Context(), c.x, c.options)
		wantError(t, err, c.want)
	}
	dense.Row(x, 17)[2] = float32(math.NaN())
	_, err := hashing.Train(t.Context(), x, hashing.Options{})
	if bad := new(hashing.RowError); !errors.As(err, &bad) || bad.Row != 17 {
		t.Errorf("got %v, want an error in row 17", err)
	}
	_, err = hashing.FromRows([][]float32{{1, 2}, {3}})
	wantError(t, err, "row 1: has 1 values")
}
