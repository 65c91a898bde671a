// Command filters times searches under filters beside Faiss and LanceDB, searches with and without
// attributes, and Store.Duplicates beside exact all-pairs in Faiss, all on the set glosses.
//
//	go run ./bench/filters [-only filters|plain|dedup] [-rows N] [-queries 200] [-runs 5]
//
// The peers' indexes and all-pairs are kept in the cache folder, so a second run is quicker.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/peers"
)

// These are as in peers.py.
const (
	k            = 10
	targetRecall = 0.95
	rounding     = 1e-6 // of a cosine
)

var (
	data    = flag.String("data", peers.Cache("data"), "the `folder` that bench/sets filled with glosses")
	cache   = flag.String("cache", peers.Cache("filters"), "the `folder` for the peers' indexes")
	only    = flag.String("only", "", "run only this `part`: filters, plain or dedup")
	rows    = flag.Int("rows", 0, "use only so many rows, at least 10,000; 0 means all")
	queries = flag.Int("queries", 200, "the number of queries")
	runs    = flag.Int("runs", 5, "timed runs, of which the median counts")
	keep    = flag.String("keep", "float16", "how bahash keeps the vectors")
)

func main() {
	flag.Parse()
	known := slices.Contains([]string{"", "filters", "plain", "dedup"}, *only)
	if !known || *rows != 0 && *rows < k*steps || *queries < 1 || *runs < 1 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "filters:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	s, err := loadSet()
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "filters")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	store, err := s.build(ctx, filepath.Join(folder, "attributes.bhi"), s.attributes())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	fmt.Printf("glosses, %d rows of %d values, %d queries; bahash keeps %s.\n", s.base.Rows, s.base.Cols, s.queries.Rows, *keep)
	parts := []struct {
		name string
		run  func(context.Context, set, *hashing.Store[int64], string) error
	}{{"filters", raceFilters}, {"plain", racePlain}, {"dedup", raceDuplicates}}
	for _, part := range parts {
		if *only != "" && *only != part.name {
			continue
		}
		if err := part.run(ctx, s, store, folder); err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	return nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
