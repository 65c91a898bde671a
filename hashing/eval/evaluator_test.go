package eval

import (
	"errors"
	"math"
	"math/bits"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/bahash/bahash/hashing"
	metrics "github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var base, queries = gaussian(baseBlock+200, 8, 1), gaussian(70, 8, 2)

func trained(t *testing.T, opts hashing.Options) *hashing.Model {
	if opts.Method = hashing.LSH; opts.Mode == hashing.Quantize {
		opts.Method, opts.Iterations, opts.Effort, opts.NoTuning = hashing.BA, 2, 1, true
	}
	return must(hashing.Train(t.Context(), dense.Rows(base, 0, 200), opts))
}

func TestHashFiguresAgainstBruteForce(t *testing.T) {
	for _, opts := range []hashing.Options{{Bits: 11}, {Bits: 70, Metric: hashing.Cosine}} {
		model := trained(t, opts)
		r := must(Evaluate(t.Context(), model, base, queries, Options{}))
		codes, queryCodes := must(model.Encode(t.Context(), base)), must(model.Encode(t.Context(), queries))
		radius, n := opts.Bits/10, float64(queries.Rows)

		var want Radius
		var recall float64
		for q, truth := range bruteNeighbors(base, queries, 10, opts.Metric) {
			distances := make([]int, base.Rows)
			var found, hits float64
			for i := range distances {
				for j, b := range codes.Row(i) {
					distances[i] += bits.OnesCount8(b ^ queryCodes.Row(q)[j])
				}
				if distances[i] <= radius {
					found++
				}
			}
			// The first 100 are those nearer than the hundredth, and some of those that tie with it.
			sorted := slices.Sorted(slices.Values(distances))
			nearer, _ := slices.BinarySearch(sorted, sorted[99])
			asNear, _ := slices.BinarySearch(sorted, sorted[99]+1)
			for _, row := range truth {
				if distances[row] <= radius {
					hits++
				}
				if distances[row] < sorted[99] {
					recall += 0.1 / n
				} else if distances[row] == sorted[99] {
					recall += 0.1 / n * float64(100-nearer) / float64(asNear-nearer)
				}
			}
			want.Precision += hits / max(found, 1) / n
			want.Recall += hits / 10 / n
			want.Found += found / n
			want.Empty += (1 - min(found, 1)) / n
		}
		got := must(r.Within(radius))
		near(t, "recall 10@100", r.Recall(100), recall, 1e-9)
		near(t, "precision within the radius", got.Precision, want.Precision, 1e-9)
		near(t, "recall within the radius", got.Recall, want.Recall, 1e-9)
		near(t, "codes found", got.Found, want.Found, 1e-9)
		near(t, "empty answers", got.Empty, want.Empty, 1e-9)
		near(t, "recall within any radius", must(r.Within(math.MaxInt)).Recall, 1, 0)
	}
}

func TestQuantizeFiguresAgainstSearch(t *testing.T) {
	for _, metric := range []hashing.Metric{hashing.L2, hashing.Cosine} {
		model := trained(t, hashing.Options{Bits: 36, Mode: hashing.Quantize, Metric: metric})
		r := must(Evaluate(t.Context(), model, base, queries, Options{}))
		if r.Codes.Distinct != base.Rows {
			t.Fatal("the codes tie, so search's order is no oracle")
		}
		codes, index := must(model.Encode(t.Context(), base)), model.NewIndex()
		if err := index.Add(t.Context(), codes, nil); err != nil {
			t.Fatal(err)
		}
		reranked := must(index.Search(t.Context(), queries, hashing.SearchOptions{Rerank: hashing.InMemory(base), Shortlist: 12}))
		lists := bruteNeighbors(must(model.Decode(codes)), metrics.Metric(metric).Apply(queries), base.Rows, hashing.L2)
		var recall, afterReranking, mAP float64
		n := float64(queries.Rows)
		for q, truth := range bruteNeighbors(base, queries, 10, metric) {
			hits, averagePrecision := listFigures(lists[q], truth)
			recall, mAP = recall+hits[10]/10/n, mAP+averagePrecision/n
			for _, found := range reranked[q] {
				if slices.Contains(truth, found.ID) {
					afterReranking += 0.1 / n
				}
			}
		}
		near(t, "recall 10@10", r.Recall(10), recall, 1e-9)
		near(t, "mAP", r.MAP, mAP, 1e-9)
		near(t, "recall after re-ranking", r.Recall(12), afterReranking, 1e-9)
		if _, err := r.Within(2); !errors.Is(err, hashing.ErrNotHamming) {
			t.Errorf("a radius gave %v", err)
		}
	}
}

func TestCodeStatsAndErrorAgainstGonum(t *testing.T) {
	base := dense.Clone(base)
	dense.Copy(base, dense.Rows(base, 500, 800)) // so that long codes repeat too
	for _, length := range []int{5, 67} {
		model := trained(t, hashing.Options{Bits: length})
		r := must(Evaluate(t.Context(), model, base, queries, Options{Correlation: true}))
		codes, n := must(model.Encode(t.Context(), base)), float64(base.Rows)

		z, shares := mat.NewDense(base.Rows, length, nil), map[string]float64{}
		z.Apply(func(i, j int, _ float64) float64 { return float64(codes.Row(i)[j/8] << (j % 8) >> 7) }, z)
		for i := range base.Rows {
			shares[string(codes.Row(i))] += 1 / n
		}
		var entropy, balance float64
		for _, p := range shares {
			entropy -= p * math.Log2(p)
		}
		var correlation mat.SymDense
		stat.CorrelationMatrix(&correlation, z, nil)
		for i := range length {
			p := stat.Mean(mat.Col(nil, i, z), nil)
			balance += 2 * min(p, 1-p) / float64(length)
			near(t, "a share of ones", r.Codes.Ones[i], p, 1e-12)
			for j := range length {
				near(t, "a correlation", r.Codes.Correlation[i][j], correlation.At(i, j), 1e-9)
			}
		}
		near(t, "balance", r.Codes.Balance, balance, 1e-9)
		near(t, "entropy", r.Codes.Entropy, entropy, 1e-9)
		near(t, "distinct codes", float64(r.Codes.Distinct), float64(len(shares)), 0)

		x, residual, variance := dense.Widen(base), new(mat.Dense), 0.0
		residual.Sub(x, dense.Widen(must(model.Decode(codes))))
		for j := range base.Cols {
			variance += stat.PopVariance(mat.Col(nil, j, x), nil)
		}
		want := math.Pow(mat.Norm(residual, 2), 2) / n
		near(t, "error", r.Error, want, 1e-9)
		near(t, "relative error", r.RelativeError, want/variance, 1e-9)
	}
}

func TestUselessCodesScoreChance(t *testing.T) {
	// Every code is the same, and the true neighbours are the first rows, which a search returns first.
	same := fill(1000, 8, func(int) float64 { return 1 })
	for _, mode := range []hashing.Mode{hashing.Hash, hashing.Quantize} {
		r := must(Evaluate(t.Context(), trained(t, hashing.Options{Bits: 8, Mode: mode}), same, queries, Options{}))
		near(t, "recall 10@100", r.Recall(100), 0.1, 1e-12)
		near(t, "precision at 10", r.Precision(10), 0.01, 1e-12)
		near(t, "entropy", r.Codes.Entropy, 0, 0)
		near(t, "balance", r.Codes.Balance, 0, 0)
		near(t, "relative error", r.RelativeError, 0, 0)
	}
}

func TestBatchesCoresAndCompanyChangeNothing(t *testing.T) {
	models := []*hashing.Model{
		trained(t, hashing.Options{Bits: 9}),
		trained(t, hashing.Options{Bits: 20, Metric: hashing.Cosine}),
		trained(t, hashing.Options{Bits: 12, Mode: hashing.Quantize}),
	}
	e := must(NewEvaluator(t.Context(), models, queries, Options{K: 3}))
	for lo := 0; lo < base.Rows; lo += 333 {
		if err := e.Add(t.Context(), dense.Rows(base, lo, min(lo+333, base.Rows))); err != nil {
			t.Fatal(err)
		}
	}
	together := must(e.Results(t.Context()))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(9))
	for i, model := range models {
		if !reflect.DeepEqual(together[i], must(Evaluate(t.Context(), model, base, queries, Options{K: 3}))) {
			t.Errorf("model %d has other results on its own", i)
		}
	}
}

