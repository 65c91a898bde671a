// Package linsys solves (A + diag s)x = b for a symmetric positive
// semidefinite A and a positive shift s, in three ways behind one interface.
package linsys

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/proxbqp/internal/check"
)

// Matrix is a symmetric matrix. Its vectors are f64.Padded(Dim()) long and end
// in zeros.
type Matrix interface {
	Dim() int
	// MulVec sets dst to Ax.
	MulVec(dst, x []float64)
	// Diagonal returns the diagonal, or nil if it is unknown.
	Diagonal() []float64
	// Shifted prepares to solve with A + diag(shift), whose condition number
	// after scaling is at most condition. A direct method returns ErrIndefinite
	// if that matrix is not positive definite.
	Shifted(ctx context.Context, shift []float64, condition float64) (Solver, error)
}

// Solver solves systems with one matrix. It is safe for concurrent use, with
// one Work for each goroutine.
type Solver interface {
	// Solve sets x to the solution for b. An iterative method starts from x and
	// only improves it. If the matrix IsDense, x and b may hold several rows.
	Solve(ctx context.Context, x, b []float64, work *Work) error
}

// Work is the scratch space of a Solver. The zero value is ready for use.
type Work struct {
	// Reduction is the factor by which an iterative solve shrinks the residual of
	// its start. That residual is about as large as the outer iteration's last
	// step, so the error vanishes as that iteration converges. Zero means 0.1.
	Reduction float64
	// Residual is ‖b − (A + diag s)x‖∞ after an iterative solve, else zero.
	Residual float64

	buffer []float64
	last   *gradients // the solver whose last change in x the buffer holds
}

// Forget makes the next solve independent of the earlier ones.
func (w *Work) Forget() { w.last = nil }

func (w *Work) take(n int) []float64 {
	if len(w.buffer) != n {
		w.buffer = make([]float64, n)
	}
	return w.buffer
}

// ErrIndefinite reports a negative eigenvalue. The matrix's name goes before it.
var ErrIndefinite = errors.New("is not positive semidefinite")

var errNotFinite = errors.New("gives products that are not finite")

// Named puts a matrix's name before an error about it, and leaves others alone.
func Named(name string, err error) error {
	if errors.Is(err, ErrIndefinite) || errors.Is(err, errNotFinite) {
		return fmt.Errorf("%s %w", name, err)
	}
	return err
}

// Kind names a way to solve. The empty Kind follows the matrix's storage.
type Kind string

// The kinds.
const (
	Dense  Kind = "dense"
	Sparse Kind = "sparse"
	CG     Kind = "cg"
)

// slack is the asymmetry, and the negative eigenvalue, that are put down to
// rounding, relative to the matrix's size. It admits a matrix made in float32.
const slack = 1e-6

// New checks that a is square, finite and symmetric, and copies it into the
// form that kind needs.
func New(name string, a mat.Matrix, kind Kind) (Matrix, error) {
	if err := cmp.Or(kind.Check(), checkSquare(name, a)); err != nil {
		return nil, err
	}
	var m Matrix
	if kind == Dense || kind != Sparse && !IsSparse(a) {
		var err error
		if m, err = newDense(name, a); err != nil {
			return nil, err
		}
	} else {
		elements, err := Symmetric(name, a)
		if err != nil {
			return nil, err
		}
		m = fromSparse(elements)
	}
	if kind == CG {
		return iterative(m), nil
	}
	return m, nil
}

// Check refuses an unknown kind.
func (k Kind) Check() error {
	if k != "" && k != Dense && k != Sparse && k != CG {
		return fmt.Errorf("option LinearSolver is %q, want %q, %q or %q", k, Dense, Sparse, CG)
	}
	return nil
}

func checkSquare(name string, a mat.Matrix) error {
	rows, cols, err := check.Dims(name, a)
	if rows != cols {
		return fmt.Errorf("%s is %d×%d, want a square matrix", name, rows, cols)
	}
	return err
}

// KindOf returns kind, or if that is empty, the one that suits a's storage.
func KindOf(kind Kind, a mat.Matrix) Kind {
	if kind == "" && IsSparse(a) {
		return Sparse
	}
	return cmp.Or(kind, Dense)
}
