package main

import (
	"context"
	"errors"
	"path/filepath"
	"slices"

	"github.com/bahash/bahash/datasets"
)

// idsToRemove reads the lists that --remove names.
func (c *call) idsToRemove(ctx context.Context, reading datasets.Options) ([]string, error) {
	if c.IsSet("add") { // the flags for the layout are then about those files
		reading = datasets.Options{Note: reading.Note, Encoding: reading.Encoding, Header: reading.Header}
		if slices.ContainsFunc(c.StringSlice("add"), mayBeDelimited) {
			reading.Header = ""
		}
	}
	return readIDs(ctx, c.StringSlice("remove"), reading)
}

// readIDs reads lists of ids, which may be empty.
func readIDs(ctx context.Context, paths []string, reading datasets.Options) ([]string, error) {
	ids := []string{}
	for _, path := range paths {
		list, err := await(ctx, func() (*datasets.IDs, error) { return datasets.LoadIDs(path, reading) })
		if err != nil && !errors.Is(err, datasets.ErrNoRows) {
			return nil, err
		}
		for i := range list.Len() {
			ids = append(ids, list.At(i).String())
		}
	}
	return ids, nil
}

// mayBeDelimited reports whether an input could be text with a header.
func mayBeDelimited(path string) bool {
	return !slices.Contains([]string{".npy", ".npz", ".parquet", ".arrow", ".feather", ".json", ".jsonl", ".safetensors", ".fvecs", ".fbin"}, filepath.Ext(path))
}
