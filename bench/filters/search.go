package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/peers"
)

// A task is the queries under the filter "Column < Below".
type task struct {
	Column string `json:"column"`
	Below  int    `json:"below"`
	// Least has the cosine of each query's last true neighbour. Any row that passes
	// and is as near counts as found, since rows at equal distances may fall either way.
	Least []float32 `json:"least"`
}

// A point is a side's setting, and how that did.
type point struct {
	Side    string  `json:"side"`
	Setting string  `json:"setting"`
	Seconds float64 `json:"seconds"` // for a query
	Recall  float64 `json:"recall"`
}

func (p point) String() string {
	return fmt.Sprintf("  %-12s %7.0f queries/s at %.3f  %s", p.Side, 1/p.Seconds, p.Recall, p.Setting)
}

func (s set) task(ctx context.Context, column string, below int) (task, error) {
	passing := hashing.Matrix{Cols: s.base.Cols, Stride: s.base.Cols}
	for row, value := range s.columns[column] {
		if value < below {
			passing.Data = append(passing.Data, dense.Row(s.base, row)...)
			passing.Rows++
		}
	}
	truth, err := eval.Neighbors(ctx, passing, s.queries, k, hashing.Cosine)
	t := task{Column: column, Below: below}
	for query, nearest := range truth {
		t.Least = append(t.Least, cosine(dense.Row(s.queries, query), dense.Row(passing, int(nearest[k-1]))))
	}
	return t, err
}

// search asks the queries one by one on one core.
func (s set) search(ctx context.Context, store *hashing.Store[int64], t task, options hashing.StoreSearch[int64]) (point, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	found := make([][]hashing.Hit[int64], s.queries.Rows)
	start := time.Now()
	for query := range found {
		hits, err := store.Search(ctx, dense.Rows(s.queries, query, query+1), options)
		if err != nil {
			return point{}, err
		}
		found[query] = hits[0]
	}
	seconds := time.Since(start).Seconds()
	good := 0
	for query, hits := range found {
		for _, hit := range hits {
			near := cosine(dense.Row(s.queries, query), dense.Row(s.base, int(hit.ID))) >= t.Least[query]-rounding
			if near && s.columns[t.Column][hit.ID] < t.Below {
				good++
			}
		}
	}
	asked := float64(len(found))
	return point{"bahash", fmt.Sprint("stated recall ", options.Recall), seconds / asked, float64(good) / (k * asked)}, nil
}

// timed returns the median of several searches under the task's filter, at the first stated recall that truly reaches the least.
func (s set) timed(ctx context.Context, store *hashing.Store[int64], t task, least float64, stated ...float64) (p point, err error) {
	options := hashing.StoreSearch[int64]{K: k, Where: hashing.Where(t.Column+" < $below", hashing.Param("below", t.Below))}
	for _, recall := range stated {
		options.Recall = recall
		p, err = s.search(ctx, store, t, options)
		if err != nil {
			return p, err
		}
		if p.Recall >= least {
			break
		}
	}
	var times []float64
	for range *runs {
		p, err = s.search(ctx, store, t, options)
		if err != nil {
			return p, err
		}
		times = append(times, p.Seconds)
	}
	p.Seconds = median(times)
	return p, nil
}

func raceFilters(ctx context.Context, s set, store *hashing.Store[int64], _ string) error {
	builder, err := startPeer(ctx, s, "build")
	if err != nil {
		return err
	}
	if err := builder.Stop(); err != nil {
		return err
	}
	searcher, err := startPeer(ctx, s, "search")
	if err != nil {
		return err
	}
	defer searcher.Stop() //nolint:errcheck // a peer that died has already failed a call
	fmt.Printf("\nSingle queries on one core, each side at its quickest setting that reaches a true recall of %v.\n", targetRecall)
	fmt.Println("Faiss's bitmap is made beforehand. A kind of Faiss index that is over twice as slow as its best is left out.")
	for _, column := range []string{"random", "topic"} {
		for _, below := range []int{500, 100, 10, 1} {
			t, err := s.task(ctx, column, below)
			if err != nil {
				return err
			}
			if err := s.raceFilter(ctx, store, searcher, t); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s set) raceFilter(ctx context.Context, store *hashing.Store[int64], searcher *peers.Process, t task) error {
	best, err := s.timed(ctx, store, t, targetRecall, 0.5, 0.6, 0.7, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 1)
	if err != nil {
		return err
	}
	usual, err := s.timed(ctx, store, t, 0, hashing.DefaultRecall)
	if err != nil {
		return err
	}
	theirs, err := ask[[]point](searcher, t)
	if err != nil {
		return err
	}
	fmt.Printf("%s, %v%% pass:\n%v\n%v, the default\n", t.Column, 100*float64(t.Below)/steps, best, usual)
	quickest := math.Inf(1)
	for _, p := range theirs {
		fmt.Println(p)
		quickest = min(quickest, p.Seconds)
	}
	fmt.Printf("  beside the quickest peer: %.2f×, and %.2f× by default; the target is 2×\n", quickest/best.Seconds, quickest/usual.Seconds)
	return nil
}

// racePlain lets an index with attributes and one without take turns at queries that have no filter.
func racePlain(ctx context.Context, s set, store *hashing.Store[int64], folder string) error {
	bare, err := s.build(ctx, filepath.Join(folder, "bare.bhi"), nil)
	if err != nil {
		return err
	}
	defer bare.Close() //nolint:errcheck // it was only read
	all, err := s.task(ctx, "random", steps)
	if err != nil {
		return err
	}
	var points [2]point
	var times [2][]float64
	for range 5 * *runs { // the difference is small, and so are the runs
		for i, side := range []*hashing.Store[int64]{bare, store} {
			points[i], err = s.search(ctx, side, all, hashing.StoreSearch[int64]{K: k, Recall: targetRecall})
			if err != nil {
				return err
			}
			times[i] = append(times[i], points[i].Seconds)
		}
	}
	fmt.Println("\nNo filter, without attributes and with them:")
	for i, name := range []string{"without", "with"} {
		points[i].Side, points[i].Seconds = name, median(times[i])
		fmt.Println(points[i])
	}
	fmt.Printf("  with attributes: %.2f× the speed; the target is 1×\n", points[0].Seconds/points[1].Seconds)
	return nil
}
