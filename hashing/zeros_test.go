package hashing_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// kinds is one set of options for each kind of code.
var kinds = map[string]hashing.Options{
	"hash":     {Iterations: 2},
	"hidden":   {Iterations: 2, Hidden: 8},
	"quantize": {Iterations: 2, Mode: hashing.Quantize},
	"cells":    {Iterations: 2, Mode: hashing.Quantize, Cells: 4},
}

const zeroEvery = 20

func withZeros(x hashing.Matrix) hashing.Matrix {
	return changed(x, func(i, _ int, v float32) float32 { return v * float32(min(i%zeroEvery, 1)) })
}

// cone returns rows about a common offset, as most embeddings lie, and some more as queries.
func cone(rows, dim int, offset float32) (base, queries hashing.Matrix) {
	x := changed(dense.Gaussian(rows+400, dim, rand.New(rand.NewPCG(3, 3))), func(_, _ int, v float32) float32 { return v + offset })
	return dense.Rows(x, 0, rows), dense.Rows(x, rows, x.Rows)
}

func indexOf(t *testing.T, model *hashing.Model, codes hashing.Codes) *hashing.Index {
	index := model.NewIndex()
	wantNoError(t, index.Add(t.Context(), codes, nil))
	return index
}

// In many dimensions the nearest cosines are below ½, so by Euclidean distance a zero vector is the nearest of all.
func TestZeroVectorsDoNotCrowdTheResults(t *testing.T) {
	skipIfShort(t)
	for name, options := range kinds {
		for _, offset := range []float32{0, 2} {
			base, queries := cone(300, 64, offset)
			base, options.Bits, options.Metric = withZeros(base), 48, hashing.Cosine
			model := train(t, base, options)
			if model.TrainingRows() != base.Rows-base.Rows/zeroEvery {
				t.Errorf("%s: trained on %d rows", name, model.TrainingRows())
			}
			for way, index := range map[string]*hashing.Index{"plain": model.NewIndex(), "asymmetric": model.NewAsymmetricIndex()} {
				wantNoError(t, index.Add(t.Context(), must(model.Encode(t.Context(), base)), nil))
				found := slices.Concat(must(index.Search(t.Context(), queries, hashing.SearchOptions{}))...)
				results := len(found)
				zeros := len(slices.DeleteFunc(found, func(n hashing.Neighbor) bool { return n.Row%zeroEvery != 0 }))
				if zeros > 0 && options.Mode != hashing.Quantize || zeros > 2*results/zeroEvery {
					t.Errorf("%s, %s, offset %v: %d of %d results are zero vectors", name, way, offset, zeros, results)
				}
			}
		}
	}
}

func TestHashCodesOfZeroVectorsRankLast(t *testing.T) {
	base, queries := cone(300, 64, 0)
	model := train(t, base, hashing.Options{Bits: 60, Metric: hashing.Cosine, Method: hashing.ITQ})
	codes := must(model.Encode(t.Context(), withZeros(base)))
	for way, index := range map[string]*hashing.Index{"plain": model.NewIndex(), "asymmetric": model.NewAsymmetricIndex()} {
		// Ids that repeat must not take a zero vector's fellows with it.
		wantNoError(t, index.Add(t.Context(), codes, make([]int64, base.Rows)))
		wantNoError(t, index.Add(t.Context(), codes, nil))
		const k = 2 * (300 - 300/zeroEvery)
		for q, found := range must(index.Search(t.Context(), dense.Rows(queries, 0, 20), hashing.SearchOptions{K: k + 1})) {
			distances := must(index.Distances(nil, dense.Row(queries, q)))
			for rank, n := range found {
				if (n.Row%zeroEvery == 0) != (rank == k) || math.Abs(n.Distance-distances[n.Row]) > 1e-4 {
					t.Fatalf("%s: rank %d is %+v, whose distance is %v", way, rank, n, distances[n.Row])
				}
			}
		}
	}
	index := indexOf(t, model, codes)
	within := slices.Concat(must(index.Within(t.Context(), queries, 30, hashing.SearchOptions{}))...)
	if slices.ContainsFunc(within, func(n hashing.Neighbor) bool { return n.Row%zeroEvery == 0 }) {
		t.Error("a zero vector lies within the radius")
	}
}

// The rows lie about an offset, so one that points the other way has the zero vector's code.
func TestARowWithTheCodeOfZeroIsStillFound(t *testing.T) {
	base, _ := cone(300, 64, 2)
	model := train(t, base, hashing.Options{Bits: 64, Metric: hashing.Cosine, Method: hashing.ITQ})
	opposite := dense.New(2, 64)
	for i := range base.Rows {
		unit := make([]float32, 64)
		dense.Unit(unit, dense.Row(base, i))
		dense.Axpy(dense.Row(opposite, 0), -1, unit)
	}
	codes := must(model.Encode(t.Context(), opposite))
	if !bytes.Equal(codes.Row(0), codes.Row(1)) {
		t.Fatalf("the row has the code %x, and zero %x", codes.Row(0), codes.Row(1))
	}
	found := must(indexOf(t, model, codes).Search(t.Context(), dense.Rows(opposite, 0, 1), hashing.SearchOptions{K: 1}))
	if found[0][0] != (hashing.Neighbor{}) {
		t.Errorf("got %+v, want row 0 at distance 0", found[0][0])
	}
}

