package ranking

import (
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// shard is a batch of n queries, one neighbour of each, and n other rows.
type shard struct {
	askers, others []int
	queries        dense.Matrix
	signs          dense.Matrix // of the neighbours' codes, then the others'
	decoded, slope dense.Matrix // likewise
	odds, gradient dense.Matrix
	packed         dense.Packed
}

func (s *shard) draw(t *Tuner, codes []byte, bits int, random *rand.Rand) {
	n, size := min(shardQueries, t.lesson.Rows), (bits+7)/8
	dense.Resize(&s.queries, n, t.lesson.X.Cols)
	dense.Resize(&s.signs, 2*n, bits+1)
	ones := slices.Repeat([]float32{1}, bits+1)
	unpack := func(i, row int) {
		signs := dense.Row(s.signs, i)
		dense.Unpack(signs[:bits], codes[row*size:])
		signs[bits] = 1
		dense.Scale(signs, 2)
		dense.Axpy(signs, -1, ones)
	}
	s.askers, s.others = s.askers[:0], s.others[:0]
	for i := range n {
		asker, answer := t.lesson.Pair(random)
		s.askers, s.others = append(s.askers, asker), append(s.others, random.IntN(t.lesson.Rows))
		copy(dense.Row(s.queries, i), dense.Row(t.lesson.X, asker))
		unpack(i, answer)
		unpack(n+i, s.others[i])
	}
}

// differentiate sets the gradient of the softmax cross-entropy of picking each
// query's neighbour rather than one of the others. The logit of a decoded
// vector y is the query's sharpness times qᵀy − ‖y‖²/2.
func (s *shard) differentiate(t *Tuner, w *dense.Packed) {
	n, dim := s.queries.Rows, s.queries.Cols
	dense.Resize(&s.decoded, 2*n, dim)
	dense.Resize(&s.slope, 2*n, dim)
	dense.Resize(&s.odds, n, n)
	dense.Resize(&s.gradient, s.signs.Cols, dim)
	w.Mul(s.decoded, s.signs)
	others, otherSlopes := dense.Rows(s.decoded, n, 2*n), dense.Rows(s.slope, n, 2*n)
	squares, pulls := make([]float32, n), make([]float32, n)
	for j := range squares {
		squares[j] = dense.Dot(dense.Row(others, j), dense.Row(others, j))
	}
	s.packed.SetT(others).Mul(s.odds, s.queries)
	for i, asker := range s.askers {
		q, y, odds, sharpness := dense.Row(s.queries, i), dense.Row(s.decoded, i), dense.Row(s.odds, i), t.sharpness[asker]
		dense.Axpy(odds, -0.5, squares)
		if self := slices.Index(s.others, asker); self >= 0 {
			odds[self] = -1e9
		}
		against := dense.ExpSum(odds, sharpness, -sharpness*(dense.Dot(q, y)-dense.Dot(y, y)/2))
		dense.Scale(odds, sharpness/(1+against))
		dense.Axpy(pulls, 1, odds)
		slope := dense.Row(s.slope, i)
		copy(slope, y)
		dense.Axpy(slope, -1, q)
		dense.Scale(slope, sharpness*against/(1+against))
	}
	dense.SerialMulTN(otherSlopes, s.odds, s.queries)
	for j, pull := range pulls {
		dense.Axpy(dense.Row(otherSlopes, j), -pull, dense.Row(others, j))
	}
	dense.SerialMulTN(s.gradient, s.signs, s.slope)
}
