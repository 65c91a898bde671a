package query

import (
	"context"
	"errors"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// halvingLoses ranks some examples' nearest rows again, as float16 would keep them.
func (t *Trial) halvingLoses(examples []example) bool {
	const tried, k, depth, tolerated = 300, 10, 20, 0.003
	spec := t.Model.Spec()
	lost, all := 0, 0
	for _, e := range examples[:min(tried, len(examples))] {
		if len(e.neighbors) < depth {
			continue
		}
		x := t.Rows.Gather(slices.Sorted(slices.Values(e.neighbors[:depth])), spec.Dim)
		exact, rounded := make([]float64, depth), make([]search.Neighbor, depth)
		for i := range exact {
			exact[i] = spec.Metric.Distance(e.query, dense.Row(x, i))
		}
		t.Half.Round(x)
		for i := range rounded {
			rounded[i] = search.Neighbor{Row: i, Distance: spec.Metric.Distance(e.query, dense.Row(x, i))}
		}
		kth := slices.Sorted(slices.Values(exact))[k-1]
		for _, n := range search.Best(rounded, k) {
			if exact[n.Row] > kth {
				lost++
			}
		}
		all += k
	}
	return all == 0 || float64(lost) > tolerated*float64(all)
}

// halvingBlurs looks for what few examples would miss: a small group of rows so far
// out that their rounding errors are large beside the distances between them.
func (t *Trial) halvingBlurs(ctx context.Context, examples []example) bool {
	// An error matters from this share of a squared distance on. That of float16 is at most roundingShare of a squared length.
	const errorShare, roundingShare, mostRows = 1e-4, 0x1p-22, 512
	spec := t.Model.Spec()
	var nearest []float64
	for _, e := range examples {
		if len(e.distances) > 0 {
			nearest = append(nearest, e.distances[0])
		}
	}
	if spec.Metric != metric.L2 || len(nearest) == 0 {
		return false
	}
	slices.Sort(nearest)
	least := errorShare * nearest[len(nearest)/2]
	var far [][]float32
	errBlurred := errors.New("two far rows lie close together")
	offset := make([]float32, spec.Dim)
	// Any other error is one that the context or the rows keep.
	return errors.Is(t.Rows.Pass(ctx, spec.Dim, func(_ int, block dense.Matrix) error {
		for i := 0; i < block.Rows && len(far) < mostRows; i++ {
			row := dense.Row(block, i)
			if copy(offset, row); t.Half.Centre != nil {
				dense.Axpy(offset, -1, t.Half.Centre)
			}
			if roundingShare*float64(dense.Dot(offset, offset)) <= least {
				continue
			}
			rounded := dense.Clone(dense.Rows(block, i, i+1))
			t.Half.Round(rounded)
			square := dense.SquaredDistance(row, rounded.Data)
			if square <= least {
				continue
			}
			for _, other := range far {
				if apart := dense.SquaredDistance(row, other); apart > 0 && square > errorShare*apart {
					return errBlurred
				}
			}
			far = append(far, slices.Clone(row))
		}
		return nil
	}), errBlurred)
}
