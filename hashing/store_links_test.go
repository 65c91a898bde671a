package hashing_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/bahash/bahash/bench/hard"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// sheet returns rows that fill a few directions evenly, so that their neighbours lie in many cells.
func sheet(rows int, seed uint64) hashing.Matrix {
	const directions, dim = 14, 64
	x := dense.New(rows, dim)
	dense.Mul(x, gaussian(rows, directions, seed), gaussian(directions, dim, 77))
	return x
}

func measureStore(t *testing.T, s *hashing.Store[int64], queries hashing.Matrix, opts hashing.StoreSearch[int64]) hashing.Measurement {
	return must(s.Measure(t.Context(), queries, must(s.Truth(t.Context(), queries, opts)), opts))
}

// phrases returns sums of two of more words than there are cells, so that rows with the same word lie in many of those.
func phrases(rows int, seed uint64) hashing.Matrix {
	x, words, random := gaussian(rows, 128, seed), gaussian(3000, 128, 77), rand.New(rand.NewPCG(seed, 1))
	for i := range 2 * rows {
		dense.Axpy(dense.Row(x, i/2), float32(4-i%2), dense.Row(words, random.IntN(words.Rows)))
	}
	return x
}

func TestLinksAreMadeWhereTheyPay(t *testing.T) {
	skipIfShort(t)
	queries := phrases(500, 2)
	for rows, linked := range map[int]bool{5000: false, 100_000: true} {
		s, _ := built(t, phrases(rows, 1), hashing.StoreOptions{Metric: hashing.Cosine})
		if got := measureStore(t, s, queries, hashing.StoreSearch[int64]{}); got.Recall < 0.94 || got.Linked > 0 != linked {
			t.Errorf("%d rows: got %+v", rows, got)
		}
	}
}

// pairsOf returns means of two rows each.
func pairsOf(x hashing.Matrix, n int) hashing.Matrix {
	pairs, random := dense.New(n, x.Cols), rand.New(rand.NewPCG(1, 1))
	for i := range 2 * n {
		dense.Axpy(dense.Row(pairs, i/2), 0.5, dense.Row(x, random.IntN(x.Rows)))
	}
	return pairs
}

func TestStatedRecallHoldsAlongLinks(t *testing.T) {
	skipIfShort(t)
	hashing.UseLinks(t)
	ctx, x, queries := t.Context(), sheet(20_000, 1), sheet(400, 2)
	pairs, attributes := pairsOf(x, 400), make([]hashing.Attributes, x.Rows)
	for row := range x.Rows {
		if attributes[row] = hashing.Attributes(fmt.Sprintf(`{"side": %t}`, x.Data[row*x.Cols] > 0)); row%500 == 0 {
			clear(dense.Row(x, row))
		}
	}
	for _, metric := range []hashing.Metric{hashing.L2, hashing.Cosine, hashing.InnerProduct} {
		s, _ := built(t, x, hashing.StoreOptions{Metric: metric}, attributes...)
		check(s.Verify(ctx))
		wantRecall(t, s, must(hard.NewTruth(ctx, x, pairs, metric, 50, nil)), hashing.StoreSearch[int64]{})
		for _, where := range []hashing.Condition{{}, hashing.Where("side")} {
			for _, k := range []int{1, 10, 50} {
				if got := measureStore(t, s, queries, hashing.StoreSearch[int64]{K: k, Where: where}); got.Recall < 0.93 || k == 10 && got.Linked == 0 {
					t.Errorf("%s, %v, k = %d: got %+v", metric, where, k, got)
				}
			}
			opts := hashing.StoreSearch[int64]{Where: where}
			for i, hits := range must(s.Search(ctx, queries, opts)) {
				rows := map[int64]bool{}
				for _, h := range hits {
					rows[h.Row] = true
				}
				if alone := must(s.Search(ctx, dense.Rows(queries, i, i+1), opts))[0]; len(rows) != 10 || !reflect.DeepEqual(alone, hits) {
					t.Fatalf("%s: query %d got %v, and alone %v", metric, i, hits, alone)
				}
			}
		}

		var removed []int64
		for _, row := range hard.ByDistance(x, dense.Row(queries, 0))[:1000] {
			removed = append(removed, int64(row))
		}
		must(s.Remove(ctx, removed...))
		left := func(row int64) bool { return !slices.Contains(removed, row) }
		near := dense.Gather(queries, hard.ByDistance(queries, dense.Row(queries, 0))[:150])
		wantRecall(t, s, must(hard.NewTruth(ctx, x, near, metric, 50, left)), hashing.StoreSearch[int64]{})
	}
}

