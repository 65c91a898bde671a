package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bahash/bahash/datasets"
)

func TestSample(t *testing.T) {
	f := sharedShards()
	all := must(datasets.Load(f.dir, datasets.Options{}))
	sample := func(input string, rows int, flags ...string) string {
		t.Helper()
		out := filepath.Join(t.TempDir(), "sample.npy")
		args := append([]string{"sample", "--input", input, "--rows", fmt.Sprint(rows), "--output", out}, flags...)
		launch(t, fmt.Sprintf("sampled %d of %d rows", min(rows, f.rows), f.rows), args...)
		return out
	}
	first := sample(f.dir+"/*/*", 2000, "--seed", "7")
	x := must(datasets.Load(first, datasets.Options{}))
	var tenths [10]int
	for i, previous := 0, -1; i < x.Rows; i++ {
		row := x.Data[i*testDim:][:testDim]
		number := int(row[0] * 1024)
		if number <= previous || !slices.Equal(row, all.Data[number*testDim:][:testDim]) {
			t.Fatalf("row %d is not a row of the input after row %d", i, previous)
		}
		previous = number
		tenths[number*10/f.rows]++
	}
	// Four standard deviations. One shard has three quarters of all rows.
	if x.Rows != 2000 || slices.Min(tenths[:]) < 146 || slices.Max(tenths[:]) > 254 {
		t.Errorf("%d rows fall in the tenths of the input as %v, want about 200 in each", x.Rows, tenths)
	}
	bahash(t, "train", first, "--bits", "8", "--method", "itq", "-o", filepath.Join(t.TempDir(), "model.bahash"))

	// Neither the runner, the cores, the file system nor the division into shards matters.
	want, whole := tree{"sample.npy": must(os.ReadFile(first))}, filepath.Join(t.TempDir(), "whole.npy")
	writeShard(whole, all)
	want.mustBe(t, filepath.Dir(sample(storeScheme+f.dir+"/*/*", 2000, "--seed", "7", "--threads", "1")))
	want.mustBe(t, filepath.Dir(sample(whole, 2000, "--seed", "7", "--threads", "5")))

	if other := must(datasets.Load(sample(f.dir+"/*/*", 2000, "--seed", "18446744073709551615"), datasets.Options{})); slices.Equal(other.Data, x.Data) {
		t.Error("another seed draws the same rows")
	}
	tree{"sample.npy": must(os.ReadFile(whole))}.mustBe(t, filepath.Dir(sample(f.dir+"/*/*", f.rows+1)))
}

func TestSampleTooLargeForS3IsRefusedBeforeCopying(t *testing.T) {
	const dim, most = 1536, 8_533_333
	for rows, fits := range map[int64]bool{10: true, most + 1: false} {
		given, fn := false, drawFn{Output: "s3://bucket/s.npy", Rows: rows}
		err := fn.ProcessElement(0, func(p *piece) bool {
			*p, given = piece{Rows: 1e9, Dim: dim}, !given
			return given
		}, func(piece) {})
		if fits != (err == nil) || !fits && !strings.Contains(err.Error(), fmt.Sprint(most, " rows")) {
			t.Errorf("%d rows: %v", rows, err)
		}
	}
}

func TestDrawIsUniform(t *testing.T) {
	const sets, each = 20, 1000 // there are 20 ways to take 3 of 6
	seen := map[[3]int64]float64{}
	for seed := range uint64(sets * each) {
		seen[[3]int64(draw(3, 6, seed))]++
	}
	chiSquared := 0.0
	for _, n := range seen {
		chiSquared += (n - each) * (n - each) / each
	}
	// 43.8 is the 99.9th percentile for 19 degrees of freedom.
	if len(seen) != sets || chiSquared > 43.8 {
		t.Errorf("χ² = %.1f over %d sets: %v", chiSquared, len(seen), seen)
	}
}
