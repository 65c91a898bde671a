package search

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/internal/kernel/dense"
)

const (
	// λ for a query like the rows, for each unit of the decoder's steepness.
	// It is greater with a hidden layer, whose projections a linear decoder follows less well.
	linearTrust, layerTrust = 16, 32
	// κ: how much the part of a query that its own code leaves out counts.
	restWeight = 3
	// λ halves when the part of a query that no code decodes to moves its projections by this mean square.
	halfTrustAt = 0.5
	// Directions along which the decoder is this much weaker than its mean count as outside its span.
	spanRidge = 0.01
)

// Asymmetric ranks hash codes z for a query q that stays a vector, by
//
//	‖q − Cz − c‖² + Σ |λs[l] + κ(Cᵀe)[l]|·[z[l] is not q's bit l].
//
// s is q's projections, each divided by its spread over the rows, and e is q less
// what its soft code, (1 + tanh s)/2, decodes to. Where e outweighs s, a bit is free.
//
// The sum finds more neighbours than the decoder does, as long as q is like the rows.
// But the hash functions are arbitrary along directions in which the rows do not vary,
// so λ and κ fall as q's part outside the decoder's span takes over s. Both terms
// are linear in z but for the norm, so the decoder's scan serves.
//
// It is immutable, and follows from a model's parameters alone.
type Asymmetric struct {
	basis   *basis
	project func(dense.Matrix) dense.Matrix
	spreads []float64
	trust   float64      // the greatest λ, in the basis's unit
	gram    mat.SymDense // CᵀC and a ridge
	span    mat.Cholesky // of that
}

// NewAsymmetric takes a checked decoder, as for NewDecoder, and the functions
// whose signs are the bits, with their spreads and whether they have a hidden layer.
func NewAsymmetric(c dense.Matrix, bias []float32, project func(dense.Matrix) dense.Matrix, spreads []float64, layered bool) (*Asymmetric, error) {
	a := &Asymmetric{basis: newBasis(c, bias), project: project, spreads: spreads}
	gram := &a.gram
	gram.SymOuterK(1, mat.NewDense(c.Rows, c.Cols, a.basis.rows))
	// A decoder ranks the worse, the more a few directions dominate it. Its mean
	// eigenvalue, weighted by itself, grows with that.
	trace := cmp.Or(gram.Trace(), 1)
	steepness := math.Pow(mat.Norm(gram, 2), 2) / trace / 4
	if a.trust = linearTrust * steepness; layered {
		a.trust = layerTrust * steepness
	}
	for l := range c.Rows {
		gram.SetSym(l, l, gram.At(l, l)+spanRidge*trace/float64(c.Rows))
	}
	if !a.span.Factorize(gram) {
		return nil, errors.New("the decoder's span cannot be found")
	}
	return a, nil
}

// NewScanner returns an empty scanner.
func (a *Asymmetric) NewScanner() (Scanner, error) {
	d := &Decoder{basis: a.basis, expand: a.expand}
	return d, d.store.init(a.basis.bits)
}

// expand is like a basis's, with the sum added.
func (a *Asymmetric) expand(query []float32) (weights []float64, constant float64) {
	weights, constant = a.basis.expand(query)
	both := dense.New(2, len(query))
	copy(both.Data, query)
	dense.Convert(dense.Row(both, 1), a.withinSpan(weights))
	projections := a.project(both)
	if !dense.Finite(projections.Data) {
		return weights, constant // as for any query that is far enough from the rows
	}
	s, outside := make([]float64, len(weights)), 0.0
	for l, spread := range a.spreads {
		if spread > 0 {
			s[l] = float64(dense.Row(projections, 0)[l]) / spread
			outside += math.Pow(s[l]-float64(dense.Row(projections, 1)[l])/spread, 2) / float64(len(s))
		}
	}
	doubt := outside / halfTrustAt
	for l, rest := range a.rest(weights, s) {
		if charge := (a.trust*s[l] + restWeight*rest) / (1 + doubt*doubt); charge*s[l] > 0 {
			weights[l] -= charge
			constant += math.Abs(charge) / 2
		}
	}
	return weights, constant
}

// rest returns Cᵀe, given −2Cᵀr.
func (a *Asymmetric) rest(weights, s []float64) []float64 {
	soft, rest := make([]float64, len(s)), make([]float64, len(s))
	for l := range s {
		soft[l] = math.Tanh(s[l])
	}
	mat.NewVecDense(len(s), rest).MulVec(&a.gram, mat.NewVecDense(len(s), soft))
	floats.Add(rest, weights)
	floats.Scale(-0.5, rest)
	return rest
}

// withinSpan returns the point of the decoder's span that is nearest to a query, given −2Cᵀr.
func (a *Asymmetric) withinSpan(weights []float64) []float64 {
	var shares mat.VecDense
	_ = a.span.SolveVecTo(&shares, mat.NewVecDense(len(weights), weights)) // the ridge bounds the condition
	point := append([]float64(nil), a.basis.centre...)
	for l := range weights {
		floats.AddScaled(point, -shares.AtVec(l)/2*a.basis.unit, a.basis.row(l))
	}
	return point
}
