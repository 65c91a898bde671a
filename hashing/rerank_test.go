package hashing_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

type fetchFunc func(rows []int, visit func(int, []float32) error) error

func (f fetchFunc) Fetch(_ context.Context, rows []int, visit func(int, []float32) error) error {
	return f(rows, visit)
}

func (c searchCase) byExactDistance(query int, shortlist []hashing.Neighbor) []hashing.Neighbor {
	for i, n := range shortlist {
		q, x := c.inMetric(dense.Row(c.queries, query)), c.inMetric(dense.Row(c.base, n.Row))
		d := floats.Distance(q, x, 2)
		shortlist[i].ID = int64(n.Row)
		if shortlist[i].Distance = d * d; c.model.Metric() == hashing.InnerProduct {
			shortlist[i].Distance = -floats.Dot(q, x)
		}
	}
	return sortNeighbors(shortlist)
}

func TestRerankOrdersTheShortlistExactly(t *testing.T) {
	eachSearchCase(t, func(t *testing.T, c searchCase) {
		c = c.withoutIDs(t)
		before, calls := slices.Clone(c.base.Data), 0
		source := fetchFunc(func(rows []int, visit func(int, []float32) error) error {
			if calls++; !slices.IsSorted(rows) || len(slices.Compact(slices.Clone(rows))) != len(rows) {
				t.Errorf("asked for rows %v", rows)
			}
			return hashing.InMemory(c.base).Fetch(t.Context(), rows, visit)
		})
		for _, sizes := range []struct{ k, shortlist, wantK, wantShortlist int }{
			{0, 0, 10, 100}, {15, 0, 15, 150}, {3, 20, 3, 20}, {math.MaxInt, 0, 300, 300},
		} {
			found, err := c.index.Search(t.Context(), c.queries, hashing.SearchOptions{K: sizes.k, Shortlist: sizes.shortlist, Rerank: source})
			checkNeighbors(t, found, err, func(q int) []hashing.Neighbor {
				return c.byExactDistance(q, c.byCodeDistance(t, q)[:sizes.wantShortlist])[:sizes.wantK]
			})
		}
		if calls != 4 || !slices.Equal(before, c.base.Data) {
			t.Errorf("four searches made %d passes, or changed the vectors", calls)
		}
		if c.model.Mode() == hashing.Hash {
			found, err := c.index.Within(t.Context(), c.queries, 3, hashing.SearchOptions{Rerank: source})
			checkNeighbors(t, found, err, func(q int) []hashing.Neighbor { return c.byExactDistance(q, c.withinBits(t, q, 3)) })
		}
	})
}

func TestRerankOfMoreVectorsThanAreHeldAtOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	c := searchCase{base: dense.Gaussian(1500, 400, random), queries: dense.Gaussian(2, 400, random)}
	var err error
	if c.model, err = hashing.Train(t.Context(), dense.Rows(c.base, 0, 20), hashing.Options{Bits: 8, Method: hashing.LSH}); err != nil {
		t.Fatal(err)
	}
	x, all := c.model.NewIndex(), make([]hashing.Neighbor, c.base.Rows)
	if err := x.Add(t.Context(), hashing.Codes{Bits: 8, Data: make([]byte, len(all))}, nil); err != nil {
		t.Fatal(err)
	}
	for row := range all {
		all[row] = hashing.Neighbor{Row: row, ID: int64(row)}
	}
	found, err := x.Search(t.Context(), c.queries, hashing.SearchOptions{K: len(all), Rerank: hashing.InMemory(c.base)})
	checkNeighbors(t, found, err, func(q int) []hashing.Neighbor { return c.byExactDistance(q, all) })
}

func TestRerankReportsABadSource(t *testing.T) {
	c := newSearchCase(t, hashing.Hash, hashing.L2).withoutIDs(t)
	spoilt := dense.Clone(c.base)
	dense.Row(spoilt, 17)[3] = float32(math.NaN())
	for want, source := range map[string]hashing.VectorSource{
		"only 100 vectors": hashing.InMemory(dense.Rows(c.base, 0, 100)),
		"5 dimensions":     hashing.InMemory(dense.Cols(c.base, 0, 5)),
		"row 17":           hashing.InMemory(spoilt),
		"shape":            hashing.InMemory(hashing.Matrix{}),
		"disk on fire":     fetchFunc(func([]int, func(int, []float32) error) error { return errors.New("disk on fire") }),
		"end before row 1": fetchFunc(func(_ []int, visit func(int, []float32) error) error { return visit(0, dense.Row(c.base, 0)) }),
		"out of turn": fetchFunc(func(_ []int, visit func(int, []float32) error) error {
			_ = visit(1, dense.Row(c.base, 1))
			return nil
		}),
	} {
		_, err := c.index.Search(t.Context(), c.queries, hashing.SearchOptions{Shortlist: c.base.Rows, Rerank: source})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
