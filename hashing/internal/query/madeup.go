package query

import (
	"math"
	"math/rand/v2"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A kind is how a query of a trial came about. Where rows have all their neighbours
// in a few cells, only made-up queries show what others need.
type kind int

const (
	ofRows      kind = iota // it is a row, or the user gave it
	scattered               // it spreads as the rows do, but belongs to none of their clusters
	paired                  // the mean of two rows, which are then its nearest although they lie far apart
	blended                 // the mean of more rows, as for a topic or a user's taste
	differences             // one row less another, which may point where no row does
	opposite                // a row's opposite
	shrunk                  // a row at a tenth of its length
	noise                   // each column is that of another row
	white                   // noise that is as strong in every direction
	kinds
)

const madeUpKinds = int(kinds - scattered)

// kindOf returns that of the i-th query from withMadeUp.
func kindOf(i, rows int) kind {
	if i < rows {
		return ofRows
	}
	return scattered + kind((i-rows)%madeUpKinds)
}

// withMadeUp returns rows, and then a tenth as many made-up queries of each kind.
func withMadeUp(m metric.Metric, rows dense.Matrix) dense.Matrix {
	more := rows.Rows / 10 * madeUpKinds
	all, mean := dense.New(rows.Rows+more, rows.Cols), dense.Mean(rows)
	dense.Copy(dense.Rows(all, 0, rows.Rows), rows)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range more {
		query := dense.Row(all, rows.Rows+i)
		add := func(share float32) { dense.Axpy(query, share, dense.Row(rows, random.IntN(rows.Rows))) }
		switch kindOf(rows.Rows+i, rows.Rows) {
		case scattered:
			copy(query, mean)
			add(math.Sqrt2 / 2)
			add(-math.Sqrt2 / 2)
		case paired:
			add(0.5)
			add(0.5)
		case blended:
			count := []int{3, 8, 64}[i/madeUpKinds%3]
			for range count {
				add(1 / float32(count))
			}
		case differences:
			add(1)
			add(-1)
		case opposite:
			add(-1)
		case shrunk:
			add(0.1)
		case noise:
			for j := range query {
				query[j] = dense.Row(rows, random.IntN(rows.Rows))[j]
			}
		default:
			add(1)
			size := dense.Norm(query) / math.Sqrt(float64(len(query)))
			for j := range query {
				query[j] = float32(size * random.NormFloat64())
			}
		}
		if !dense.Finite(query) {
			copy(query, mean)
		}
		if m == metric.Cosine {
			dense.Unit(query, query)
		}
	}
	return all
}
