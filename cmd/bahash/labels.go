package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func labelFlags() []cli.Flag {
	return []cli.Flag{
		fileFlag("labels", "the rows' classes: a `FILE` with a line for each row"),
		&cli.StringFlag{Name: "label-column", Usage: "the `NAME` of the column with the classes, in that file or beside the vectors"},
	}
}

func truthArrayFlag() cli.Flag {
	return &cli.StringFlag{Name: "truth-array", Usage: "the `NAME` of the truth's array", Category: readerCategory}
}

// loadLabels reads the file that a flag names, if it is given.
func (c *call) loadLabels(ctx context.Context, flag string, reading datasets.Options) (hashing.Labels, error) {
	if !c.IsSet(flag) {
		return nil, nil
	}
	return await(ctx, func() (hashing.Labels, error) {
		return datasets.LoadLabels(c.String(flag), c.String("label-column"), datasets.Options{Encoding: reading.Encoding})
	})
}

// labelsInColumn reports whether labels stand beside the vectors, and not in a file that the flag names.
func (c *call) labelsInColumn(flag string) bool { return c.IsSet("label-column") && !c.IsSet(flag) }

// withLabelColumn has such labels read.
func (c *call) withLabelColumn(reading datasets.Options, flag string) datasets.Options {
	if c.labelsInColumn(flag) {
		reading.Attributes = []string{c.String("label-column")}
	}
	return reading
}

// withoutSkipped returns the entries of the rows that were read, if there is one for each row of the input.
func withoutSkipped[T []string | []int64](entries []T, ids *datasets.IDs) []T {
	if ids.Skipped() == 0 || int64(len(entries)) != ids.End() {
		return entries
	}
	kept := make([]T, ids.Len())
	for i := range kept {
		kept[i] = entries[ids.At(i).Row]
	}
	return kept
}

// forEachQuery turns a truth of one number for each query into a column.
// An array of one dimension is read as a single row.
func forEachQuery(truth [][]int64, queries int64) [][]int64 {
	if len(truth) != 1 || int64(len(truth[0])) != queries {
		return truth
	}
	return slices.Collect(slices.Chunk(truth[0], 1))
}

// blame names the file of labels or of the truth in an error about it.
func (c *call) blame(err error) error {
	switch {
	case errors.Is(err, hashing.ErrTruth):
		return fmt.Errorf("%s: %w", inputName(c.named("truth")), err)
	case errors.Is(err, hashing.ErrLabels) && c.named("labels", "query-labels") != nil:
		return fmt.Errorf("%s: %w", strings.Join(c.named("labels", "query-labels"), ", "), err)
	case errors.Is(err, hashing.ErrLabels):
		return fmt.Errorf("--label-column %s: %w", c.String("label-column"), err)
	}
	return err
}

// named returns the files that some flags name.
func (c *call) named(flags ...string) (paths []string) {
	for _, flag := range flags {
		if list := c.StringSlice(flag); list != nil {
			paths = append(paths, list...)
		} else if c.IsSet(flag) {
			paths = append(paths, c.String(flag))
		}
	}
	return paths
}
