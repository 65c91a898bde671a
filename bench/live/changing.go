package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// life counts the bytes of 100,000 single changes from an empty start, of which every fifth is a removal.
func life(ctx context.Context) error {
	const changes = 100_000
	base, _, err := load("sift")
	if err != nil {
		return err
	}
	store, discard, err := build(ctx, "life", dense.Matrix{})
	if err != nil {
		return err
	}
	defer discard()
	random, given, stored := rand.New(rand.NewPCG(1, 1)), counter("io", "wchar"), counter("io", "write_bytes")
	var live []int64
	for change, report := 1, changes/8; change <= changes; change++ {
		if change%5 == 0 {
			i := random.IntN(len(live))
			_, err = store.Remove(ctx, live[i])
			live[i] = live[len(live)-1]
			live = live[:len(live)-1]
		} else {
			live = append(live, int64(change))
			err = store.Add(ctx, dense.Rows(base, change, change+1), []int64{int64(change)})
		}
		if change == report {
			err = cmp.Or(err, store.Save(ctx))
			fmt.Printf("life: after %d changes, %d bytes written for each, %d in whole pages; %d rows in %d bytes\n", change,
				(counter("io", "wchar")-given)/int64(change), (counter("io", "write_bytes")-stored)/int64(change), len(live), store.Info().FileSize)
			report *= 2
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// tail compares the slow queries of an idle index with those beside a writer of single rows.
func tail(ctx context.Context) error {
	const rows, duration = 700_000, 15 * time.Second
	base, queries, err := load("sift-large")
	if err != nil {
		return err
	}
	store, discard, err := build(ctx, "tail", dense.Rows(base, 0, rows))
	if err != nil {
		return err
	}
	defer discard()
	measure := func(duration time.Duration) (median, slow time.Duration, _ error) {
		var all []time.Duration
		for started := time.Now(); time.Since(started) < duration; {
			times, err := singly(ctx, store, queries, hashing.StoreSearch[int64]{})
			if err != nil {
				return 0, 0, err
			}
			all = append(all, times...)
		}
		slices.Sort(all)
		return all[len(all)/2], all[len(all)*99/100], nil
	}
	idleMedian, idle, err := measure(duration / 3)
	if err != nil {
		return err
	}
	writing, stop := context.WithCancel(ctx)
	defer stop()
	written := make(chan error, 1)
	go func() {
		var err error
		for row := 0; writing.Err() == nil && err == nil; row = (row + 1) % (base.Rows - rows) {
			err = store.Add(ctx, dense.Rows(base, rows+row, rows+row+1), nil)
		}
		written <- err
	}()
	busyMedian, busy, err := measure(duration)
	stop()
	if err = cmp.Or(err, <-written); err != nil {
		return err
	}
	fmt.Printf("tail: median %v and 99th percentile %v idle; %v and %v beside %d changes a second: %.2f times\n",
		idleMedian, idle, busyMedian, busy, (store.Info().Rows-rows)/int(duration.Seconds()), float64(busy)/float64(idle))
	return nil
}

// grown compares indexes that have had a life with fresh builds of the same rows.
func grown(ctx context.Context) error {
	base, queries, err := load("fashion")
	if err != nil {
		return err
	}
	labels, err := datasets.LoadLabels(filepath.Join(*data, "fashion-labels.npy"), "", datasets.Options{})
	if err != nil {
		return err
	}
	byClass := rand.New(rand.NewPCG(1, 1)).Perm(base.Rows)
	slices.SortStableFunc(byClass, func(a, b int) int { return slices.Compare(labels[a], labels[b]) })
	if err := compareGrown(ctx, "fashion, grown from empty in class order", base, queries, dense.Matrix{}, byClass); err != nil {
		return err
	}
	if base, queries, err = load("sift"); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(2, 2))
	return compareGrown(ctx, "sift, every row replaced twice", base, queries, base, append(random.Perm(base.Rows), random.Perm(base.Rows)...))
}

// compareGrown adds rows in an order, 100 at a time and under their places as ids, to an index that starts with some.
func compareGrown(ctx context.Context, name string, base, queries, start dense.Matrix, order []int) error {
	fresh, discardFresh, err := build(ctx, "fresh", base)
	if err != nil {
		return err
	}
	defer discardFresh()
	store, discard, err := build(ctx, "grown", start)
	if err != nil {
		return err
	}
	defer discard()
	for rows := range slices.Chunk(order, 100) {
		ids := make([]int64, len(rows))
		for i, row := range rows {
			ids[i] = int64(row)
		}
		if err := store.Add(ctx, dense.Gather(base, rows), ids); err != nil {
			return err
		}
	}
	if err := store.Save(ctx); err != nil {
		return err
	}
	times, err := race(ctx, queries, contender{store: fresh}, contender{store: store})
	if err != nil {
		return err
	}
	about := store.Info()
	fmt.Printf("grown: %s: %v a query, %.2f times a fresh build's; %.2f times its size; %d segments and a tail of %d rows\n", name, times[1],
		float64(times[1])/float64(times[0]), float64(about.FileSize)/float64(fresh.Info().FileSize), about.Segments, about.TailRows)
	return nil
}
