package dense

import "math"

// Levels turns a row into bytes: value j becomes (x[j] − Low[j])·Scale[j], rounded to the nearest of 0 to 255.
type Levels struct{ Low, Scale []float32 }

// Round sets dst to the bytes for x, and reports whether x is finite.
func (l Levels) Round(dst, x []float32) bool {
	dst, low, scale := dst[:len(x)], l.Low[:len(x)], l.Scale[:len(x)]
	poison, i := levelsKernel(dst, x, low, scale)
	for ; i < len(x); i++ {
		poison += 0 * x[i]
		dst[i] = float32(math.RoundToEven(float64(min(max((x[i]-low[i])*scale[i], 0), math.MaxUint8))))
	}
	return poison == 0
}

// A ByteNetwork computes the bits [M·(y, u) + bias > 0], where y is the bytes for x and u those for A·y.
// A and M hold int8s, so amd64 takes the products in integers. It is safe for concurrent use.
type ByteNetwork struct {
	inputs, units Levels
	bias          []float32
	a, m          Packed
	whole         *wholeNetwork // in place of a and m, if there are kernels for it
}

// NewByteNetwork takes the H×D matrix A and the L×(D+H) matrix M. It copies those, and keeps the rest.
func NewByteNetwork(inputs Levels, a Matrix, units Levels, m Matrix, bias []float32) *ByteNetwork {
	n := &ByteNetwork{inputs: inputs, units: units, bias: bias, whole: packNetwork(a, units, m)}
	if n.whole == nil {
		n.a.SetT(a)
		n.m.SetT(m)
	}
	return n
}

// Sides writes the packed bits of each row of x, on the calling goroutine. It reports false if a row is not finite.
func (n *ByteNetwork) Sides(codes []byte, x Matrix) bool {
	if n.whole != nil {
		return sides(codes, x, n.bias, n.wholeScores)
	}
	return sides(codes, x, n.bias, n.scores)
}

// scores sets scores to M·(y, u) for the first few rows of x, in float32. It is the twin of wholeScores.
func (n *ByteNetwork) scores(scores, values *Matrix, x Matrix) bool {
	rows, finite := min(8*tileRows, x.Rows), true
	Resize(values, rows, n.m.rows)
	y, u := Cols(*values, 0, x.Cols), Cols(*values, x.Cols, values.Cols)
	for i := range rows {
		finite = n.inputs.Round(Row(y, i), Row(x, i)) && finite
	}
	n.a.Mul(u, y)
	for i := range rows {
		n.units.Round(Row(u, i), Row(u, i))
	}
	Resize(scores, rows, len(n.bias))
	n.m.Mul(*scores, *values)
	return finite
}
