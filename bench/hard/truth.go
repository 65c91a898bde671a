package hard

import (
	"context"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Truth judges hits by the vectors as they were given, whatever an index keeps.
type Truth struct {
	metric        hashing.Metric
	rows, queries dense.Matrix
	nearest       [][]int64
}

// NewTruth finds up to k neighbours among the rows that pass, or all if that is nil.
func NewTruth(ctx context.Context, rows, queries dense.Matrix, metric hashing.Metric, k int, passes func(row int64) bool) (Truth, error) {
	var passing []int
	for row := range rows.Rows {
		if passes == nil || passes(int64(row)) {
			passing = append(passing, row)
		}
	}
	base := rows
	if passes != nil {
		base = dense.Gather(rows, passing)
	}
	nearest, err := eval.Neighbors(ctx, base, queries, min(k, base.Rows), metric)
	for _, list := range nearest {
		for i, place := range list {
			list[i] = int64(passing[place])
		}
	}
	return Truth{metric, rows, queries, nearest}, err
}

// Truth returns that of a case once it has been changed.
func (c Case) Truth(ctx context.Context, k int) (Truth, error) {
	all := dense.View(slices.Concat(dense.Clone(c.Rows).Data, dense.Clone(c.Added).Data), c.Rows.Rows+c.Added.Rows, c.Rows.Cols)
	removed := slices.Sorted(slices.Values(c.Removed))
	return NewTruth(ctx, all, c.Queries, c.Options.Metric, k, func(row int64) bool {
		_, gone := slices.BinarySearch(removed, row)
		return !gone
	})
}

// Recall searches a store, and returns the share of the true neighbours that it finds. A tie counts as found.
func (t Truth) Recall(ctx context.Context, store *hashing.Store[int64], opts hashing.StoreSearch[int64]) (float64, error) {
	found, err := store.Search(ctx, t.queries, opts)
	met, all := 0, 0
	for query, hits := range found {
		truth := t.nearest[query][:min(opts.K, len(t.nearest[query]))]
		last, sorted := t.distance(query, truth[len(truth)-1]), slices.Sorted(slices.Values(truth))
		for _, h := range hits {
			if _, isTrue := slices.BinarySearch(sorted, h.Row); isTrue || t.distance(query, h.Row) <= last+1e-12*math.Abs(last) {
				met++
			}
		}
		all += len(truth)
	}
	return float64(met) / float64(all), err
}

func (t Truth) distance(query int, row int64) float64 {
	q, x := dense.Row(t.queries, query), dense.Row(t.rows, int(row))
	if t.metric != hashing.Cosine && t.metric != hashing.InnerProduct {
		return dense.SquaredDistance(q, x)
	}
	var product float64
	for j, v := range q {
		product += float64(v) * float64(x[j])
	}
	if t.metric == hashing.Cosine && product != 0 {
		product /= dense.Norm(x)
	}
	return -product
}