func TestQuantizeCodesOfZeroVectorsAreToldFromAllOthers(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		bits, dim int
		offset    float32
	}{{16, 4, 0}, {32, 64, 0}, {64, 40, 2}, {64, 40, 8}, {160, 200, 0}, {160, 24, 1}} {
		base, queries := cone(400, c.dim, c.offset)
		model := train(t, base, hashing.Options{Bits: c.bits, Mode: hashing.Quantize, Metric: hashing.Cosine, Iterations: 2, NoTuning: c.bits > 64})
		base = withZeros(base)
		for _, effort := range []int{1, 8} {
			codes := must(must(model.WithEffort(effort)).Encode(t.Context(), base))
			index, decoded := indexOf(t, model, codes), must(model.Decode(codes))
			const asked = 40
			mean := 0.0
			for query := range asked {
				unit := make([]float32, c.dim)
				dense.Unit(unit, dense.Row(queries, query))
				distances := must(index.Distances(nil, unit))
				mean += distances[0] / asked
				for row, d := range distances {
					if want := dense.SquaredDistance(unit, dense.Row(decoded, row)); row%zeroEvery != 0 && math.Abs(d-want) > 1e-4 {
						t.Fatalf("%+v: row %d lies at %.3f, want %.3f", c, row, d, want)
					}
				}
			}
			if math.Abs(mean-2) > 0.15 {
				t.Errorf("%+v, effort %d: zero vectors lie at %.3f on average, want 2", c, effort, mean)
			}
		}
	}
}

func TestExactDistancesTakeAZeroVectorAsCosineZero(t *testing.T) {
	base := must(hashing.FromRows([][]float32{{0, 0}, {-1, 1}, {1, 3}, {-1, 7}, {2, 0}}))
	queries := must(hashing.FromRows([][]float32{{7, 0}, {0, 0}}))
	rows := [][]int64{{4, 2, 0, 3, 1}, {0, 1, 2, 3, 4}}
	cosines := [][]float64{{1, 1 / math.Sqrt(10), 0, -1 / math.Sqrt(50), -1 / math.Sqrt(2)}, {0, 0, 0, 0, 0}}
	if got := must(eval.Neighbors(t.Context(), base, queries, 5, hashing.Cosine)); fmt.Sprint(got) != fmt.Sprint(rows) {
		t.Errorf("the truth is %v, want %v", got, rows)
	}
	for _, options := range kinds {
		options.Bits, options.Metric = 8, hashing.Cosine
		model := train(t, vectors(50, 2), options)
		index := indexOf(t, model, must(model.Encode(t.Context(), base)))
		found, err := index.Search(t.Context(), queries, hashing.SearchOptions{Rerank: hashing.InMemory(base)})
		checkNeighbors(t, found, err, func(q int) (want []hashing.Neighbor) {
			for i, row := range rows[q] {
				want = append(want, hashing.Neighbor{Row: int(row), ID: row, Distance: 2 - 2*cosines[q][i]})
			}
			return want
		})
	}
}

func TestTrainWarnsOfRowsThatTeachLittle(t *testing.T) {
	x := vectors(100, 6)
	repeated := func(n int) hashing.Matrix {
		return changed(x, func(i, j int, _ float32) float32 { return dense.Row(x, i%n)[j] })
	}
	for _, c := range []struct {
		x      hashing.Matrix
		metric hashing.Metric
		want   []string
	}{
		{vectors(1, 6), hashing.L2, []string{"only one row"}},
		{repeated(1), hashing.L2, []string{"all 100 rows are equal"}},
		{vectors(31, 6), hashing.L2, []string{"31 distinct rows are too few for 16 bits"}},
		{repeated(7), hashing.L2, []string{"7 distinct rows are too few for 16 bits"}},
		{vectors(32, 6), hashing.L2, nil},
		{withZeros(x), hashing.L2, nil},
		{withZeros(x), hashing.Cosine, []string{"5 of 100 rows"}},
		{dense.New(9, 6), hashing.Cosine, []string{"all 9 rows are equal", "9 of 9 rows"}},
	} {
		for _, options := range []hashing.Options{{}, {Mode: hashing.Quantize}, {Method: hashing.ITQ}} {
			var got []string
			options.Bits, options.Metric, options.Iterations, options.NoTuning = 16, c.metric, 1, true
			options.Warn = func(message string) { got = append(got, message) }
			if train(t, c.x, options); !slices.EqualFunc(got, c.want, strings.Contains) {
				t.Errorf("%s%s: got the warnings %q, want %q", options.Mode, options.Method, got, c.want)
			}
		}
	}
}

// The stored checkpoint is from a release that trained on zero vectors too.
func TestResumingKeepsToItsRows(t *testing.T) {
	x, path := withZeros(storedVectors()), filepath.Join(t.TempDir(), "checkpoint")
	resumed := func(path string) *hashing.Model {
		c := must(hashing.LoadCheckpoint(path))
		options := c.Options()
		options.Resume = c
		return train(t, x, options)
	}
	const old = "testdata/zeros/v1.checkpoint"
	if rows := resumed(old).TrainingRows(); rows != x.Rows {
		t.Errorf("a checkpoint of version 1 goes on with %d of its %d rows", rows, x.Rows)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := must(hashing.LoadCheckpoint(old)).Options()
	want := stored(train(t, x, options))
	options.Progress, options.Checkpoint = func(hashing.Step) { cancel() }, func(c *hashing.Checkpoint) error { return c.Save(path) }
	if _, err := hashing.Train(ctx, x, options); !errors.Is(err, context.Canceled) || !bytes.Equal(stored(resumed(path)), want) {
		t.Errorf("after %v, resuming gives another model", err)
	}
}
