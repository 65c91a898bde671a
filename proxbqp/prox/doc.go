// Package prox has proximal operators
//
//	prox(v) = argmin f(x) + ‖x − v‖²/(2λ)
//
// of common convex functions f, for the solvers of package admm. The operator
// of a set is the projection onto it, whatever the step λ.
//
// So that operators can be written in line, their constructors return no error:
// an operator made from a bad argument returns the error each time it is applied.
// Constructors copy their arguments, and the operators are safe for concurrent use.
package prox
