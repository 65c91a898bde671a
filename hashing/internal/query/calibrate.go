package query

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
)

// A Result is what a calibration found.
type Result struct {
	Calibration *segment.Calibration
	Strays      []uint32
	Links       *search.Links // nil where they would not pay
	// HalvingLoses says that the trial's float16 would cost a share of the true neighbours that counts.
	HalvingLoses bool
}

// Calibrate measures the rules for every recall at once: it finds the true neighbours of some
// queries, and for each of those the rule at which a search would just find it.
func Calibrate(ctx context.Context, t Trial) (Result, error) {
	result := Result{Calibration: new(segment.Calibration), Strays: slices.Sorted(slices.Values(t.Strays))}
	t.CodesOnly = t.CodesOnly || !t.hasVectors()
	if t.Rows.Len() < 2 || t.Shelf == nil && !t.hasVectors() {
		return result, nil
	}
	c := result.Calibration
	byLength, err := t.measureLengths(ctx, c)
	if err != nil {
		return result, err
	}
	result.Strays = slices.Compact(slices.Sorted(slices.Values(append(byLength, t.Strays...))))
	strays := setOf(result.Strays)
	queries, selves, err := t.queries()
	if err != nil {
		return result, err
	}
	c.Given = selves[0] < 0
	if !t.CodesOnly {
		queries = withMadeUp(t.Model.Spec().Metric, queries)
	}
	var examples []example
	if t.hasVectors() {
		found, err := t.trueNeighbors(ctx, queries, strays)
		if err != nil {
			return result, err
		}
		examples = examplesOf(t.Model.Spec().Metric, queries, selves, found)
		result.HalvingLoses = t.Half != nil && (t.halvingLoses(examples) || t.halvingBlurs(ctx, examples))
	}
	if t.CodesOnly {
		found, err := t.neighborsByCode(ctx, queries)
		if errors.Is(err, search.ErrHugeQuery) {
			return result, nil
		}
		if err != nil {
			return result, err
		}
		c.Ceilings = segment.Ceilings{ByK: ceilings(examples, found), Rows: t.Rows.Len()}
		examples = examplesOf(t.Model.Spec().Metric, queries, selves, found)
	}
	examples = slices.DeleteFunc(examples, func(e example) bool { return len(e.neighbors) == 0 })
	c.Queries = len(examples)
	if t.Shelf != nil {
		prober := search.NewProber(t.Model.Cells(), t.Model.Spec().Metric)
		prober.SetLengths(c.Lengths())
		t.measureCells(ctx, c, prober, examples, strays)
		t.measureCaution(ctx, c, prober, examples, strays)
		result.Links, err = t.link(ctx, c, prober, examples, result.Strays)
	}
	return result, cmp.Or(err, t.Rows.Failure(), ctx.Err())
}

// ceilings returns the recalls of the neighbours that the codes gave.
func ceilings(examples []example, byCode [][]search.Neighbor) (measured []segment.Ceiling) {
	for _, k := range calibratedKs {
		met, all := 0, 0
		for i, e := range examples {
			found := slices.DeleteFunc(slices.Clone(byCode[i]), func(n search.Neighbor) bool { return slices.Contains(e.copies, n.Row) })
			if len(e.neighbors) < k || len(found) < k {
				continue
			}
			truth := slices.Sorted(slices.Values(e.neighbors[:k]))
			for _, n := range found[:k] {
				if _, isTrue := slices.BinarySearch(truth, n.Row); isTrue {
					met++
				}
			}
			all += k
		}
		if all > 0 {
			measured = append(measured, segment.Ceiling{K: k, Recall: max(float64(met), 1) / float64(all)})
		}
	}
	return measured
}
