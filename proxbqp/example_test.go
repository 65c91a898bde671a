package proxbqp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/proxbqp"
)

func Example() {
	ctx := context.Background()
	solver, err := proxbqp.New(ctx, mat.NewSymDense(2, []float64{1, -2, -2, 5}), proxbqp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Solve(ctx, proxbqp.Problem{
		B:     mat.NewDense(2, 2, []float64{-4, 4, 0.5, 1}), // one problem a row
		V:     mat.NewDense(2, 2, []float64{0, 0, 1, 0}),
		Mu:    1,
		Lower: proxbqp.Scalar(0),
		Upper: proxbqp.Scalar(1),
	}, nil, proxbqp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	for i, status := range result.Status {
		fmt.Printf("%v: z = %.3f, y = %.3f\n", status, result.Z.RawRowView(i), result.Y.RawRowView(i))
	}
	// Output:
	// converged: z = [0.000 0.667], y = [-2.667 0.000]
	// converged: z = [1.000 0.500], y = [0.500 0.000]
}

// A State carries one solve's answer into the next, here for another A.
func ExampleState() {
	ctx := context.Background()
	problem := proxbqp.Problem{B: mat.NewVecDense(2, []float64{-4, 4}), Lower: proxbqp.Scalar(0)}
	var state proxbqp.State
	for _, corner := range []float64{5, 5.1} {
		solver, err := proxbqp.New(ctx, mat.NewSymDense(2, []float64{1, -2, -2, corner}), proxbqp.Options{})
		if err != nil {
			log.Fatal(err)
		}
		result, err := solver.Solve(ctx, problem, &state, proxbqp.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v %.3f\n", result.Status, state.Z.RawRowView(0))
	}
	// Output:
	// [converged] [0.000 0.800]
	// [converged] [0.000 0.784]
}

// A loaded string sags onto a floor.
func ExampleNewSparse() {
	const n = 7
	var entries []proxbqp.Entry
	load := mat.NewVecDense(n, nil)
	for i := range n {
		load.SetVec(i, -1)
		entries = append(entries, proxbqp.Entry{Row: i, Col: i, Value: 2})
		if i > 0 {
			entries = append(entries, proxbqp.Entry{Row: i, Col: i - 1, Value: -1}, proxbqp.Entry{Row: i - 1, Col: i, Value: -1})
		}
	}
	a, err := proxbqp.NewSparse(n, n, entries)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	solver, err := proxbqp.New(ctx, a, proxbqp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Solve(ctx, proxbqp.Problem{B: load, Lower: proxbqp.Scalar(-4)}, nil, proxbqp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.2f\n", result.Status, result.Z.RawRowView(0))
	// Output: [converged] [-2.33 -3.67 -4.00 -4.00 -4.00 -3.67 -2.33]
}

// A = I + 11ᵀ is dense, but a product with it takes one pass.
func ExampleNewFromOperator() {
	a := proxbqp.Operator{Dim: 3, MulVec: func(dst, x []float64) {
		sum := x[0] + x[1] + x[2]
		for i := range dst {
			dst[i] = x[i] + sum
		}
	}}
	ctx := context.Background()
	problem := proxbqp.Problem{B: mat.NewVecDense(3, []float64{1, 4, 5}), Lower: proxbqp.Scalar(0)}
	for _, method := range []proxbqp.Method{proxbqp.ADMM, proxbqp.GradientProjection} {
		solver, err := proxbqp.NewFromOperator(ctx, a, proxbqp.Options{Method: method})
		if err != nil {
			log.Fatal(err)
		}
		result, err := solver.Solve(ctx, problem, nil, proxbqp.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %v %.3f\n", method, result.Status, result.Z.RawRowView(0))
	}
	// Output:
	// admm: [converged] [0.000 1.000 2.000]
	// gradient: [converged] [0.000 1.000 2.000]
}