// pixels returns rows of whole numbers from an offset to 255 more.
func pixels(rows, dim int, offset float32) hashing.Matrix {
	x, random := dense.New(rows, dim), rand.New(rand.NewPCG(5, 5))
	for i := range x.Data {
		x.Data[i] = offset + float32(random.Uint64()>>56)
	}
	return x
}

func TestBytesAreKeptAsBytes(t *testing.T) {
	const rows, dim = 3000, 200
	for _, c := range []struct {
		offset, last float32
		metric       hashing.Metric
		small        bool
	}{
		{0, 255, hashing.L2, true}, {-128, -128, hashing.InnerProduct, true},
		{0, 256, hashing.L2, false}, {0, -1, hashing.L2, false}, {0, 0.5, hashing.L2, false},
	} {
		x, queries := pixels(rows, dim, c.offset), gaussian(20, dim, 1)
		x.Data[len(x.Data)-1] = c.last
		s, _ := built(t, x, hashing.StoreOptions{Metric: c.metric})
		kept := must(s.Get([]int64{rows - 1}, hashing.Condition{}))[0].Vector
		if small := s.Info().FileSize < 2*rows*dim; small != c.small || !slices.Equal(kept, dense.Row(x, rows-1)) {
			t.Errorf("%+v: the file has %d bytes, and the last row is %v", c, s.Info().FileSize, kept)
		}
		if got := must(must(hard.NewTruth(t.Context(), x, queries, c.metric, 10, nil)).Recall(t.Context(), s, hashing.StoreSearch[int64]{K: 10, Recall: 1})); got != 1 {
			t.Errorf("%+v: the recall is %v", c, got)
		}
	}
}

// The stored file has links, and keeps its rows as bytes.
func TestStoredLinksServeAndShowDamage(t *testing.T) {
	const name = "v2/links.bhi"
	x := pixels(920, 16, 0)
	if *rewrite {
		hashing.UseLinks(t)
		hashing.UseDisk(t, quickDisk{}, 64)
		_, path := built(t, x, hashing.StoreOptions{Bits: 64})
		check(os.WriteFile(filepath.Join("testdata", name), must(os.ReadFile(path)), 0o666))
	}
	path, queries := copyOfStored(t, name), dense.Rows(x, 0, 50)
	search := func() (hits [][]hashing.Hit[int64], searching, verifying error) {
		s, err := hashing.OpenStore[int64](path)
		if err != nil {
			return nil, err, err
		}
		defer func() { check(s.Close()) }()
		hits, searching = s.Search(t.Context(), queries, hashing.StoreSearch[int64]{Recall: 0.8})
		return hits, searching, s.Verify(t.Context())
	}
	want, searching, verifying := search()
	if got := measureStore(t, open[int64](t, path), queries, hashing.StoreSearch[int64]{Recall: 0.8}); got.Linked == 0 || got.Recall < 0.8 || searching != nil || verifying != nil {
		t.Fatalf("got %+v, %v and %v", got, searching, verifying)
	}
	original := must(os.ReadFile(path))
	path = filepath.Join(t.TempDir(), "damaged.bhi")
	for at := 8192; at < len(original); at += 1021 {
		data := slices.Clone(original)
		data[at] ^= 0xc0
		check(os.WriteFile(path, data, 0o666))
		if got, searching, verifying := search(); !errors.Is(verifying, hashing.ErrDamaged) || searching == nil && !reflect.DeepEqual(got, want) {
			t.Fatalf("with byte %d changed: got %v and %v", at, searching, verifying)
		}
		// With checksums that fit, a link or a card may be anything, and must not take a search outside the file.
		mendChecksums(original, data)
		check(os.WriteFile(path, data, 0o666))
		if _, searching, verifying := search(); searching != nil && verifying == nil {
			t.Fatalf("with byte %d changed and mended: got %v", at, searching)
		}
	}
}

// Linking each of the copies would compare it with all the others.
func TestCrowdedCellsGetNoLinks(t *testing.T) {
	skipIfShort(t)
	hashing.UseLinks(t)
	x := sheet(20_000, 1)
	for row := range x.Rows / 3 {
		copy(dense.Row(x, row), dense.Row(x, 0))
	}
	s, _ := built(t, x, hashing.StoreOptions{})
	if got := measureStore(t, s, sheet(200, 2), hashing.StoreSearch[int64]{}); got.Linked > 0 || got.Recall < 0.93 {
		t.Errorf("got %+v", got)
	}
}
