// Command live measures an index that changes, and one that is large. Its counts of bytes need Linux.
//
//	go run ./bench/live [-only life,tail,grown,scale] [-rows 3000000,30000000]
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/peers"
)

var (
	data   = flag.String("data", peers.Cache("data"), "the `folder` that bench/sets filled")
	folder = flag.String("folder", peers.Cache("live"), "the `folder` for the indexes; those of scale are kept there")
	only   = flag.String("only", "life,tail,grown", "a `list` of parts; scale is the fourth, and takes 25 GB of disk")
	sizes  = flag.String("rows", "3000000,30000000", "a `list` of the sizes for scale")
)

type index = hashing.Store[int64]

var halves = hashing.StoreOptions{Keep: hashing.KeepFloat16}

func main() {
	flag.Parse()
	parts := map[string]func(context.Context) error{"life": life, "tail": tail, "grown": grown, "scale": scale}
	err := os.MkdirAll(*folder, 0o777)
	for name := range strings.SplitSeq(*only, ",") {
		if parts[name] == nil {
			err = fmt.Errorf("there is no part %q", name)
		}
		if err == nil {
			err = parts[name](context.Background())
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "live:", err)
		os.Exit(1)
	}
}

// load returns a set's rows, and up to 1,000 of its queries.
func load(set string) (base, queries dense.Matrix, err error) {
	if base, err = datasets.Load(filepath.Join(*data, set+"-base.npy"), datasets.Options{}); err != nil {
		return base, queries, err
	}
	queries, err = datasets.Load(filepath.Join(*data, set+"-query.npy"), datasets.Options{})
	return base, dense.Rows(queries, 0, min(queries.Rows, 1000)), err
}

// build makes an index of some rows, or an empty one. The function closes and removes it.
func build(ctx context.Context, name string, x dense.Matrix) (*index, func(), error) {
	path := filepath.Join(*folder, name+".bhi")
	store, err := hashing.BuildStore(ctx, path, halves, hashing.Batches(hashing.StoreBatch[int64]{Vectors: x}))
	return store, func() {
		_ = store.Close()
		_ = os.Remove(path)
	}, err
}

// singly returns the time of each query, asked alone.
func singly(ctx context.Context, store *index, queries dense.Matrix, opts hashing.StoreSearch[int64]) ([]time.Duration, error) {
	times := make([]time.Duration, queries.Rows)
	for i := range times {
		started := time.Now()
		if _, err := store.Search(ctx, dense.Rows(queries, i, i+1), opts); err != nil {
			return nil, err
		}
		times[i] = time.Since(started)
	}
	return times, nil
}

// A contender is an index and how it is searched.
type contender struct {
	store *index
	opts  hashing.StoreSearch[int64]
}

// race returns the mean time of a query for each contender, in the best of some rounds in which they take turns.
func race(ctx context.Context, queries dense.Matrix, contenders ...contender) ([]time.Duration, error) {
	const rounds = 7
	best := slices.Repeat([]time.Duration{time.Hour}, len(contenders))
	for range rounds {
		for i, c := range contenders {
			started := time.Now()
			if _, err := singly(ctx, c.store, queries, c.opts); err != nil {
				return nil, err
			}
			best[i] = min(best[i], time.Since(started)/time.Duration(queries.Rows))
		}
	}
	return best, nil
}

// counter returns a number from one of this process's files in /proc, or 0 where there is none.
func counter(file, name string) int64 {
	text, _ := os.ReadFile("/proc/self/" + file)
	words := strings.Fields(string(text))
	if i := slices.Index(words, name+":"); i >= 0 {
		n, _ := strconv.ParseInt(words[i+1], 10, 64)
		return n
	}
	return 0
}
