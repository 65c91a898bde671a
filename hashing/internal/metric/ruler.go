package metric

import (
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Ruler is Distance from one query to many stored vectors, on vector kernels.
type Ruler struct {
	query       []float64 // over the scale
	area        float64   // the square of the scale
	toCentre    float64   // the product of the query and the centre
	dot, cosine bool
	zero        bool // whether the query has no direction
}

// Set makes r measure from a query to vectors that are their stored values times scale.
// Both sides must have come from Apply.
func (r *Ruler) Set(m Metric, query []float32, scale float64) {
	wide, perScale := slices.Grow(r.query[:0], len(query))[:len(query)], 1/scale
	for j, v := range query {
		wide[j] = float64(v) * perScale
	}
	*r = Ruler{query: wide, area: scale * scale, dot: m == InnerProduct, cosine: m == Cosine, zero: IsZero(query)}
}

// Shift adds a centre to the vectors that Set described. None of them may then be zero.
func (r *Ruler) Shift(centre []float32, scale float64) {
	for j, c := range centre {
		if r.dot {
			r.toCentre += r.query[j] * scale * float64(c)
		} else {
			r.query[j] -= float64(c) / scale
		}
	}
	r.cosine = r.cosine && r.zero
}

// Dim returns the length of the query.
func (r *Ruler) Dim() int { return len(r.query) }

// Distance returns the distance to a vector.
func (r *Ruler) Distance(format scan.Format, vector []byte) float64 {
	if r.dot {
		return 0 - (r.toCentre + r.area*format.Dot(r.query, vector)) // never −0
	}
	square := r.area * format.Squares(r.query, vector)
	if r.cosine && (r.zero || square > 0.999 && square < 1.001 && r.isZero(format, vector)) {
		return Orthogonal
	}
	return square
}

func (r *Ruler) isZero(format scan.Format, vector []byte) bool {
	for j := range r.query {
		if format.At(vector, j) != 0 {
			return false
		}
	}
	return true
}
