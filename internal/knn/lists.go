// Package knn makes k-means centres and approximate lists of neighbours for tuning, from float32
// matrix products. True neighbours come from hashing/internal/exact.
package knn

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	queryBlock = 96
	baseBlock  = 1024
)

// Lists holds K neighbours for each query, nearest first.
type Lists struct {
	K      int
	rows   []int32
	scores []float32 // ‖x‖²/2 − qᵀx, which orders as the distance does
}

func newLists(queries, k int) *Lists {
	l := &Lists{K: k, rows: make([]int32, queries*k), scores: make([]float32, queries*k)}
	for i := range l.scores {
		l.scores[i] = math.MaxFloat32
	}
	return l
}

// Of returns the neighbours of a query.
func (l *Lists) Of(query int) []int32 { return l.rows[query*l.K:][:l.K] }

// All returns the neighbours of every query.
func (l *Lists) All() [][]int32 { return slices.Collect(slices.Chunk(l.rows, l.K)) }

// offer merges candidates into a query's list, leaving out the row skip.
func (l *Lists) offer(query int, scores []float32, candidates []int, skip int) {
	rows, best := l.Of(query), l.scores[query*l.K:][:l.K]
	for i := 0; ; i++ {
		if i += dense.FirstBelow(scores[i:], best[l.K-1]); i == len(scores) {
			return
		}
		if candidates[i] == skip {
			continue
		}
		at := l.K - 1
		for ; at > 0 && best[at-1] > scores[i]; at-- {
			rows[at], best[at] = rows[at-1], best[at-1]
		}
		rows[at], best[at] = int32(candidates[i]), scores[i]
	}
}

// Approximate returns the k nearest rows of base for each query, up to float32
// rounding. The data should be centred and of moderate scale.
func Approximate(ctx context.Context, base, queries dense.Matrix, k int) (*Lists, error) {
	lists := newLists(queries.Rows, min(k, base.Rows))
	return lists, lists.compare(ctx, base, sequence(base.Rows), queries, sequence(queries.Rows), false)
}

func sequence(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}

type scratch struct{ queries, scores dense.Matrix }

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// compare offers the candidates, rows of base, to the askers, rows of queries.
func (l *Lists) compare(ctx context.Context, base dense.Matrix, candidates []int, queries dense.Matrix, askers []int, skipSelf bool) error {
	var packed dense.Packed
	var block dense.Matrix
	for ; len(candidates) > 0; candidates = candidates[block.Rows:] {
		// A row here is (−x, ‖x‖²/2) and a query (q, 1), so the score is one product.
		dense.Resize(&block, min(baseBlock, len(candidates)), base.Cols+1)
		for i := range block.Rows {
			x, row := dense.Row(base, candidates[i]), dense.Row(block, i)
			clear(row)
			dense.Axpy(row, -1, x)
			row[len(x)] = dense.Dot(x, x) / 2
		}
		packed.SetT(block)
		err := parallel.ForContext(ctx, len(askers), queryBlock, func(lo, hi int) {
			s := scratches.Get().(*scratch)
			defer scratches.Put(s)
			dense.Resize(&s.queries, hi-lo, block.Cols)
			dense.Resize(&s.scores, hi-lo, block.Rows)
			for i, asker := range askers[lo:hi] {
				row := dense.Row(s.queries, i)
				row[copy(row, dense.Row(queries, asker))] = 1
			}
			packed.Mul(s.scores, s.queries)
			for i, asker := range askers[lo:hi] {
				skip := -1
				if skipSelf {
					skip = asker
				}
				l.offer(asker, dense.Row(s.scores, i), candidates, skip)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
