package hashing_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A searchCase is a small filled index. Row i has the id 1000 + i.
type searchCase struct {
	model         *hashing.Model
	index         *hashing.Index
	base, queries hashing.Matrix
	codes         hashing.Codes
}

func newSearchCase(t *testing.T, mode hashing.Mode, metric hashing.Metric) searchCase {
	t.Helper()
	return searchCaseOf(t, hashing.Options{Bits: 12, Mode: mode, Metric: metric, NoTuning: mode == hashing.Hash, Iterations: 2})
}

func searchCaseOf(t *testing.T, opts hashing.Options) searchCase {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	c := searchCase{base: dense.Gaussian(300, 9, random), queries: dense.Cols(dense.Gaussian(4, 11, random), 0, 9)}
	var err error
	if c.model, err = hashing.Train(t.Context(), c.base, opts); err != nil {
		t.Fatal(err)
	}
	if c.codes, err = c.model.Encode(t.Context(), c.base); err != nil {
		t.Fatal(err)
	}
	ids := make([]int64, c.base.Rows)
	for i := range ids {
		ids[i] = int64(1000 + i)
	}
	c.index = c.model.NewIndex()
	if err := c.index.Add(t.Context(), c.codes, ids); err != nil || c.index.Len() != len(ids) {
		t.Fatal(err, c.index.Len())
	}
	return c
}

// withoutIDs returns the case with row numbers for ids, as re-ranking by row needs.
func (c searchCase) withoutIDs(t *testing.T) searchCase {
	t.Helper()
	c.index = c.model.NewIndex()
	wantNoError(t, c.index.Add(t.Context(), c.codes, nil))
	return c
}

func eachSearchCase(t *testing.T, test func(*testing.T, searchCase)) {
	for _, mode := range []hashing.Mode{hashing.Hash, hashing.Quantize} {
		for _, metric := range []hashing.Metric{hashing.L2, hashing.Cosine} {
			t.Run(fmt.Sprint(mode, "/", metric), func(t *testing.T) { test(t, newSearchCase(t, mode, metric)) })
		}
	}
	for _, metric := range allMetrics {
		t.Run(fmt.Sprint("cells/", metric), func(t *testing.T) {
			test(t, searchCaseOf(t, hashing.Options{Bits: 15, Mode: hashing.Quantize, Metric: metric, Cells: 8, Iterations: 2}))
		})
	}
}

// inMetric widens v, and for Cosine scales it to length 1.
func (c searchCase) inMetric(v []float32) []float64 {
	wide := make([]float64, len(v))
	dense.Convert(wide, v)
	if c.model.Metric() == hashing.Cosine {
		floats.Scale(1/floats.Norm(wide, 2), wide)
	}
	return wide
}

// codeDistance works a distance out from its definition.
func (c searchCase) codeDistance(t *testing.T, query, row int) (distance float64) {
	q, code := dense.Row(c.queries, query), c.codes.Row(row)
	if c.model.Mode() == hashing.Hash {
		own := make([]byte, len(code))
		if err := c.model.EncodeVector(own, q); err != nil {
			t.Fatal(err)
		}
		for i := range own {
			distance += float64(bits.OnesCount8(own[i] ^ code[i]))
		}
		return distance
	}
	decoded, err := c.model.Decode(hashing.Codes{Bits: c.codes.Bits, Data: code})
	if err != nil {
		t.Fatal(err)
	}
	for j, v := range c.inMetric(q) {
		if c.model.Metric() == hashing.InnerProduct {
			distance -= v * float64(decoded.Data[j])
		} else {
			distance += math.Pow(v-float64(decoded.Data[j]), 2)
		}
	}
	return distance
}

func (c searchCase) byCodeDistance(t *testing.T, query int) []hashing.Neighbor {
	all := make([]hashing.Neighbor, c.base.Rows)
	for row := range all {
		all[row] = hashing.Neighbor{Row: row, ID: int64(1000 + row), Distance: c.codeDistance(t, query, row)}
	}
	return sortNeighbors(all)
}

func sortNeighbors(all []hashing.Neighbor) []hashing.Neighbor {
	slices.SortFunc(all, func(a, b hashing.Neighbor) int { return cmp.Or(cmp.Compare(a.Distance, b.Distance), a.Row-b.Row) })
	return all
}

