package encoder

import "github.com/bahash/bahash/internal/kernel/dense"

// The loss sees bits that are this much sharper than those whose slope is used:
// nearly the real ones, while rows further from a hyperplane still pull on it.
const forwardSharpening = 3

// A logit that is so much below another has no weight beside it.
const negligible = 20

// shard is a batch of (row, neighbour) pairs, and the memory for its gradient.
type shard struct {
	drawn                               [2 * shardPairs]int // where the rows of x are from
	spared                              []int
	x                                   dense.Matrix // the rows, then their neighbours in the same order
	projection, soft, slope, similarity dense.Matrix
	gradient                            dense.Matrix
	packed                              dense.Packed
}

// differentiate sets the gradient of the softmax cross-entropy of picking each
// row's neighbour among all the neighbours, with logits (τ/L)·⟨code, code'⟩ and
// each bit relaxed to tanh(β·projection). Adam has no use for its constant factors.
func (s *shard) differentiate(lesson Pairs, weights *dense.Packed, run *Tuning, beta float32) {
	pairs, bits := s.x.Rows/2, run.Weights.Cols
	for _, m := range []*dense.Matrix{&s.projection, &s.soft, &s.slope} {
		dense.Resize(m, 2*pairs, bits)
	}
	dense.Resize(&s.similarity, pairs, pairs)
	dense.Resize(&s.gradient, s.x.Cols, bits)
	weights.Mul(s.projection, s.x)
	dense.Tanh(s.soft.Data, s.projection.Data, forwardSharpening*beta)

	rows, near := dense.Rows(s.soft, 0, pairs), dense.Rows(s.soft, pairs, 2*pairs)
	s.packed.SetT(near).Mul(s.similarity, rows)
	scale := float32(run.Temperature) / float32(bits)
	for i := range pairs {
		p := dense.Row(s.similarity, i)
		own := p[i] - float32(run.Margin)/scale
		s.spared = lesson.Spare(s.spared[:0], s.drawn[i], s.drawn[pairs:2*pairs])
		for _, j := range s.spared {
			p[j] = own - negligible/scale
		}
		p[i] = own
		sum := dense.ExpSum(p, scale, -scale*own)
		p[i] -= sum
		dense.Scale(p, 1/sum)
	}
	s.packed.Set(near).Mul(dense.Rows(s.slope, 0, pairs), s.similarity)
	dense.SerialMulTN(dense.Rows(s.slope, pairs, 2*pairs), s.similarity, rows)
	dense.MulTanhSlope(s.slope.Data, s.projection.Data, beta)
	dense.SerialMulTN(s.gradient, s.x, s.slope)
}
