package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/bahash/bahash/datasets"
)

var (
	benchVectors = flag.String("bench-vectors", "", "the `file` of vectors that BenchmarkEncode repeats to fill its shards")
	benchModel   = flag.String("bench-model", "", "the `model` for them")
	benchShards  = flag.Int("bench-shards", 16, "the number of shards")
	benchRows    = flag.Int("bench-rows", 25_000, "the rows in each shard")
)

// BenchmarkEncode times both commands in turn, from start to exit, on the same
// shards and cores. It reports their median throughputs and the ratio.
func BenchmarkEncode(b *testing.B) {
	if *benchVectors == "" || *benchModel == "" {
		b.Skip("it needs -bench-vectors and -bench-model: see docs/internals/beam.md")
	}
	in, model := b.TempDir(), must(filepath.Abs(*benchModel))
	x := must(datasets.Load(*benchVectors, datasets.Options{}))
	for shard := range *benchShards {
		w := must(datasets.CreateVectors(filepath.Join(in, fmt.Sprint("part-", shard, ".npy")), x.Cols))
		for i := range *benchRows {
			row := x
			row.Rows, row.Data = 1, x.Data[(shard**benchRows+i)%x.Rows*x.Stride:]
			check(w.Write(row, nil))
		}
		check(w.Close())
	}
	bahash(b, "info", model) // builds the command

	var alone, onBeam []float64
	rate := func(run func()) float64 {
		start := time.Now()
		run()
		return float64(*benchShards**benchRows) / time.Since(start).Seconds()
	}
	for b.Loop() {
		file, dir := filepath.Join(b.TempDir(), "codes.bhc"), b.TempDir()
		alone = append(alone, rate(func() { bahash(b, "encode", in, "-m", model, "-o", file) }))
		onBeam = append(onBeam, rate(func() { launch(b, "skipped 0 rows", "encode", "--input", in+"/*", "--model", model, "--output", dir) }))
		if !bytes.Equal(readCodes(file), readCodes(dir)) {
			b.Fatal("the codes differ")
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(alone), "bahash-rows/s")
	b.ReportMetric(median(onBeam), "beam-rows/s")
	b.ReportMetric(median(onBeam)/median(alone), "ratio")
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func readCodes(name string) (codes []byte) {
	r := must(datasets.OpenCodes([]string{name}, datasets.CodeOptions{}))
	defer func() { _ = r.Close() }()
	for {
		batch, err := r.Next()
		if errors.Is(err, io.EOF) {
			return codes
		}
		check(err)
		codes = append(codes, batch.Codes...)
	}
}
