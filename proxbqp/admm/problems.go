package admm

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/internal/parallel"
	"github.com/bahash/bahash/proxbqp/internal/check"
	"github.com/bahash/bahash/proxbqp/internal/linsys"
	"github.com/bahash/bahash/proxbqp/prox"
)

// Lasso minimises ½‖Ax − b‖² + weight·‖x‖₁. a may be sparse. For warm starts, call
// Minimize with prox.LeastSquares and prox.L1, as Lasso does.
func Lasso(ctx context.Context, a mat.Matrix, b mat.Vector, weight float64, options Options) (Result, error) {
	elements, err := linsys.Compress("A", a)
	if err != nil {
		return Result{}, wrap(err)
	}
	if options.Rho == 0 {
		elements.Each(func(_, _ int, v float64) { options.Rho += v * v / float64(elements.Cols) })
	}
	return Minimize(ctx, prox.LeastSquares(a, b), prox.L1(weight), State{X: mat.NewVecDense(elements.Cols, nil)}, options)
}

// Consensus minimises Σ local[i](x) + shared(x) over x of n elements. The local
// operators run in parallel, and shared may be nil. The result's Y is the sum of
// the local multipliers.
func Consensus(ctx context.Context, n int, local []prox.Operator, shared prox.Operator, options Options) (Result, error) {
	if err := checkParts("local", local, n); err != nil {
		return Result{}, wrap(err)
	}
	parts := float64(len(local))
	agree := func(ctx context.Context, dst, v *mat.VecDense, step float64) error {
		mean := sumOfParts(v, n)
		floats.Scale(1/parts, mean)
		z := slices.Clone(mean)
		if shared != nil {
			if err := apply(ctx, "shared", shared, z, mean, step/parts); err != nil {
				return err
			}
		}
		for part := range slices.Chunk(dst.RawVector().Data, n) {
			copy(part, z)
		}
		return nil
	}
	result, err := Minimize(ctx, separable("local", local), agree, State{X: mat.NewVecDense(n*len(local), nil)}, options)
	if err == nil {
		result.State = State{view(slices.Clone(result.X.RawVector().Data[:n])), view(sumOfParts(result.Y, n))}
	}
	return result, err
}

// Allocate shares the n amounts in total among agents: it minimises Σ costs[i](xᵢ)
// subject to xᵢ ≥ 0 and Σ xᵢ = total. The cost operators run in parallel. Agent i's
// share is elements i·n to (i+1)·n of the result's X.
func Allocate(ctx context.Context, costs []prox.Operator, total mat.Vector, options Options) (Result, error) {
	amounts, err := check.Vector("total", total, -1)
	n := len(amounts)
	if err = cmp.Or(err, checkParts("costs", costs, n)); err != nil {
		return Result{}, wrap(err)
	}
	share := func(ctx context.Context, dst, v *mat.VecDense, step float64) error {
		dst.CopyVec(v)
		byAgent := mat.NewDense(len(costs), n, dst.RawVector().Data)
		for j, amount := range amounts {
			var column mat.VecDense
			column.ColViewOf(byAgent, j)
			if err := prox.Simplex(amount)(ctx, &column, &column, step); err != nil {
				return err
			}
		}
		return nil
	}
	return Minimize(ctx, separable("costs", costs), share, State{X: mat.NewVecDense(n*len(costs), nil)}, options)
}

func checkParts(name string, parts []prox.Operator, n int) error {
	if i := slices.IndexFunc(parts, func(o prox.Operator) bool { return o == nil }); i >= 0 {
		return fmt.Errorf("%s[%d] is nil", name, i)
	}
	if len(parts) == 0 {
		return fmt.Errorf("%s is empty", name)
	}
	if n < 1 {
		return fmt.Errorf("n is %d, want at least 1", n)
	}
	return nil
}

func sumOfParts(v *mat.VecDense, n int) []float64 {
	sum := make([]float64, n)
	for part := range slices.Chunk(v.RawVector().Data, n) {
		floats.Add(sum, part)
	}
	return sum
}

// separable is the operator of Σ parts[i](xᵢ), for the xᵢ laid end to end.
func separable(name string, parts []prox.Operator) prox.Operator {
	names := make([]string, len(parts))
	for i := range names {
		names[i] = fmt.Sprintf("%s[%d]", name, i)
	}
	return func(ctx context.Context, dst, v *mat.VecDense, step float64) error {
		n, errs := v.Len()/len(parts), make([]error, len(parts))
		err := parallel.ForContext(ctx, len(parts), 1, func(i, _ int) {
			errs[i] = apply(ctx, names[i], parts[i], dst.RawVector().Data[i*n:][:n], v.RawVector().Data[i*n:][:n], step)
		})
		return cmp.Or(err, cmp.Or(errs...))
	}
}
