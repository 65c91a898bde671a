package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/proxbqp"
)

func solveCommand() command {
	return command{
		name:    "solve",
		summary: "solve box-constrained quadratic programs that share a matrix",
		usage:   "PROBLEM.npz --mu MU [--tol T] -o Z.npy",
		about: "For each row b of B and v of V, finds the z that minimises\n\n" +
			"  ½zᵀAz − bᵀz + (MU/2)‖z − v‖²   subject to lower ≤ z ≤ upper.\n\n" +
			"PROBLEM.npz holds A (D×D, symmetric positive semidefinite), B and V (N×D), and\n" +
			"optionally lower and upper (scalar, D or N×D; by default 0 and 1). V may be left\n" +
			"out if MU is 0. Z.npy is float64, N×D. If some problems do not converge, it holds\n" +
			"their last iterates, which are within the bounds, and the exit status is 1.",
		example: "bahash solve problem.npz --mu 0.1 -o z.npy",
		operand: "PROBLEM.npz",
		flags: []cli.Flag{
			&cli.Float64Flag{Name: "mu", Usage: "the weight `MU` of the proximal term, 0 or more", DefaultText: "none"},
			&cli.Float64Flag{Name: "tol", Value: 1e-6, Usage: "stop a problem when its relative residuals are below `T`"},
			&cli.IntFlag{Name: "max-iterations", Value: 100_000, Usage: "give up on a problem after `N` iterations"},
			fileFlag("output", "write the solutions to `Z.npy`", "o"),
		},
		required: []string{"mu", "output"},
		run:      solve,
	}
}

func solve(ctx context.Context, c *call) error {
	started, path, mu := time.Now(), c.operands[0], c.Float64("mu")
	settings := proxbqp.Settings{Tolerance: c.Float64("tol"), MaxIterations: c.Int("max-iterations")}
	if !(mu >= 0) || math.IsInf(mu, 1) {
		return c.wrong("--mu must be a finite number, 0 or more, not %v", mu)
	}
	if !(settings.Tolerance > 0 && settings.Tolerance < 1) {
		return c.wrong("--tol must be between 0 and 1, not %v", settings.Tolerance)
	}
	if err := c.within("max-iterations", 1, math.MaxInt32); err != nil {
		return err
	}
	if err := c.checkOutput("output", []string{".npy"}, path); err != nil {
		return err
	}
	arrays, err := await(ctx, func() (map[string]datasets.Array, error) { return datasets.LoadArrays(path) })
	if err != nil {
		return err
	}
	result, err := c.solveArrays(ctx, arrays, mu, settings)
	if err != nil {
		return fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "proxbqp: "))
	}
	z := result.Z.RawMatrix()
	if err := datasets.SaveArray(c.String("output"), datasets.Array{Shape: []int{z.Rows, z.Cols}, Data: z.Data}); err != nil {
		return err
	}
	if result.Unconverged() > 0 {
		return unconverged(result, c.String("output"))
	}
	c.say("wrote %s: %s of %s, each in at most %s, in %s", c.String("output"),
		count(z.Rows, "problem"), count(z.Cols, "variable"), count(slices.Max(result.Iterations), "iteration"), since(started))
	return nil
}

func (c *call) solveArrays(ctx context.Context, arrays map[string]datasets.Array, mu float64, settings proxbqp.Settings) (proxbqp.Result, error) {
	given := map[string]mat.Matrix{"A": nil, "B": nil, "V": nil, "lower": proxbqp.Scalar(0), "upper": proxbqp.Scalar(1)}
	var unused []string
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		var err error
		if _, known := given[name]; !known {
			unused = append(unused, name)
		} else if given[name], err = problemMatrix(arrays[name]); err != nil {
			return proxbqp.Result{}, err
		}
	}
	for _, name := range []string{"A", "B", "V"} {
		if given[name] == nil && (name != "V" || mu > 0) {
			return proxbqp.Result{}, fmt.Errorf("it has no array %s; its arrays are %q", name, slices.Sorted(maps.Keys(arrays)))
		}
	}
	if len(unused) > 0 {
		// A misspelt bound would otherwise be replaced by its default in silence.
		c.warn("ignoring the arrays %q: solve reads A, B, V, lower and upper", unused)
	}
	c.progress("solving", -1, "")
	defer c.finish()
	solver, err := proxbqp.New(ctx, given["A"], proxbqp.Options{})
	if err != nil {
		return proxbqp.Result{}, err
	}
	problem := proxbqp.Problem{B: given["B"], V: given["V"], Mu: mu, Lower: given["lower"], Upper: given["upper"]}
	if _, d := given["A"].Dims(); d > 1 {
		// The library would take a column for one row. In a file it is more
		// likely a value for each problem, or a transposed array.
		for _, name := range []string{"B", "V", "lower", "upper"} {
			if shape := arrays[name].Shape; slices.Equal(shape, []int{d, 1}) {
				return proxbqp.Result{}, fmt.Errorf("%s is %d×1, want %d columns", name, d, d)
			}
		}
	}
	return solver.Solve(ctx, problem, nil, settings)
}

// problemMatrix takes a scalar as 1×1 and a vector as one row.
func problemMatrix(a datasets.Array) (mat.Matrix, error) {
	switch {
	case len(a.Shape) > 2:
		return nil, fmt.Errorf("%s has %d axes, want at most 2", a.Name, len(a.Shape))
	case len(a.Data) == 0:
		return nil, fmt.Errorf("%s is empty", a.Name)
	case len(a.Shape) == 2:
		return mat.NewDense(a.Shape[0], a.Shape[1], a.Data), nil
	}
	return mat.NewDense(1, len(a.Data), a.Data), nil
}

func unconverged(result proxbqp.Result, output string) error {
	first := slices.IndexFunc(result.Status, func(s proxbqp.Status) bool { return s != proxbqp.Converged })
	unbounded := 0
	for _, s := range result.Status {
		if s == proxbqp.Unbounded {
			unbounded++
		}
	}
	var causes []string
	if unbounded > 0 {
		causes = append(causes, grouped(unbounded)+" unbounded")
	}
	if stopped := result.Unconverged() - unbounded; stopped > 0 {
		causes = append(causes, grouped(stopped)+" stopped by --max-iterations")
	}
	return fmt.Errorf("%s of %s did not converge (%s; the first is row %d); %s holds their last iterates",
		grouped(result.Unconverged()), count(len(result.Status), "problem"), strings.Join(causes, ", "), first, output)
}
