package proxbqp

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// Status says why the work on a problem stopped.
type Status uint8

// The statuses. The zero Status is none of them.
const (
	// Converged means that both residuals met the tolerance.
	Converged Status = iota + 1
	// IterationLimit means that the iterations ran out first.
	IterationLimit
	// Unbounded means that the objective falls without limit.
	Unbounded
	// Infeasible means that no point meets the constraints. A box QP never is.
	Infeasible
)

func (s Status) String() string {
	switch s {
	case Converged:
		return "converged"
	case IterationLimit:
		return "iteration limit"
	case Unbounded:
		return "unbounded"
	case Infeasible:
		return "infeasible"
	}
	return fmt.Sprintf("Status(%d)", uint8(s))
}

// State is where a solve starts and ends. It holds nothing that depends on ρ, so
// it can start problems with another A, μ, B, V or bounds, and storing its two
// matrices restores it exactly. The zero State is a cold start, from V.
type State struct {
	// Z holds the solutions, N×D. They are always within the bounds.
	Z *mat.Dense
	// Y holds the multipliers of the bounds, N×D: negative at a lower bound,
	// positive at an upper bound and zero between them. At the optimum
	//
	//	Az − b + μ(z − v) + y = 0.
	//
	// A State with Z alone starts from zero multipliers.
	Y *mat.Dense
}

// Result is the outcome of N problems.
type Result struct {
	State
	Status     []Status // for each problem
	Iterations []int    // for each problem
}

// Unconverged returns the number of problems whose status is not Converged.
func (r Result) Unconverged() int {
	count := 0
	for _, s := range r.Status {
		if s != Converged {
			count++
		}
	}
	return count
}
