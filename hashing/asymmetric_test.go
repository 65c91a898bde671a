package hashing_test

import (
	"errors"
	"math"
	"testing"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/fashion"
	"github.com/bahash/bahash/internal/kernel/dense"
)

func bothRecalls(t *testing.T, model *hashing.Model, base, queries hashing.Matrix) (hamming, asymmetric float64) {
	recall := func(opts eval.Options) float64 {
		return must(eval.Evaluate(t.Context(), model, base, queries, opts)).Recall(100)
	}
	return recall(eval.Options{}), recall(eval.Options{Asymmetric: true})
}

// On these pixels the decoder alone ranks worse than Hamming distance does.
func TestAsymmetricSearchMissesFewerNeighbours(t *testing.T) {
	skipIfShort(t)
	base, queries := fashion.Load()
	model := train(t, dense.Rows(base, 0, 2000), hashing.Options{Bits: 32, Iterations: -1})
	if hamming, asymmetric := bothRecalls(t, model, base, queries); 1-asymmetric > 0.8*(1-hamming) {
		t.Errorf("recall is %.3f by Hamming distance, and %.3f asymmetric", hamming, asymmetric)
	}
}

// The queries lie far outside the rows' span, where the hash functions are arbitrary.
func TestAsymmetricSearchServesAnotherModality(t *testing.T) {
	skipIfShort(t)
	base := must(datasets.Load("testdata/other-modality.npy", datasets.Options{}))
	queries := must(datasets.Load("testdata/other-modality.queries.npy", datasets.Options{}))
	for _, options := range []hashing.Options{{}, {Metric: hashing.Cosine, Bits: 32}, {Hidden: 32, Bits: 32, Iterations: -1}, {Method: hashing.ITQ}} {
		if hamming, asymmetric := bothRecalls(t, train(t, base, options), base, queries); asymmetric < 0.95 {
			t.Errorf("%+v: recall is %.3f by Hamming distance, and %.3f asymmetric", options, hamming, asymmetric)
		}
	}
}

// The rows alone would leave the decoder arbitrary for all codes but theirs.
func TestAsymmetricSearchServesAModelWithMoreBitsThanRows(t *testing.T) {
	skipIfShort(t)
	base := must(datasets.Load("testdata/other-modality.npy", datasets.Options{}))
	queries := must(datasets.Load("testdata/other-modality.queries.npy", datasets.Options{}))
	for _, options := range []hashing.Options{{}, {Method: hashing.LSH, Metric: hashing.Cosine}, {Hidden: 16, Iterations: -1}} {
		options.Bits = 128
		model := train(t, dense.Rows(base, 0, 120), options)
		got := must(eval.Evaluate(t.Context(), model, dense.Rows(base, 120, base.Rows), queries, eval.Options{Asymmetric: true}))
		if got.Recall(100) < 0.9 || got.RelativeError > 0.2 {
			t.Errorf("%+v: recall is %.3f, and the error %.3f of the variance", options, got.Recall(100), got.RelativeError)
		}
	}
}

func TestAsymmetricSearchIsExactAndRescoreAgrees(t *testing.T) {
	eachSearchCase(t, func(t *testing.T, c searchCase) {
		index := c.model.NewAsymmetricIndex()
		if err := index.Add(t.Context(), c.codes, nil); err != nil {
			t.Fatal(err)
		}
		found, err := index.Search(t.Context(), c.queries, hashing.SearchOptions{K: 20})
		checkNeighbors(t, found, err, func(query int) (all []hashing.Neighbor) {
			for row := range c.base.Rows {
				one := hashing.Codes{Bits: c.codes.Bits, Data: c.codes.Row(row)}
				all = append(all, hashing.Neighbor{Row: row, ID: int64(row), Distance: must(c.model.Rescore(t.Context(), dense.Row(c.queries, query), one))[0]})
			}
			return sortNeighbors(all)[:20]
		})
		if _, err = index.Within(t.Context(), c.queries, 2, hashing.SearchOptions{}); err == nil {
			t.Error("an asymmetric index took a radius in bits")
		}
	})
}

func TestOnlyBitsThatDifferAreCharged(t *testing.T) {
	model, x := must(hashing.Load("testdata/v1/hash.bahash")), storedVectors()
	codes := must(model.Encode(t.Context(), x))
	decoded := must(model.Decode(codes))
	for row, distance := range must(model.Rescore(t.Context(), dense.Row(x, 0), codes)) {
		charge, same := distance-dense.SquaredDistance(dense.Row(x, 0), dense.Row(decoded, row)), string(codes.Row(row)) == string(codes.Row(0))
		if same != (math.Abs(charge) < 1e-3) || charge < -1e-3 {
			t.Errorf("row %d: the codes are %x and %x, and the charge is %v", row, codes.Row(0), codes.Row(row), charge)
		}
	}
}

func TestRescoreRefusesBadInput(t *testing.T) {
	model, x := must(hashing.Load("testdata/v1/hash.bahash")), storedVectors()
	codes := must(model.Encode(t.Context(), x))
	_, err := model.Rescore(t.Context(), make([]float32, 5), codes)
	wantError(t, err, "5 dimensions")
	_, err = model.Rescore(t.Context(), []float32{0, 0, float32(math.NaN()), 0, 0, 0}, codes)
	wantError(t, err, "NaN")
	_, err = new(hashing.Model).Rescore(t.Context(), nil, codes)
	wantError(t, err, "the model is empty")
	for _, d := range must(model.Rescore(t.Context(), []float32{3e38, -3e38, 3e38, 3e38, 0, 0}, codes)) {
		if !(d > 0) || math.IsInf(d, 0) {
			t.Fatalf("a huge query is at the distance %v", d)
		}
	}
	codes.Fingerprint[0]++
	if _, err = model.Rescore(t.Context(), dense.Row(x, 0), codes); !errors.Is(err, hashing.ErrOtherModel) {
		t.Errorf("got %v for another model's codes", err)
	}
}
