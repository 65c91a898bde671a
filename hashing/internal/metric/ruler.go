package metric

import "github.com/bahash/bahash/internal/kernel/scan"

// A Ruler is Distance from one query to many stored vectors, on vector kernels.
type Ruler struct {
	gauge       scan.Gauge
	format      scan.Format
	unit        float64 // of the gauge's sums
	toCentre    float64 // the product of the query and the centre
	dot, cosine bool
	zero        bool // whether the query has no direction
}

// Set makes r measure from a query. Both sides must have come from Apply. If the vectors have a centre, none may be zero.
func (r *Ruler) Set(m Metric, query []float32, s Storage) {
	scale, zero := float64(s.Scale), m == Cosine && IsZero(query)
	r.format, r.dot, r.zero, r.cosine = s.Format, m == InnerProduct, zero, m == Cosine && (zero || s.Centre == nil)
	if r.dot {
		r.gauge.Set(s.Format, true, query, nil, 1, s.Usual)
		r.unit, r.toCentre = scale, Dot(s.Centre, query)
	} else {
		r.gauge.Set(s.Format, false, query, s.Centre, 1/scale, s.Usual)
		r.unit = scale * scale
	}
}

// Distance returns the distance to a vector. Meanwhile it fetches a later one, unless that is nil.
func (r *Ruler) Distance(vector, later []byte) float64 {
	sum := r.unit * r.gauge.Sum(vector, later)
	if r.dot {
		return 0 - (r.toCentre + sum) // never −0
	}
	if r.cosine && (r.zero || sum > 0.999 && sum < 1.001 && r.isZero(vector)) {
		return Orthogonal
	}
	return sum
}

func (r *Ruler) isZero(vector []byte) bool {
	for j := range len(vector) / int(r.format) {
		if r.format.At(vector, j) != 0 {
			return false
		}
	}
	return true
}
