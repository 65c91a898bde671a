// Package dense is float32 linear algebra on row-major matrices, on vector
// kernels. Shapes are the caller's duty: only Check looks at them.
package dense

//go:generate go run -C ../_gen ./dense -out ../dense/kernels_amd64.s -stubs ../dense/kernels_amd64.go -pkg dense

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/internal/large"
)

// Matrix is a row-major float32 matrix.
type Matrix = blas32.General

// New returns a matrix of zeros.
func New(rows, cols int) Matrix { return View(large.Floats[float32](rows*cols), rows, cols) }

// View returns the start of data as a matrix.
func View(data []float32, rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Resize gives m a new shape and undefined contents, keeping its memory if it can.
func Resize(m *Matrix, rows, cols int) {
	if cap(m.Data) < rows*cols {
		m.Data = large.Floats[float32](rows * cols)
	}
	*m = View(m.Data, rows, cols)
}

// Gaussian returns a matrix of standard normal draws.
func Gaussian(rows, cols int, random *rand.Rand) Matrix {
	m := New(rows, cols)
	for i := range m.Data {
		m.Data[i] = float32(random.NormFloat64())
	}
	return m
}

// Check reports a matrix that has no columns or whose fields disagree.
func Check(name string, m Matrix) error {
	switch {
	case m.Rows < 0 || m.Cols < 1:
		return fmt.Errorf("%s: the shape is %d×%d", name, m.Rows, m.Cols)
	case m.Stride < m.Cols:
		return fmt.Errorf("%s: stride %d is less than the %d columns", name, m.Stride, m.Cols)
	case m.Rows > 0 && (len(m.Data) < m.Cols || (len(m.Data)-m.Cols)/m.Stride < m.Rows-1):
		return fmt.Errorf("%s: %d values are too few for %d rows of stride %d", name, len(m.Data), m.Rows, m.Stride)
	}
	return nil
}

// CheckShape is Check for a matrix that must be rows×cols.
func CheckShape(name string, m Matrix, rows, cols int) error {
	if m.Rows != rows || m.Cols != cols {
		return fmt.Errorf("%s: the shape is %d×%d, want %d×%d", name, m.Rows, m.Cols, rows, cols)
	}
	return Check(name, m)
}

// CheckData is Check for a matrix that must have rows, all of them finite.
func CheckData(name string, m Matrix) error {
	if err := Check(name, m); err != nil {
		return err
	}
	if m.Rows == 0 {
		return fmt.Errorf("%s: there are no rows", name)
	}
	for i := range m.Rows {
		if !Finite(Row(m, i)) {
			return fmt.Errorf("%s: row %d holds NaN or infinity", name, i)
		}
	}
	return nil
}

// Row returns row i, sharing m's memory.
func Row(m Matrix, i int) []float32 { return m.Data[i*m.Stride:][:m.Cols] }

// Rows returns rows lo to hi-1, sharing m's memory.
func Rows(m Matrix, lo, hi int) Matrix {
	part := Matrix{Rows: hi - lo, Cols: m.Cols, Stride: m.Stride}
	if hi > lo {
		part.Data = m.Data[lo*m.Stride : (hi-1)*m.Stride+m.Cols]
	}
	return part
}

// Cols returns columns lo to hi-1, sharing m's memory.
func Cols(m Matrix, lo, hi int) Matrix {
	return Matrix{Rows: m.Rows, Cols: hi - lo, Stride: m.Stride, Data: m.Data[lo:]}
}

// Copy copies src to the top left of dst.
func Copy(dst, src Matrix) {
	if n := src.Rows * src.Cols; src.Stride == src.Cols && dst.Stride == src.Cols {
		copy(dst.Data[:n], src.Data[:n])
		return
	}
	for i := range src.Rows {
		copy(Row(dst, i), Row(src, i))
	}
}

// Clone returns a copy of m without gaps between its rows.
func Clone(m Matrix) Matrix {
	c := New(m.Rows, m.Cols)
	Copy(c, m)
	return c
}

// Gather returns a copy of the given rows.
func Gather(m Matrix, rows []int) Matrix {
	g := New(len(rows), m.Cols)
	for i, row := range rows {
		copy(Row(g, i), Row(m, row))
	}
	return g
}

// Transpose returns a copy of mᵀ.
func Transpose(m Matrix) Matrix {
	t := New(m.Cols, m.Rows)
	transpose(t, m)
	return t
}

func transpose(dst, src Matrix) {
	rows, cols := transposeKernel(dst, src)
	for i := range src.Rows {
		row, from := Row(src, i), 0
		if i < rows {
			from = cols
		}
		for j := from; j < len(row); j++ {
			dst.Data[j*dst.Stride+i] = row[j]
		}
	}
}

// Mean returns the mean row, summed in float64.
func Mean(m Matrix) []float32 {
	sums := make([]float64, m.Cols)
	for i := range m.Rows {
		for j, v := range Row(m, i) {
			sums[j] += float64(v)
		}
	}
	mean := make([]float32, m.Cols)
	for j, sum := range sums {
		mean[j] = float32(sum / float64(m.Rows))
	}
	return mean
}

// AddToRows adds a·v to every row.
func AddToRows(m Matrix, a float32, v []float32) {
	for i := range m.Rows {
		Axpy(Row(m, i), a, v)
	}
}

// Widen returns a float64 copy of m.
func Widen(m Matrix) *mat.Dense {
	wide := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		Convert(wide.RawRowView(i), Row(m, i))
	}
	return wide
}

// Narrow returns a float32 copy of m.
func Narrow(m mat.Matrix) Matrix {
	narrow := New(m.Dims())
	for i := range narrow.Rows {
		row := Row(narrow, i)
		for j := range row {
			row[j] = float32(m.At(i, j))
		}
	}
	return narrow
}

// Sample returns a copy of at most n rows, drawn without replacement.
func Sample(m Matrix, n int, random *rand.Rand) Matrix {
	return Gather(m, random.Perm(m.Rows)[:min(n, m.Rows)])
}

// UnitRows sets dst to the rows of x scaled to length 1, and returns it.
func UnitRows(dst, x Matrix) Matrix {
	for i := range x.Rows {
		Unit(Row(dst, i), Row(x, i))
	}
	return dst
}

// ConstantColumns lists the columns in which all rows agree. They deserve no
// weight: a large one would drown the others in rounding errors.
func ConstantColumns(x Matrix) (constant []int) {
	for j, first := range Row(x, 0) {
		i := 1
		for i < x.Rows && Row(x, i)[j] == first {
			i++
		}
		if i == x.Rows {
			constant = append(constant, j)
		}
	}
	return constant
}

// PermuteRows moves row from[i] to row i, in place, one cycle at a time. It spends from.
func PermuteRows(x Matrix, from []int) {
	spare := make([]float32, x.Cols)
	for start := range from {
		if from[start] == start {
			continue
		}
		copy(spare, Row(x, start))
		i := start
		for from[i] != start {
			copy(Row(x, i), Row(x, from[i]))
			i, from[i] = from[i], i
		}
		copy(Row(x, i), spare)
		from[i] = i
	}
}
