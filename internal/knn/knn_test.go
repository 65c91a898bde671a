package knn

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bahash/bahash/internal/kernel/dense"
)

func bruteForce(base dense.Matrix, query []float32, k int) []int32 {
	rows, distances := make([]int32, base.Rows), make([]float64, base.Rows)
	for i := range rows {
		rows[i] = int32(i)
		for j, v := range dense.Row(base, i) {
			distances[i] += float64(v-query[j]) * float64(v-query[j])
		}
	}
	slices.SortFunc(rows, func(a, b int32) int { return cmp.Compare(distances[a], distances[b]) })
	return rows[:min(k, len(rows))]
}

func TestApproximateIsNearlyBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, rows := range []int{1, 3, baseBlock + 1} {
		base, queries := dense.Gaussian(rows, 11, random), dense.Gaussian(queryBlock+1, 11, random)
		lists, err := Approximate(t.Context(), base, queries, 5)
		if err != nil {
			t.Fatal(err)
		}
		for q := range queries.Rows {
			if want := bruteForce(base, dense.Row(queries, q), 5); !slices.Equal(lists.Of(q), want) {
				t.Fatalf("%d rows, query %d: got %v, want %v", rows, q, lists.Of(q), want)
			}
		}
	}
}

func TestGraphFindsNearlyAllNeighbours(t *testing.T) {
	const k = 6
	random := rand.New(rand.NewPCG(2, 1))
	for _, rows := range []int{2, 300, 3 * candidatesPerRow} {
		x := dense.Gaussian(rows, 8, random)
		graph, err := Graph(t.Context(), x, k, random)
		if err != nil {
			t.Fatal(err)
		}
		found, wanted := 0, 0
		for row := 0; row < rows; row += 1 + rows/50 {
			for _, near := range bruteForce(x, dense.Row(x, row), k+1)[1:] {
				if wanted++; slices.Contains(graph.Of(row), near) {
					found++
				}
			}
		}
		if found < wanted*98/100 {
			t.Errorf("%d rows: found %d of %d neighbours", rows, found, wanted)
		}
	}
}

// Equal rows all fall into one cell, and leave an outlier alone in its own.
func TestGraphListsDistinctOtherRows(t *testing.T) {
	x := dense.New(2*candidatesPerRow+1, 2)
	for i := range 40 {
		x.Data[7*i] = float32(100 * i)
	}
	graph, err := Graph(t.Context(), x, 12, rand.New(rand.NewPCG(3, 1)))
	if err != nil {
		t.Fatal(err)
	}
	for row := range x.Rows {
		list := slices.Compact(slices.Sorted(slices.Values(graph.Of(row))))
		if len(list) != 12 || slices.Contains(list, int32(row)) {
			t.Fatalf("row %d has the neighbours %v", row, graph.Of(row))
		}
	}
}
