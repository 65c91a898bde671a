// Package proxbqp solves batches of proximal box-constrained quadratic programs
//
//	minimise ½xᵀAx − bᵀx + (μ/2)‖x − v‖²   subject to l ≤ x ≤ u
//
// that share a symmetric positive semidefinite matrix A.
//
// [New] does the work that depends on A alone. [Solver.Solve] then takes any
// number of problems, stops each on its own residuals, and says which converged.
// The answer is within the bounds whenever it stops. A [State] carries solutions
// and multipliers from one solve to the next, also to a Solver for another A.
//
// The default method is the ADMM of M. Á. Carreira-Perpiñán, "An ADMM algorithm
// for solving a proximal bound-constrained quadratic program" (2014), with
// over-relaxation, diagonal scaling and a penalty that adapts to each problem.
//
// Package prox has proximal operators, and package admm has solvers for other
// constraints and objectives.
package proxbqp
