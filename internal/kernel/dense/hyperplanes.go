package dense

import (
	"math"
	"slices"
	"sync"
)

// Hyperplanes computes the bits [weights·x + bias > 0]. It is safe for concurrent use.
type Hyperplanes struct {
	bias   []float32
	packed *Packed
	bytes  *wholeWeights // the weights as int8s, if they are such and there is a kernel for that
}

// NewHyperplanes takes one hyperplane a row. It copies weights and keeps bias.
func NewHyperplanes(weights Matrix, bias []float32) *Hyperplanes {
	return &Hyperplanes{bias: bias, packed: new(Packed).SetT(weights), bytes: packBytes(weights)}
}

// SmallWhole reports whether a normal holds int8s whose products with any vector
// of bytes add up exactly in float32. Such products can then be taken in
// integers, at up to four times the rate and with the same result.
func SmallWhole(normal []float32) bool {
	var total float64
	for _, w := range normal {
		total += math.Abs(float64(w))
	}
	return total*math.MaxUint8 <= 1<<24 && wholeWithin(normal, math.MinInt8, math.MaxInt8)
}

// Bytes reports whether x holds only whole numbers from 0 to 255.
func Bytes(x Matrix) bool {
	for i := range x.Rows {
		if !wholeWithin(Row(x, i), 0, math.MaxUint8) {
			return false
		}
	}
	return true
}

func wholeWithin(x []float32, low, high float32) bool {
	return !slices.ContainsFunc(x, func(v float32) bool { return v < low || v > high || v != float32(int32(v)) })
}

type sidesWork struct{ scores, narrow Matrix }

var sidesWorks = sync.Pool{New: func() any { return new(sidesWork) }}

// Sides writes the packed bits of each row of x, on the calling goroutine. It
// reports false if a row or a projection is not finite.
func (h *Hyperplanes) Sides(codes []byte, x Matrix) bool {
	return sides(codes, x, h.bias, func(scores, narrow *Matrix, rest Matrix) bool {
		if h.bytes == nil || !h.byteScores(scores, narrow, rest) {
			Resize(scores, min(8*tileRows, rest.Rows), len(h.bias))
			h.packed.Mul(*scores, rest)
		}
		return true // a row that is not finite shows in its scores
	})
}

// sides writes the bits [score + bias > 0] of each row of x, and reports whether all were finite.
// score sets the scores of the first few of the rest of the rows, and reports whether those are finite.
func sides(codes []byte, x Matrix, bias []float32, score func(scores, narrow *Matrix, rest Matrix) bool) bool {
	w := sidesWorks.Get().(*sidesWork)
	defer sidesWorks.Put(w)
	size, finite := (len(bias)+7)/8, true
	for lo := 0; lo < x.Rows; lo += w.scores.Rows {
		finite = score(&w.scores, &w.narrow, Rows(x, lo, x.Rows)) && finite
		for i := range w.scores.Rows {
			finite = Signs(codes[(lo+i)*size:], Row(w.scores, i), bias) && finite
		}
	}
	return finite
}
