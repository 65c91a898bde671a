package proxbqp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/internal/large"
	"github.com/bahash/bahash/proxbqp/internal/check"
	"github.com/bahash/bahash/proxbqp/internal/stop"
)

// Problem holds what may differ between N problems with the same D×D matrix A.
// Wherever a matrix has one row, a column vector of D elements will do.
type Problem struct {
	// B holds the linear terms b, N×D: one problem a row.
	B mat.Matrix
	// V holds the proximal centres v, N×D. Nil means zeros.
	V mat.Matrix
	// Mu is the proximal weight μ ≥ 0.
	Mu float64
	// Lower and Upper are each 1×1 (see Scalar), 1×D or N×D. Their elements may
	// be infinite, and equal to each other. Nil means no bound.
	Lower, Upper mat.Matrix
}

// Scalar returns a bound that is the same for every variable.
func Scalar(bound float64) mat.Vector { return mat.NewVecDense(1, []float64{bound}) }

var noLower, noUpper = Scalar(math.Inf(-1)), Scalar(math.Inf(1))

// batch is one call's checked arguments, its outputs and its queue of problems.
type batch struct {
	n            int
	b, v         blas64.General // v has no rows if it is absent
	lower, upper blas64.General
	mu           float64
	rule         stop.Rule
	allCores     bool // whether checking and clearing may start goroutines

	z, y         blas64.General
	warmZ, warmY bool
	status       []Status
	iterations   []int

	taken atomic.Int64
}

// rowsOf views m as rows of d elements, where it is a column of d.
func rowsOf(name string, m mat.Matrix, d int) (blas64.General, error) {
	rows, cols, err := check.Dims(name, m)
	if err != nil {
		return blas64.General{}, err
	}
	if cols != 1 || rows != 1 && (rows != d || d == 1) {
		return check.Raw(m), nil
	}
	if v, ok := m.(*mat.VecDense); ok && v.RawVector().Inc == 1 {
		return blas64.General{Rows: 1, Cols: rows, Stride: rows, Data: v.RawVector().Data}, nil
	}
	return check.Raw(m.T()), nil
}

// spreads reports whether a pass over N×D elements is shared among the cores.
// Left to one, such passes take a quarter of the time of easy problems.
func (t *batch) spreads() bool { return t.allCores && t.n*t.b.Cols >= 1<<18 }

func (t *batch) checkRows(name string, m blas64.General, d int) error {
	if m.Rows != t.n || m.Cols != d {
		return fmt.Errorf("%s is %d×%d, want %d×%d", name, m.Rows, m.Cols, t.n, d)
	}
	if t.spreads() {
		return check.FiniteOnAllCores(name, m)
	}
	return check.Finite(name, m)
}

// read checks the arguments of a solve in d variables, and changes none of them.
func (t *batch) read(p Problem, state *State, settings Settings, d int) (err error) {
	t.taken.Store(0)
	if t.rule, err = stop.NewRule(settings.Tolerance, settings.MaxIterations); err != nil {
		return err
	}
	if t.b, err = rowsOf("B", p.B, d); err != nil {
		return err
	}
	t.n, t.mu, t.v = t.b.Rows, p.Mu, blas64.General{}
	if err := cmp.Or(check.NonNegative("Mu", p.Mu), t.checkRows("B", t.b, d)); err != nil {
		return err
	}
	if !check.Missing(p.V) {
		if t.v, err = rowsOf("V", p.V, d); err != nil {
			return err
		}
		if err := t.checkRows("V", t.v, d); err != nil {
			return err
		}
	}
	return cmp.Or(t.readBounds(p, d), t.readState(state, d))
}

func (t *batch) readBounds(p Problem, d int) (err error) {
	if t.lower, err = t.bound("Lower", p.Lower, noLower, d); err != nil {
		return err
	}
	if t.upper, err = t.bound("Upper", p.Upper, noUpper, d); err != nil {
		return err
	}
	rows, cols := max(t.lower.Rows, t.upper.Rows), max(t.lower.Cols, t.upper.Cols)
	for i := range rows {
		lower, upper := boundRow(t.lower, i), boundRow(t.upper, i)
		for j := range cols {
			err := check.Interval(lower[min(j, len(lower)-1)], upper[min(j, len(upper)-1)])
			switch {
			case err == nil:
			case rows > 1:
				return fmt.Errorf("%w at row %d, column %d", err, i, j)
			case cols > 1:
				return fmt.Errorf("%w at element %d", err, j)
			default:
				return err
			}
		}
	}
	return nil
}

func (t *batch) bound(name string, m, absent mat.Matrix, d int) (blas64.General, error) {
	if check.Missing(m) {
		m = absent
	}
	g, err := rowsOf(name, m, d)
	scalar, full := g.Rows == 1 && g.Cols == 1, g.Cols == d && (g.Rows == 1 || g.Rows == t.n)
	if err == nil && !scalar && !full {
		err = fmt.Errorf("%s is %d×%d, want 1×1, 1×%d or %d×%d", name, g.Rows, g.Cols, d, t.n, d)
	}
	return g, err
}

// boundRow returns the bound of problem i: one element or D.
func boundRow(m blas64.General, i int) []float64 { return check.Row(m, min(i, m.Rows-1)) }

func (t *batch) readState(state *State, d int) error {
	t.warmZ, t.warmY = state != nil && state.Z != nil, state != nil && state.Y != nil
	if t.warmZ {
		if err := t.checkRows("State.Z", state.Z.RawMatrix(), d); err != nil {
			return err
		}
	}
	if !t.warmY {
		return nil
	}
	if state.Y == state.Z {
		return errors.New("State.Z and State.Y are the same matrix")
	}
	return t.checkRows("State.Y", state.Y.RawMatrix(), d)
}

// zeros returns a new N×D matrix.
func (t *batch) zeros() *mat.Dense {
	return mat.NewDense(t.n, t.b.Cols, large.Floats[float64](t.n*t.b.Cols))
}

// attach makes state, completed where it lacks a matrix, the batch's output.
func (t *batch) attach(state *State) Result {
	if state.Z == nil {
		state.Z = t.zeros()
	}
	if state.Y == nil {
		state.Y = t.zeros()
	}
	t.z, t.y = state.Z.RawMatrix(), state.Y.RawMatrix()
	t.status, t.iterations = resized(t.status, t.n), resized(t.iterations, t.n)
	return Result{*state, t.status, t.iterations}
}

// resized returns n elements, in x's memory if they fit.
func resized[T any](x []T, n int) []T {
	if cap(x) < n {
		return make([]T, n)
	}
	return x[:n]
}

// ownBounds reports whether the bounds differ between problems.
func (t *batch) ownBounds() bool { return t.lower.Rows > 1 || t.upper.Rows > 1 }

// loadBounds spreads the bounds of problem i over D elements each, and returns
// the largest magnitude that they allow.
func (t *batch) loadBounds(i int, lower, upper []float64) (extent float64) {
	from, to := boundRow(t.lower, i), boundRow(t.upper, i)
	for j := range t.b.Cols {
		lower[j], upper[j] = from[min(j, len(from)-1)], to[min(j, len(to)-1)]
		extent = max(extent, -lower[j], upper[j])
	}
	return extent
}
