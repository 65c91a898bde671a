package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/bahash/bahash/hashing"
)

// The scale rows run the command itself on files of two sizes.
const (
	fewRows, manyRows = 1_000_000, 10_000_000

	mostGrowth      = 12 // in time, from few rows to many
	mostEncodeBytes = 256e6
	mostExtraBytes  = 8 // that search may hold beside each code
)

func scaleRows() []row {
	var rows []row
	for _, opts := range []hashing.Options{{Mode: hashing.Hash}, oneDecoder} {
		rows = append(rows, row{"scale-" + string(opts.Mode), func(ctx context.Context, s settings) (bool, error) {
			return measureScale(ctx, s, opts)
		}})
	}
	return rows
}

// usage is what a run of the command took.
type usage struct{ seconds, peakBytes float64 }

func measureScale(ctx context.Context, s settings, opts hashing.Options) (bool, error) {
	folder := s.scratch
	model, vectors, codes := filepath.Join(folder, "model"), filepath.Join(folder, "vectors.npy"), filepath.Join(folder, "codes.bhc")
	program, err := s.program(ctx)
	if err != nil {
		return false, err
	}
	t, err := s.train(ctx, "sift", opts, 1)
	if err != nil {
		return false, err
	}
	if err := t.model.Save(model); err != nil {
		return false, err
	}

	if s.runs == 0 {
		return true, nil
	}
	var encode, search [2]usage
	for i, rows := range []int{fewRows, manyRows} {
		if err := writeVectors(vectors, blends(t.base, rows)); err != nil {
			return false, err
		}
		if encode[i], err = s.usageOf(ctx, program, "encode", vectors, "-m", model, "-o", codes); err != nil {
			return false, err
		}
		if search[i], err = s.usageOf(ctx, program, "search", s.path("sift-query"),
			"-m", model, "--codes", codes, "-k", strconv.Itoa(scanK), "-o", filepath.Join(folder, "found.npy")); err != nil {
			return false, err
		}
	}
	return printScale("scale-"+string(opts.Mode), encode, search, t.model.CodeSize()), nil
}

func printScale(name string, encode, search [2]usage, codeSize int) bool {
	all := true
	line := func(what, few, many, figure, target string, met bool) {
		fmt.Printf("%-28s %s: %s at 1M rows, %s at 10M%s; target %s: %s\n", name, what, few, many, figure, target, verdict(met))
		all = all && met
	}
	times := func(what string, u [2]usage) {
		growth := u[1].seconds / u[0].seconds
		line(what, seconds(u[0].seconds), seconds(u[1].seconds), fmt.Sprintf(", %.1f×", growth),
			fmt.Sprintf("at most %d×", mostGrowth), growth <= mostGrowth)
	}
	megabytes := func(u usage) string { return fmt.Sprintf("%.0f MB", u.peakBytes/1e6) }

	times("encode time", encode)
	line("encode memory", megabytes(encode[0]), megabytes(encode[1]), "",
		fmt.Sprintf("under %.0f MB", mostEncodeBytes/1e6), max(encode[0].peakBytes, encode[1].peakBytes) < mostEncodeBytes)
	times("search time", search)
	each := (search[1].peakBytes - search[0].peakBytes) / (manyRows - fewRows)
	line("search memory", megabytes(search[0]), megabytes(search[1]), fmt.Sprintf(", %.1f bytes a code", each),
		fmt.Sprintf("at most %d + %d", codeSize, mostExtraBytes), each <= float64(codeSize+mostExtraBytes))
	return all
}

// launcher runs a command and prints its time and peak memory. On Linux a
// process's peak starts from its parent's, so the parent has to be a small one.
const launcher = `
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak if sys.platform == "darwin" else 1024 * peak)
`

// usageOf returns a command's median time and highest peak. It stops repeating after a minute.
func (s settings) usageOf(ctx context.Context, args ...string) (usage, error) {
	args = slices.Concat([]string{"-c", launcher}, args, []string{"--quiet", "--threads", strconv.Itoa(s.threads)})
	var times, peaks []float64
	for start := time.Now(); len(times) < s.runs && time.Since(start) < time.Minute; {
		command := exec.CommandContext(ctx, s.python, args...)
		command.Stderr = os.Stderr
		output, err := command.Output()
		if err != nil {
			return usage{}, fmt.Errorf("bahash %s: %w", args[3], err)
		}
		var u usage
		if _, err := fmt.Sscan(string(output), &u.seconds, &u.peakBytes); err != nil {
			return usage{}, err
		}
		times, peaks = append(times, u.seconds), append(peaks, u.peakBytes)
	}
	return usage{median(times), slices.Max(peaks)}, nil
}
