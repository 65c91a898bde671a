// Package search holds codes and finds those nearest to a query.
//
// Every kind of model has a Scanner. Results are exact for the scanner's
// distance, come nearest first with ties by lower row, and do not depend on the
// number of threads.
package search

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Scanner holds a model's codes and ranks them for query vectors, which must
// be finite, of the model's width, and under its metric. It is safe for
// concurrent use, and a search sees the batches that were added before it began.
type Scanner interface {
	// Len returns the number of codes added.
	Len() int
	// Add copies packed codes. If ids is nil, row numbers serve. On an error nothing is added.
	Add(ctx context.Context, codes []byte, ids []int64) error
	// Search returns what r asks for, for each row of queries.
	Search(ctx context.Context, queries dense.Matrix, r Request) ([][]Neighbor, error)
	// Distances returns the distance from one query to every code, by row, in
	// dst's memory if that is large enough. It runs on the caller's goroutine.
	Distances(dst []float64, query []float32) ([]float64, error)
}

// Neighbor is a code that a search found.
type Neighbor struct {
	Row      int     // its place in the order of adding, from 0
	ID       int64   // the id it was added with, or else Row
	Distance float64 // lower is nearer; it may be negative
}

// Request says which codes a search wants.
type Request struct {
	K      int     // the most for a query
	Radius float64 // the greatest distance
	Probes int     // the cells to scan, if the model has any; 0 for as many as Rule asks for, or else all
	Rule   *Rule
	Work   *Work // if set, what the search does is added to it
	// Filter, if set, leaves out the codes whose ids it rejects. It is called
	// from several goroutines at once, and only for codes that are near enough.
	Filter func(id int64) bool
}

// Work counts what searches with cells have done. Met is the rows on their way along the links.
type Work struct{ Cells, Met, Reranked atomic.Int64 }

func (w *Work) add(cells, met, reranked int) {
	if w != nil {
		w.Cells.Add(int64(cells))
		w.Met.Add(int64(met))
		w.Reranked.Add(int64(reranked))
	}
}

// DefaultK is the number of neighbours that a search finds unless it is told.
const DefaultK = 10

// Nearest asks for the k nearest codes, or DefaultK if k is 0.
func Nearest(k int, filter func(id int64) bool) Request {
	return Request{K: cmp.Or(k, DefaultK), Radius: math.Inf(1), Filter: filter}
}

// Within asks for the k nearest codes within a radius, or all if k is 0.
func Within(radius float64, k int, filter func(id int64) bool) Request {
	return Request{K: cmp.Or(k, math.MaxInt), Radius: radius, Filter: filter}
}

func (r Request) check() error {
	if r.K < 0 {
		return fmt.Errorf("the number of neighbours must not be negative, but is %d", r.K)
	}
	if r.Radius < 0 || math.IsNaN(r.Radius) {
		return fmt.Errorf("the radius must be 0 or more, not %v", r.Radius)
	}
	return nil
}
