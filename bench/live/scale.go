package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// scale times the same queries among more and more blended rows, at one true recall.
func scale(ctx context.Context) error {
	const recall = 0.95
	base, queries, err := load("sift-large")
	if err != nil {
		return err
	}
	var contenders []contender
	for size := range strings.SplitSeq(*sizes, ",") {
		rows, err := strconv.Atoi(size)
		if err != nil {
			return err
		}
		store, err := blended(ctx, base, rows)
		if err != nil {
			return err
		}
		defer func() { _ = store.Close() }()
		opts, err := reaching(ctx, store, dense.Rows(queries, 0, 500), recall)
		if err != nil {
			return err
		}
		contenders = append(contenders, contender{store, opts})
	}
	times, err := race(ctx, queries, contenders...)
	for i, t := range times {
		fmt.Printf("scale: %d rows: %v a query, %.2f times the first\n", contenders[i].store.Info().Rows, t, float64(t)/float64(times[0]))
	}
	return err
}

// blended opens or builds an index whose rows are each one of base, moved a fifth of the way to another.
func blended(ctx context.Context, base dense.Matrix, rows int) (*index, error) {
	path := filepath.Join(*folder, fmt.Sprint("blends-", rows, ".bhi"))
	if store, err := hashing.OpenStore[int64](path); !errors.Is(err, fs.ErrNotExist) {
		return store, err
	}
	started, random := time.Now(), rand.New(rand.NewPCG(1, 1))
	store, err := hashing.BuildStore(ctx, path, halves, func(add func(hashing.StoreBatch[int64]) error) error {
		block := dense.New(10_000, base.Cols)
		for done := 0; done < rows; done += block.Rows {
			clear(block.Data)
			for i := range block.Rows {
				dense.Axpy(dense.Row(block, i), 0.8, dense.Row(base, random.IntN(base.Rows)))
				dense.Axpy(dense.Row(block, i), 0.2, dense.Row(base, random.IntN(base.Rows)))
			}
			if err := add(hashing.StoreBatch[int64]{Vectors: dense.Rows(block, 0, min(block.Rows, rows-done))}); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		fmt.Printf("scale: built %d rows into %d cells in %.0f s; at most %d MB so far, of which the set takes %d\n",
			rows, store.Info().Model.Cells(), time.Since(started).Seconds(), counter("status", "VmHWM")>>10, 4*len(base.Data)>>20)
	}
	return store, err
}

// reaching returns the least stated recall, to a few thousandths, that gives a true one.
func reaching(ctx context.Context, store *index, queries dense.Matrix, recall float64) (opts hashing.StoreSearch[int64], _ error) {
	truth, err := store.Truth(ctx, queries, opts)
	if err != nil {
		return opts, err
	}
	lo, hi := 0.7, 0.995
	for hi-lo > 0.002 {
		opts.Recall = (lo + hi) / 2
		got, err := store.Measure(ctx, queries, truth, opts)
		if err != nil {
			return opts, err
		}
		if got.Recall >= recall {
			hi = opts.Recall
		} else {
			lo = opts.Recall
		}
	}
	opts.Recall = hi
	got, err := store.Measure(ctx, queries, truth, opts)
	fmt.Printf("scale: %d rows: a stated %.3f gives %.3f, from %.0f cells and %.0f codes\n", store.Info().Rows, hi, got.Recall, got.Probes, got.Shortlist)
	return opts, err
}
