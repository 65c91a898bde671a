// Command solver times the box-QP solver on large sparse problems: a grid beside
// SciPy's L-BFGS-B, and a band at three sizes. See docs/solver.md.
//
//	go run ./bench/solver [-only grid|band] [-runs 1] [-python PROGRAM]
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/proxbqp"
)

func main() {
	python := flag.String("python", "/usr/bin/python3", "a Python `program` that has numpy and scipy")
	only := flag.String("only", "", "run only the `grid` or only the band")
	runs := flag.Int("runs", 1, "timed runs of each of bahash's solves, of which the median counts")
	side := flag.Int("side", 317, "points along each side of the grid")
	flag.Parse()
	if *runs < 1 || *side < 2 || flag.NArg() > 0 || !slices.Contains([]string{"", "grid", "band"}, *only) {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *only != "band" {
		err = grid(ctx, *python, *side, *runs)
	}
	if *only != "grid" && err == nil {
		err = band(ctx, *runs)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "solver:", err)
		os.Exit(1)
	}
}

// settings brings both problems to about 1e-5 from their optima.
var settings = proxbqp.Settings{Tolerance: 1e-4}

// timed returns the median time of the set-up and the solve together, and the
// last result.
func timed(ctx context.Context, runs int, a mat.Matrix, p proxbqp.Problem, options proxbqp.Options) (float64, proxbqp.Result, error) {
	var (
		times  []float64
		result proxbqp.Result
	)
	for range runs {
		runtime.GC()
		start := time.Now()
		solver, err := proxbqp.New(ctx, a, options)
		if err != nil {
			return 0, result, err
		}
		if result, err = solver.Solve(ctx, p, nil, settings); err != nil {
			return 0, result, err
		}
		times = append(times, time.Since(start).Seconds())
		if result.Unconverged() > 0 {
			return 0, result, fmt.Errorf("the solve ended with the status %q", result.Status[0])
		}
	}
	slices.Sort(times)
	return times[runs/2], result, nil
}
