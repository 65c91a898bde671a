package eval

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/internal/exact"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// checkedQueries is how many queries have their given truth compared with exact neighbours.
const checkedQueries = 48

// cutTruth returns the first k neighbours of each query. If k is 0, it takes up to defaultK.
func cutTruth(truth [][]int64, queries, k int) ([][]int64, error) {
	if len(truth) != queries {
		return nil, fmt.Errorf("%w: it has %d rows for %d queries", hashing.ErrTruth, len(truth), queries)
	}
	if k == 0 {
		k = max(1, min(defaultK, len(truth[0])))
	}
	cut := make([][]int64, queries)
	for query, rows := range truth {
		if len(rows) < k {
			return nil, fmt.Errorf("%w: row %d lists %d neighbours, but %d are needed", hashing.ErrTruth, query, len(rows), k)
		}
		cut[query] = slices.Sorted(slices.Values(rows[:k]))
		if least := cut[query][0]; least < 0 {
			return nil, fmt.Errorf("%w: row %d lists %d, which is no row number", hashing.ErrTruth, query, least)
		}
		for i, row := range cut[query][1:] {
			if row == cut[query][i] {
				return nil, fmt.Errorf("%w: row %d lists %d twice", hashing.ErrTruth, query, row)
			}
		}
	}
	return cut, nil
}

func checkTruthRows(truth [][]int64, base int) error {
	for query, rows := range truth {
		if last := slices.Max(rows); last >= int64(base) {
			return fmt.Errorf("%w: row %d lists %d, but the base has only rows 0 to %d", hashing.ErrTruth, query, last, base-1)
		}
	}
	return nil
}

// A space is the base under one metric: what the models of that metric share.
type space struct {
	metric  metric.Metric
	queries hashing.Matrix
	finder  *exact.Finder

	// With a given truth, the finder has only some of the queries. These are
	// their given neighbours, and the squared distances to them.
	given     [][]int64
	distances [][]float64

	// The base's first and second moments about its first row.
	origin []float32
	sums   []float64
	square float64
}

func newSpace(m metric.Metric, queries hashing.Matrix, truth [][]int64, k int) *space {
	s := &space{metric: m, queries: m.Apply(queries), sums: make([]float64, queries.Cols)}
	if truth == nil {
		s.finder = exact.NewFinder(m, s.queries, k)
		return s
	}
	checked := make([]int, min(checkedQueries, queries.Rows))
	for i := range checked {
		checked[i] = i * queries.Rows / len(checked)
		s.given, s.distances = append(s.given, truth[checked[i]]), append(s.distances, nil)
	}
	s.finder = exact.NewFinder(m, dense.Gather(s.queries, checked), k)
	return s
}

// add takes the next rows of the base, already under the metric.
func (s *space) add(ctx context.Context, x hashing.Matrix) error {
	first := int64(s.finder.Seen)
	for query, rows := range s.given {
		// The rows ascend, so those that are measured form a prefix.
		for _, row := range rows[len(s.distances[query]):] {
			if row >= first+int64(x.Rows) {
				break
			}
			d := s.metric.Distance(dense.Row(s.finder.Queries, query), dense.Row(x, int(row-first)))
			s.distances[query] = append(s.distances[query], d)
		}
	}
	if s.origin == nil {
		s.origin = slices.Clone(dense.Row(x, 0))
	}
	for i := range x.Rows {
		var square float64
		for j, v := range dense.Row(x, i) {
			d := float64(v) - float64(s.origin[j])
			s.sums[j] += d
			square += d * d
		}
		s.square += square
	}
	return s.finder.Add(ctx, x)
}

// variance returns the mean squared distance of the base from its mean.
func (s *space) variance() float64 {
	n := float64(s.finder.Seen)
	variance := s.square / n
	for _, sum := range s.sums {
		variance -= (sum / n) * (sum / n)
	}
	return max(variance, 0)
}

// agreement returns the share of the checked given neighbours that are as near as the exact ones.
func (s *space) agreement() float64 {
	const slack = 0.001 // a truth may have been computed in float32
	if s.given == nil {
		return 1
	}
	near := 0
	for query, nearest := range s.finder.Nearest {
		for _, d := range s.distances[query] {
			if last := nearest[len(nearest)-1].Distance; d <= last+slack*math.Abs(last) {
				near++
			}
		}
	}
	return float64(near) / float64(len(s.given)*s.finder.K)
}
