package main

import (
	"context"
	"flag"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

// maxSampleRows bounds the row numbers that one worker draws and holds.
const maxSampleRows = 10_000_000

// sampleCommand plans the drawing of a sample: count each shard's rows, draw
// row numbers from the total, copy those rows out, and join them. So the sample
// depends on the seed and the counts, and not on how the work is divided.
type sampleCommand struct {
	rows int64
	seed uint64
}

func (*sampleCommand) usage() string {
	return `bahash-beam sample --input 'GLOB' --rows N --output SAMPLE.npy [--seed N]

Draws N rows, each row of each shard as likely as any other.

Example:
  bahash-beam sample --input 'shards/*/*.parquet' --rows 100000 --output sample.npy
  bahash train sample.npy -o model.bahash`
}

func (c *sampleCommand) define(flags *flag.FlagSet, how *reading) {
	flags.Int64Var(&c.rows, "rows", 0, "draw `N` rows, or all if there are fewer")
	flags.Uint64Var(&c.seed, "seed", 0, "the same `N` draws the same rows")
	flags.IntVar(&how.Dim, "dim", 0, "the width `N` of raw or sparse rows")
}

func (c *sampleCommand) validate(output string) error {
	switch {
	case c.rows < 1 || c.rows > maxSampleRows:
		return usagef("--rows is required, and must be from 1 to %d", maxSampleRows)
	case !strings.EqualFold(path.Ext(output), ".npy"):
		return usagef("%s: the sample is a NumPy file, so its name must end in .npy", output)
	}
	return nil
}

func (c *sampleCommand) plan(_ context.Context, shards collection, how reading, output string) (job, error) {
	pieces := make([]piece, len(shards.names))
	for i, shard := range shards.paths() {
		pieces[i] = piece{Shard: shard, File: tempName(output)}
	}
	counting, copying, joining := &countFn{Reading: how}, &copyFn{Reading: how}, &joinFn{Output: output}
	drawing := &drawFn{Pattern: shards.pattern, Output: output, Rows: c.rows, Seed: c.seed}
	return job{
		outputs: []string{output},
		build: func(s beam.Scope) beam.PCollection {
			counted := beam.ParDo(s, counting, beam.Reshuffle(s, beam.CreateList(s, pieces)))
			drawn := beam.ParDo(s, drawing, together(s, counted))
			copied := beam.ParDo(s, copying, beam.Reshuffle(s, drawn))
			return beam.ParDo(s, joining, together(s, copied))
		},
		runHere: func(ctx context.Context) (tally, error) {
			counted, err := onEach(ctx, pieces, counting.ProcessElement)
			if err != nil {
				return tally{}, err
			}
			var drawn []piece
			err = drawing.ProcessElement(0, asGroup(counted), func(p piece) { drawn = append(drawn, p) })
			if err != nil {
				return tally{}, err
			}
			copied, err := onEach(ctx, drawn, copying.ProcessElement)
			if err != nil {
				return tally{}, err
			}
			return joining.ProcessElement(ctx, 0, asGroup(copied))
		},
	}, nil
}

// draw returns n different numbers below total in rising order, every such set
// as likely as any other, or all of them if there are no more than n.
func draw(n, total int64, seed uint64) []int64 {
	// Floyd's algorithm: a uniform set below j, plus a number up to j or else j
	// itself, is a uniform set below j+1.
	random := rand.New(rand.NewPCG(seed, 0x736861726473))
	chosen := make(map[int64]bool, min(n, total))
	for j := max(total-n, 0); j < total; j++ {
		row := random.Int64N(j + 1)
		if chosen[row] {
			row = j
		}
		chosen[row] = true
	}
	return slices.Sorted(maps.Keys(chosen))
}
