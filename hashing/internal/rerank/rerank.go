// Package rerank orders shortlists by exact distance, fetching each vector once.
package rerank

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/parallel"
)

// A Source supplies vectors by a key, which is a row or an id.
type Source[Key int | int64] struct {
	Noun  string // what errors call a key
	Key   func(search.Neighbor) Key
	Fetch func(ctx context.Context, keys []Key, visit func(Key, []float32) error) error
}

// Rerank orders each query's shortlist by exact distance and cuts it to k, unless
// k is 0. The queries are under the metric.
func (s Source[Key]) Rerank(ctx context.Context, found [][]search.Neighbor, queries dense.Matrix, m metric.Metric, k int) error {
	r := newReranker(s, found, queries, m)
	if len(r.keys) > 0 {
		var refused error // kept here too, in case the source drops it
		err := s.Fetch(ctx, slices.Clone(r.keys), func(key Key, vector []float32) error {
			if refused == nil {
				refused = cmp.Or(ctx.Err(), r.take(key, vector))
			}
			return refused
		})
		if err := cmp.Or(err, refused); err != nil {
			return err
		}
		if r.taken < len(r.keys) {
			return fmt.Errorf("the vectors end before %s %d", s.Noun, r.keys[r.taken])
		}
	}
	return parallel.ForContext(ctx, len(found), 16, func(lo, hi int) {
		for query := lo; query < hi; query++ {
			if best := search.Best(found[query], cmp.Or(k, len(found[query]))); len(best) < len(found[query]) {
				found[query] = slices.Clone(best) // lets the shortlist go
			}
		}
	})
}

// heldValues is the size of the batches of vectors whose distances the cores share out.
const heldValues = 1 << 18

// A reranker replaces the distances in shortlists by exact ones, as the vectors arrive.
type reranker[Key int | int64] struct {
	noun   string
	rulers []metric.Ruler // by query
	metric metric.Metric

	keys     []Key          // all that are on a shortlist, ascending
	listings []listing[Key] // by key: those of keys[i] are from starts[i] to starts[i+1]
	starts   []int

	held        dense.Matrix // the vectors of keys[done:taken]
	done, taken int
}

// A listing is one entry of one query's shortlist.
type listing[Key int | int64] struct {
	key      Key
	query    int
	distance *float64
}

// sortByKey is a radix sort, which skips the bytes in which all keys agree.
func sortByKey[Key int | int64](from []listing[Key]) []listing[Key] {
	var differing uint64
	for _, l := range from {
		differing |= uint64(l.key ^ from[0].key)
	}
	to := make([]listing[Key], len(from))
	for shift := 0; shift < 64; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		digit := func(key Key) byte { return byte((uint64(key) ^ 1<<63) >> shift) }
		var starts [257]int
		for _, l := range from {
			starts[int(digit(l.key))+1]++
		}
		for d := range 256 {
			starts[d+1] += starts[d]
		}
		for _, l := range from {
			to[starts[digit(l.key)]] = l
			starts[digit(l.key)]++
		}
		from, to = to, from
	}
	return from
}

func newReranker[Key int | int64](s Source[Key], found [][]search.Neighbor, queries dense.Matrix, m metric.Metric) *reranker[Key] {
	total := 0
	for _, shortlist := range found {
		total += len(shortlist)
	}
	r := &reranker[Key]{noun: s.Noun, rulers: make([]metric.Ruler, len(found)), metric: m, listings: make([]listing[Key], 0, total)}
	for query, shortlist := range found {
		r.rulers[query].Set(m, dense.Row(queries, query), metric.Plain)
		for i, n := range shortlist {
			r.listings = append(r.listings, listing[Key]{s.Key(n), query, &shortlist[i].Distance})
		}
	}
	r.listings = sortByKey(r.listings)
	r.keys, r.starts = make([]Key, 0, total), make([]int, 0, total+1)
	for i, c := range r.listings {
		if i == 0 || c.key != r.listings[i-1].key {
			r.keys, r.starts = append(r.keys, c.key), append(r.starts, i)
		}
	}
	r.starts = append(r.starts, total)
	r.held = dense.New(min(len(r.keys), heldValues/queries.Cols+1), queries.Cols)
	return r
}

func (r *reranker[Key]) take(key Key, vector []float32) error {
	switch {
	case r.taken == len(r.keys) || key != r.keys[r.taken]:
		return fmt.Errorf("the source gave %s %d out of turn", r.noun, key)
	case len(vector) != r.held.Cols:
		return fmt.Errorf("the vectors have %d dimensions, but the model has %d", len(vector), r.held.Cols)
	case !dense.Finite(vector):
		return fmt.Errorf("%s %d of the vectors holds NaN or infinity", r.noun, key)
	}
	copy(dense.Row(r.held, r.taken-r.done), vector)
	if r.taken++; r.taken == len(r.keys) || r.taken-r.done == r.held.Rows {
		parallel.For(r.taken-r.done, heldValues/8/r.held.Cols, r.measure)
		r.done = r.taken
	}
	return nil
}

// measure sets the distances to held vectors lo to hi-1.
func (r *reranker[Key]) measure(lo, hi int) {
	for i := lo; i < hi; i++ {
		vector := dense.Row(r.held, i)
		if r.metric == metric.Cosine {
			dense.Unit(vector, vector)
		}
		for _, c := range r.listings[r.starts[r.done+i]:r.starts[r.done+i+1]] {
			*c.distance = r.rulers[c.query].Distance(scan.Stored(vector), nil)
		}
	}
}
