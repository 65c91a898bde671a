// Package admm solves convex problems by operator splitting.
//
//   - [Minimize] is ADMM for f(x) + g(x), given the two proximal operators.
//     [Lasso], [Consensus] and [Allocate] are built on it.
//   - [ProximalGradient] is for a smooth f whose operator is not at hand.
//   - [QP] is the general quadratic program, min ½xᵀPx + qᵀx with l ≤ Ax ≤ u.
//
// They share their settings, statuses, stopping rule and linear solvers with
// package proxbqp. Running out of iterations is no error: check Result.Status.
package admm
