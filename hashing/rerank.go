package hashing

import (
	"context"
	"errors"
	"fmt"

	"github.com/bahash/bahash/hashing/internal/rerank"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// ErrRowOrder is the error for SearchOptions.Rerank on an index that was given ids.
var ErrRowOrder = errors.New("codes were added with ids, so their rows depend on the order in which the batches arrived: " +
	"set SearchOptions.RerankByID in place of Rerank")

// A VectorSource supplies the vectors that an index's codes were made from, for
// re-ranking. Its row numbers are the index's: the order of adding, from 0.
// It serves only an index without ids; for one with them, use VectorsByID.
type VectorSource interface {
	// Fetch calls visit for each of rows in turn, and stops at the first error.
	// The rows ascend and do not repeat, and a search makes a single call for
	// all its queries, so one pass over a file is enough. Visit does not keep vector.
	Fetch(ctx context.Context, rows []int, visit func(row int, vector []float32) error) error
}

// InMemory returns a VectorSource for the rows of x, which it does not copy.
func InMemory(x Matrix) VectorSource { return matrixSource{x} }

type matrixSource struct{ x Matrix }

func (s matrixSource) Fetch(_ context.Context, rows []int, visit func(int, []float32) error) error {
	if err := dense.Check("vectors", s.x); err != nil {
		return err
	}
	for _, row := range rows {
		if row < 0 || row >= s.x.Rows {
			return fmt.Errorf("row %d is wanted, but there are only %d vectors", row, s.x.Rows)
		}
		if err := visit(row, dense.Row(s.x, row)); err != nil {
			return err
		}
	}
	return nil
}

// VectorsByID supplies the vectors that an index's codes were made from, by the
// ids that they were added with, for re-ranking.
type VectorsByID interface {
	// FetchByID is like VectorSource's Fetch: the ids ascend and do not repeat.
	FetchByID(ctx context.Context, ids []int64, visit func(id int64, vector []float32) error) error
}

// ByID is a VectorsByID that looks the vectors up one at a time.
type ByID func(id int64) ([]float32, error)

// FetchByID implements VectorsByID.
func (lookUp ByID) FetchByID(_ context.Context, ids []int64, visit func(int64, []float32) error) error {
	if lookUp == nil {
		return errors.New("the function that looks up vectors is nil")
	}
	for _, id := range ids {
		vector, err := lookUp(id)
		if err == nil && vector == nil {
			err = fmt.Errorf("there is no vector for id %d", id)
		}
		if err != nil {
			return err
		}
		if err := visit(id, vector); err != nil {
			return err
		}
	}
	return nil
}

// rerank orders the shortlists for queries, which are under the metric.
func (x *Index) rerank(ctx context.Context, found [][]search.Neighbor, queries Matrix, opts SearchOptions) error {
	metric := x.model.header.Metric
	if opts.RerankByID != nil {
		source := rerank.Source[int64]{Noun: "id", Key: func(n search.Neighbor) int64 { return n.ID }, Fetch: opts.RerankByID.FetchByID}
		return source.Rerank(ctx, found, queries, metric, opts.K)
	}
	source := rerank.Source[int]{Noun: "row", Key: func(n search.Neighbor) int { return n.Row }, Fetch: opts.Rerank.Fetch}
	return source.Rerank(ctx, found, queries, metric, opts.K)
}

// checkRerank refuses to fetch vectors by row once a batch has come with ids.
func (x *Index) checkRerank(opts SearchOptions) error {
	if opts.Rerank != nil && x.batchesWithIDs.Load() > 0 {
		return ErrRowOrder
	}
	return nil
}
