package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// measureStore builds an index of the first rows, adds the next ones, and removes rows from all over it, as peers.py does.
func measureStore(ctx context.Context, base hashing.Matrix, folder string, rows int) (_ []series, err error) {
	first := hashing.Batches(hashing.StoreBatch[int64]{Vectors: dense.Rows(base, 0, rows)})
	store, err := hashing.BuildStore(ctx, filepath.Join(folder, "index.bhi"), hashing.StoreOptions{}, first)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	adding, err := repeat("add", func(i int) error {
		return store.Add(ctx, dense.Rows(base, rows+i, rows+i+1), []int64{int64(rows + i)})
	})
	if err != nil {
		return nil, err
	}
	removing, err := repeat("remove", func(i int) error {
		_, err := store.Remove(ctx, int64(i*(rows / *changes)))
		return err
	})
	if left := store.Info().Rows; err == nil && left != rows {
		err = fmt.Errorf("%d rows are left, want %d", left, rows)
	}
	return []series{adding, removing}, err
}

func repeat(name string, change func(i int) error) (series, error) {
	s := series{Side: "bahash", Change: name}
	before := written()
	for i := range *changes {
		start := time.Now()
		if err := change(i); err != nil {
			return s, err
		}
		s.Seconds = append(s.Seconds, time.Since(start).Seconds())
		after := written()
		s.Given = append(s.Given, after["wchar"]-before["wchar"])
		s.Stored = append(s.Stored, after["write_bytes"]-before["write_bytes"])
		before = after
	}
	return s, nil
}

// written returns Linux's counts for this process, and elsewhere none.
func written() map[string]float64 {
	counts := map[string]float64{}
	text, _ := os.ReadFile("/proc/self/io")
	for line := range strings.Lines(string(text)) {
		name, count, _ := strings.Cut(strings.TrimSpace(line), ": ")
		counts[name], _ = strconv.ParseFloat(count, 64)
	}
	return counts
}