func TestGivenTruth(t *testing.T) {
	model := trained(t, hashing.Options{Bits: 16})
	edited := func(edit func(rows []int64) []int64) [][]int64 {
		truth := bruteNeighbors(base, queries, 12, hashing.L2)
		truth[3] = edit(truth[3])
		return truth
	}
	truth := edited(slices.Clone)
	if !reflect.DeepEqual(must(Evaluate(t.Context(), model, base, queries, Options{Truth: truth})), must(Evaluate(t.Context(), model, base, queries, Options{}))) {
		t.Error("the exact truth gives other results than none")
	}
	foreign := bruteNeighbors(gaussian(base.Rows, 8, 3), queries, 4, hashing.L2)
	if r := must(Evaluate(t.Context(), model, base, queries, Options{Truth: foreign})); r.K != 4 || r.TruthAgreement > 0.05 {
		t.Errorf("another base's truth has K = %d and agreement %v", r.K, r.TruthAgreement)
	}
	for want, truth := range map[string][][]int64{
		"69 rows for 70 queries":  truth[1:],
		"row 3 lists 9 neighbour": edited(func(rows []int64) []int64 { return rows[:9] }),
		"row 3 lists -1":          edited(func(rows []int64) []int64 { return slices.Insert(rows, 4, -1) }),
		"twice":                   edited(func(rows []int64) []int64 { return slices.Insert(rows, 4, rows[0]) }),
		"row 3 lists 1224, but":   edited(func(rows []int64) []int64 { return slices.Insert(rows, 4, int64(base.Rows)) }),
	} {
		if _, err := Evaluate(t.Context(), model, base, queries, Options{Truth: truth}); !errors.Is(err, hashing.ErrTruth) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestBadInput(t *testing.T) {
	model, bad := trained(t, hashing.Options{Bits: 16}), dense.Clone(base)
	dense.Row(bad, baseBlock+5)[2] = float32(math.Inf(1))
	failure := func(model *hashing.Model, base, queries hashing.Matrix, k int) error {
		_, err := Evaluate(t.Context(), model, base, queries, Options{K: k})
		return err
	}
	if row, ok := errors.AsType[*hashing.RowError](failure(model, bad, queries, 0)); !ok || row.Row != baseBlock+5 {
		t.Errorf("infinity in the base gave %v", row)
	}
	for name, err := range map[string]error{
		"no model":      failure(nil, base, queries, 0),
		"empty model":   failure(new(hashing.Model), base, queries, 0),
		"no base":       failure(model, hashing.Matrix{}, queries, 0),
		"no queries":    failure(model, base, hashing.Matrix{}, 0),
		"bad query":     failure(model, base, bad, 0),
		"base width":    failure(model, gaussian(5, 7, 1), queries, 0),
		"query width":   failure(model, base, gaussian(5, 7, 1), 0),
		"negative K":    failure(model, base, queries, -1),
		"short of data": failure(model, hashing.Matrix{Rows: 2, Cols: 8, Stride: 8}, queries, 0),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if r := must(Evaluate(t.Context(), model, dense.Rows(base, 0, 3), queries, Options{K: math.MaxInt})); r.K != 3 || r.Recall(10) != 1 {
		t.Errorf("a base of 3 rows gave K = %d and recall %v", r.K, r.Recall(10))
	}
}
