package main

import (
	"context"
	"os"
	"runtime/debug"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

// A collection is the codes that search holds, with their ids.
type collection struct {
	index  *hashing.Index
	ids    datasets.IDs
	sample codeSample
}

func (c *call) loadCollection(ctx context.Context, model *hashing.Model) (*collection, error) {
	all := &collection{index: model.NewIndex()}
	if c.Bool("asymmetric") {
		all.index = model.NewAsymmetricIndex()
	}
	err := c.eachCodeBatch(ctx, "loading", c.StringSlice("codes"), model, func(codes hashing.Codes, ids *datasets.IDs) error {
		first := all.index.Len()
		all.sample.offer(codes, first)
		all.ids.Append(ids)
		limitGarbage((first + codes.Len()) * model.CodeSize())
		return all.index.Add(ctx, codes, nil)
	})
	return all, err
}

// limitGarbage stops the collector from letting the heap grow to twice the
// codes. They hold no pointers, so collecting more often costs little.
func limitGarbage(held int) {
	const allowance = 16 << 20
	if held > allowance && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(max(2, allowance/(held/100)))
	}
}
