package eval

import (
	"fmt"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/internal/ties"
)

// Result is the measurements of one model. Figures about queries are means over the queries.
type Result struct {
	BaseRows, Queries int
	K                 int // true neighbours of a query

	// MAP is the mean average precision over the ranking of the whole base.
	MAP float64
	// ClassMAP is the same where the rows that share a label with a query count as its neighbours.
	// It is the mean over the ClassQueries that have such rows, and 0 without Options.Labels.
	ClassMAP     float64
	ClassQueries int
	// Error is the mean of ‖x − decoded x‖² over the base, and RelativeError is
	// that as a share of the base's variance, or 0 if it has none.
	Error, RelativeError float64
	// Codes describes the base's codes.
	Codes CodeStats
	// TruthAgreement is the share of Options.Truth's neighbours that really are
	// among the K nearest, for some evenly spaced queries. It is 1 if none was given.
	TruthAgreement float64

	classTies []ties.Tie
	ties      []ties.Tie // of all the queries
	radii     []Radius   // in hash mode, from 0 bits up
}

// Radius describes what lies within some number of bits of a query's code.
type Radius struct {
	// Precision is the share of true neighbours among the codes found. A query
	// that finds nothing counts as 0.
	Precision float64
	// Recall is the share of the true neighbours that are found.
	Recall float64
	// Found is the number of codes found.
	Found float64
	// Empty is the share of the queries that find nothing.
	Empty float64
}

// Recall returns recall K@n: the share of the true neighbours that are among
// the first n results. It is also the recall K@K after re-ranking a shortlist
// of n ≥ K by exact distance, which moves each of them into the first K.
func (r *Result) Recall(n int) float64 {
	return hits(r.ties, n) / float64(max(r.Queries*r.K, 1))
}

// Precision returns the share of the first n results that are true neighbours.
func (r *Result) Precision(n int) float64 {
	return hits(r.ties, n) / float64(max(r.Queries*min(n, r.BaseRows), 1))
}

// ClassPrecision returns the share of the first n results that share a label with their query.
func (r *Result) ClassPrecision(n int) float64 {
	return hits(r.classTies, n) / float64(max(r.ClassQueries*min(n, r.BaseRows), 1))
}

// hits returns the expected number of true neighbours among the first n results of all queries.
func hits(all []ties.Tie, n int) (sum float64) {
	for _, t := range all {
		if n > t.Before {
			sum += float64(t.Neighbors) * float64(min(n-t.Before, t.Size)) / float64(t.Size)
		}
	}
	return sum
}

// Within returns the figures of a search for all codes within a Hamming radius.
// For a quantize model, or with Options.Asymmetric, it returns hashing.ErrNotHamming.
func (r *Result) Within(radius int) (Radius, error) {
	switch {
	case r.radii == nil:
		return Radius{}, hashing.ErrNotHamming
	case radius < 0:
		return Radius{}, fmt.Errorf("the radius must not be negative, but is %d", radius)
	}
	return r.radii[min(radius, len(r.radii)-1)], nil
}

// add sums up one query's figures, and average turns the sums into means.
func (r *Result) add(one ties.Ranking) {
	r.ties = append(r.ties, one.Ties...)
	r.MAP += one.AveragePrecision
	if r.radii == nil && one.All != nil {
		r.radii = make([]Radius, len(one.All))
	}
	neighbors := 0.0
	for d, t := range one.All {
		sums, found := &r.radii[d], float64(t.Before+t.Size)
		neighbors += float64(t.Neighbors)
		sums.Recall += neighbors
		if sums.Found += found; found == 0 {
			sums.Empty++
		} else {
			sums.Precision += neighbors / found
		}
	}
}

func (r *Result) addClass(one ties.Ranking) {
	if one.Ties != nil {
		r.classTies = append(r.classTies, one.Ties...)
		r.ClassMAP += one.AveragePrecision
		r.ClassQueries++
	}
}

func (r *Result) average() {
	r.ClassMAP /= float64(max(r.ClassQueries, 1))
	n := float64(r.Queries)
	r.MAP /= n
	for d, sums := range r.radii {
		r.radii[d] = Radius{Precision: sums.Precision / n, Recall: sums.Recall / (n * float64(r.K)), Found: sums.Found / n, Empty: sums.Empty / n}
	}
}