// checkNeighbors compares the results for each query with what want gives.
func checkNeighbors(t *testing.T, found [][]hashing.Neighbor, err error, want func(query int) []hashing.Neighbor) {
	t.Helper()
	if err != nil || len(found) == 0 {
		t.Fatalf("got %d results and error %v", len(found), err)
	}
	for query, got := range found {
		if !slices.EqualFunc(got, want(query), func(a, b hashing.Neighbor) bool {
			return a.Row == b.Row && a.ID == b.ID && math.Abs(a.Distance-b.Distance) < 1e-4
		}) {
			t.Errorf("query %d: got %v, want %v", query, got, want(query))
		}
	}
}

func TestIndexFollowsModeAndMetric(t *testing.T) {
	eachSearchCase(t, func(t *testing.T, c searchCase) {
		before := slices.Clone(c.queries.Data)
		found, err := c.index.Search(t.Context(), c.queries, hashing.SearchOptions{})
		checkNeighbors(t, found, err, func(q int) []hashing.Neighbor { return c.byCodeDistance(t, q)[:10] })

		found, err = c.index.Search(t.Context(), c.queries, hashing.SearchOptions{K: 7, Filter: func(id int64) bool { return id >= 1200 }})
		checkNeighbors(t, found, err, func(q int) []hashing.Neighbor {
			return slices.DeleteFunc(c.byCodeDistance(t, q), func(n hashing.Neighbor) bool { return n.Row < 200 })[:7]
		})

		found, err = c.index.Within(t.Context(), c.queries, 3, hashing.SearchOptions{})
		if c.model.Mode() == hashing.Hash {
			checkNeighbors(t, found, err, func(q int) []hashing.Neighbor { return c.withinBits(t, q, 3) })
		} else if !errors.Is(err, hashing.ErrNotHamming) {
			t.Errorf("Within gave %v", err)
		}
		if !slices.Equal(before, c.queries.Data) {
			t.Error("the queries were changed")
		}
	})
}

func (c searchCase) withinBits(t *testing.T, query int, radius float64) []hashing.Neighbor {
	return slices.DeleteFunc(c.byCodeDistance(t, query), func(n hashing.Neighbor) bool { return n.Distance > radius })
}

func TestIndexRefusesBadInput(t *testing.T) {
	eachSearchCase(t, func(t *testing.T, c searchCase) {
		search := func(queries hashing.Matrix, opts hashing.SearchOptions) error {
			_, err := c.index.Search(t.Context(), queries, opts)
			return err
		}
		source := hashing.InMemory(c.base)
		for want, err := range map[string]error{
			"16 bits":      c.index.Add(t.Context(), hashing.Codes{Bits: 16, Data: c.codes.Data}, nil),
			"1 ids":        c.index.Add(t.Context(), c.codes, []int64{1}),
			"NewIndex":     new(hashing.Index).Add(t.Context(), c.codes, nil),
			"trained":      new(hashing.Model).NewIndex().Add(t.Context(), c.codes, nil),
			"8 dimensions": search(dense.New(1, 8), hashing.SearchOptions{}),
			"too few":      search(hashing.Matrix{Rows: 2, Cols: 9, Stride: 9}, hashing.SearchOptions{}),
			"but is -1":    search(c.queries, hashing.SearchOptions{K: -1, Rerank: source}),
			"but is -2":    search(c.queries, hashing.SearchOptions{Shortlist: -2, Rerank: source}),
			"too short":    search(c.queries, hashing.SearchOptions{Shortlist: 5, Rerank: source}),
			"re-rank with": search(c.queries, hashing.SearchOptions{Shortlist: 50}),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got error %v, want one with %q", err, want)
			}
		}

		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := c.index.Search(cancelled, c.queries, hashing.SearchOptions{}); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled search gave %v", err)
		}
		dense.Row(c.queries, 2)[5] = float32(math.Inf(1))
		if bad, ok := errors.AsType[*hashing.RowError](search(c.queries, hashing.SearchOptions{})); !ok || bad.Row != 2 {
			t.Errorf("an infinite query gave %v", bad)
		}
	})
}
