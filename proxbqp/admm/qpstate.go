package admm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/proxbqp"
	"github.com/bahash/bahash/proxbqp/internal/check"
	"github.com/bahash/bahash/proxbqp/internal/stop"
)

// qpState is one solve of a QP, in scaled units, with the tests that end it.
type qpState struct {
	qp              *QP
	rule            stop.Rule
	cost            float64
	q, lower, upper []float64

	iterations int
	x, y       []float64
	ax, z      []float64 // z is within the bounds, and at one wherever y is not zero

	px, aty, dx, dy, adx []float64 // scratch
	certificate          []float64
}

// testEvery is the number of iterations between tests, which cost about one.
const testEvery = 5

func (s *qpState) run(ctx context.Context) (proxbqp.Status, error) {
	if err := s.qp.method.begin(ctx, s); err != nil {
		return 0, err
	}
	var scaled, original stop.Peaks
	for first := true; s.iterations < s.rule.MaxIterations; first = false {
		s.iterations++
		test := first || s.iterations%testEvery == 0 || s.iterations == s.rule.MaxIterations
		if test {
			copy(s.dx, s.x)
			copy(s.dy, s.y)
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if err := s.qp.method.step(ctx, s); err != nil {
			return 0, err
		}
		if !test {
			continue
		}
		if !check.IsFinite(norm(s.x) + norm(s.y)) {
			return 0, stop.ErrOverflow
		}
		inScaled, inOriginal := s.residuals()
		floats.SubTo(s.dx, s.x, s.dx)
		floats.SubTo(s.dy, s.y, s.dy)
		// Scaled units do justice to small rows; the original ones are the user's.
		switch a, b := scaled.Met(s.rule, inScaled), original.Met(s.rule, inOriginal); {
		case a && b:
			return proxbqp.Converged, nil
		case s.provesInfeasible(s.dy):
			s.certificate = s.dy
			return proxbqp.Infeasible, nil
		case s.provesUnbounded(s.dx):
			s.certificate = s.dx
			return proxbqp.Unbounded, nil
		}
	}
	return proxbqp.IterationLimit, nil
}

// residuals measures Ax − z and Px + q + Aᵀy.
func (s *qpState) residuals() (scaled, original stop.Residuals) {
	qp := s.qp
	qp.p.MulVec(s.px, s.x)
	qp.at.MulVec(s.aty, s.y)
	for i, e := range qp.e {
		// The terms of Ax give a scale even where the sum is zero.
		residual, scale := math.Abs(s.ax[i]-s.z[i]), max(math.Abs(s.z[i]), qp.a.LargestTerm(i, s.x))
		scaled.Primal, scaled.PrimalScale = max(scaled.Primal, residual), max(scaled.PrimalScale, scale)
		original.Primal, original.PrimalScale = max(original.Primal, residual/e), max(original.PrimalScale, scale/e)
	}
	for j, d := range qp.d {
		rounding := stop.Rounding * max(qp.p.LargestTerm(j, s.x), qp.at.LargestTerm(j, s.y))
		residual := math.Abs(s.px[j]+s.q[j]+s.aty[j]) - rounding
		scale := max(math.Abs(s.px[j]), math.Abs(s.q[j]), math.Abs(s.aty[j]))
		scaled.Dual, scaled.DualScale = max(scaled.Dual, residual), max(scaled.DualScale, scale)
		original.Dual, original.DualScale = max(original.Dual, residual/d), max(original.DualScale, scale/d)
	}
	return scaled, original
}

// provesInfeasible reports whether y, once the signs that the bounds forbid are
// cleared from it, is a certificate by Farkas's lemma.
func (s *qpState) provesInfeasible(y []float64) bool {
	var support, terms float64
	for i, v := range y {
		bound := s.lower[i]
		if v > 0 {
			bound = s.upper[i]
		}
		if math.IsInf(bound, 0) {
			y[i] = 0
		} else {
			support, terms = support+bound*v, terms+math.Abs(bound*v)
		}
	}
	if !(support < -1e-9*terms) {
		return false
	}
	// A feasible x has xᵀAᵀy ≤ support, so the second test puts any such x a
	// thousand times as far out as the iterate.
	s.qp.at.MulVec(s.aty, y)
	return norm(s.aty) <= 1e-9*norm(y) && 1e3*norm(s.aty)*floats.Norm(s.x, 1) < -support
}

// provesUnbounded reports whether the objective falls along d without limit, and
// without meeting a bound.
func (s *qpState) provesUnbounded(d []float64) bool {
	size := norm(d)
	if !(floats.Dot(s.q, d) < -s.rule.Tolerance*norm(s.q)*size) {
		return false
	}
	s.qp.a.MulVec(s.adx, d)
	for i, v := range s.adx {
		if v > 1e-10*size && !math.IsInf(s.upper[i], 1) || v < -1e-10*size && !math.IsInf(s.lower[i], -1) {
			return false
		}
	}
	// Flat is relative to P itself, which may be tiny beside A in some variables.
	s.qp.p.MulVec(s.px, d)
	for j, v := range s.px {
		if _, row := s.qp.p.Row(j); math.Abs(v) > 1e-11*size*norm(row) {
			return false
		}
	}
	return true
}
