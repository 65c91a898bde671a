package admm_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/proxbqp"
	"github.com/bahash/bahash/proxbqp/admm"
	"github.com/bahash/bahash/proxbqp/prox"
)

// The portfolio of least variance: min ½xᵀPx on the simplex.
func Example() {
	p := mat.NewSymDense(3, []float64{1, 0, 2, 0, 3, 0, 2, 0, 9})
	start := admm.State{X: mat.NewVecDense(3, nil)}
	result, err := admm.Minimize(context.Background(), prox.Quadratic(p, nil), prox.Simplex(1), start, admm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.X.RawVector().Data)
	// Output: converged [0.750 0.250 0.000]
}

func ExampleLasso() {
	a := mat.NewDense(3, 3, []float64{2, 0, 0, 0, 1, 0, 0, 0, 1})
	b := mat.NewVecDense(3, []float64{4, 0.5, -3})
	result, err := admm.Lasso(context.Background(), a, b, 1, admm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.X.RawVector().Data)
	// Output: converged [1.750 0.000 -2.000]
}

// Two sites fit one line, y = x₀ + x₁t, each to its own points.
func ExampleConsensus() {
	local := []prox.Operator{
		prox.LeastSquares(mat.NewDense(2, 2, []float64{1, 0, 1, 1}), mat.NewVecDense(2, []float64{1, 3})),
		prox.LeastSquares(mat.NewDense(2, 2, []float64{1, 2, 1, 3}), mat.NewVecDense(2, []float64{4, 8})),
	}
	result, err := admm.Consensus(context.Background(), 2, local, nil, admm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.X.RawVector().Data)
	// Output: converged [0.700 2.200]
}

// Three plants, each with the cost ½ax² + bx, meet a demand of 10.
func ExampleAllocate() {
	plant := func(a, b float64) prox.Operator {
		return prox.Quadratic(mat.NewDense(1, 1, []float64{a}), proxbqp.Scalar(b))
	}
	costs := []prox.Operator{plant(1, 0), plant(2, 1), plant(1, 20)}
	result, err := admm.Allocate(context.Background(), costs, proxbqp.Scalar(10), admm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.X.RawVector().Data)
	// Output: converged [7.000 3.000 0.000]
}

// Poisson regression with an ℓ1 penalty: f(x) = Σ exp(x(i)) − count(i)·x(i).
func ExampleProximalGradient() {
	counts := []float64{8, 1.2}
	f := func(gradient, x *mat.VecDense) (value float64) {
		for i, count := range counts {
			rate := math.Exp(x.AtVec(i))
			value += rate - count*x.AtVec(i)
			gradient.SetVec(i, rate-count)
		}
		return value
	}
	result, err := admm.ProximalGradient(context.Background(), f, prox.L1(1), mat.NewVecDense(2, nil), admm.GradientOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.X.RawVector().Data)
	// Output: converged [1.946 0.000]
}

// The point nearest to (2, 3) with x₀ + x₁ = 2 and x₁ ≤ 1.2, by both methods.
func ExampleQP() {
	ctx := context.Background()
	p, a := mat.NewDiagDense(2, []float64{1, 1}), mat.NewDense(2, 2, []float64{1, 1, 0, 1})
	problem := admm.QPProblem{
		Q:     mat.NewVecDense(2, []float64{-2, -3}),
		Lower: mat.NewVecDense(2, []float64{2, math.Inf(-1)}),
		Upper: mat.NewVecDense(2, []float64{2, 1.2}),
	}
	for _, method := range []proxbqp.Method{proxbqp.ADMM, proxbqp.GradientProjection} {
		qp, err := admm.NewQP(ctx, p, a, admm.QPOptions{Method: method})
		if err != nil {
			log.Fatal(err)
		}
		result, err := qp.Solve(ctx, problem, admm.State{}, proxbqp.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: x = %.3f, y = %.3f\n", result.Status, result.X.RawVector().Data, result.Y.RawVector().Data)
	}
	// Output:
	// converged: x = [0.800 1.200], y = [1.200 0.600]
	// converged: x = [0.800 1.200], y = [1.200 0.600]
}

// x₀ ≤ 1, x₁ ≤ 1 and x₀ + x₁ ≥ 3 contradict each other, and the certificate says how.
func ExampleQP_infeasible() {
	ctx, inf := context.Background(), math.Inf(1)
	qp, err := admm.NewQP(ctx, nil, mat.NewDense(3, 2, []float64{1, 0, 0, 1, 1, 1}), admm.QPOptions{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := qp.Solve(ctx, admm.QPProblem{
		Lower: mat.NewVecDense(3, []float64{-inf, -inf, 3}),
		Upper: mat.NewVecDense(3, []float64{1, 1, inf}),
	}, admm.State{}, proxbqp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f\n", result.Status, result.Certificate.RawVector().Data)
	// Output: infeasible [1.000 1.000 -1.000]
}
