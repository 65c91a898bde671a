// Package sparse holds a compressed sparse matrix, a fill-reducing ordering and
// a factorisation LDLᵀ.
package sparse

import (
	"math"
	"slices"
)

// MaxDim is the most rows or columns that a Matrix can have.
const MaxDim = math.MaxInt32 / 2

// Entry is one element of a matrix.
type Entry struct {
	Row, Col int32
	Value    float64
}

// Matrix is stored by rows, with the columns of each row in ascending order.
type Matrix struct {
	Rows, Cols int
	start      []int
	index      []int32
	value      []float64
}

// New returns the matrix of the entries. Those at one place add up.
func New(rows, cols int, entries []Entry) *Matrix {
	// Sorting by column and then by row takes two linear passes.
	m := bucket(cols, rows, func(visit func(i, j int, v float64)) {
		for _, e := range entries {
			visit(int(e.Col), int(e.Row), e.Value)
		}
	}).Transpose()
	kept := 0
	for i := range rows {
		index, value := m.Row(i)
		m.start[i] = kept
		for k := 0; k < len(index); {
			j, sum := index[k], 0.0
			for ; k < len(index) && index[k] == j; k++ {
				sum += value[k]
			}
			if sum != 0 {
				m.index[kept], m.value[kept] = j, sum
				kept++
			}
		}
	}
	m.start[rows], m.index, m.value = kept, m.index[:kept], m.value[:kept]
	return m
}

// bucket groups the elements that each visits by row, keeping their order.
func bucket(rows, cols int, each func(visit func(i, j int, v float64))) *Matrix {
	m := &Matrix{Rows: rows, Cols: cols, start: make([]int, rows+1)}
	each(func(i, _ int, _ float64) { m.start[i+1]++ })
	for i := range rows {
		m.start[i+1] += m.start[i]
	}
	m.index, m.value = make([]int32, m.start[rows]), make([]float64, m.start[rows])
	next := slices.Clone(m.start)
	each(func(i, j int, v float64) {
		m.index[next[i]], m.value[next[i]] = int32(j), v
		next[i]++
	})
	return m
}

// Len returns the number of stored elements.
func (m *Matrix) Len() int { return len(m.value) }

// Row returns the columns and the values that row i stores, in m's own memory.
func (m *Matrix) Row(i int) ([]int32, []float64) {
	lo, hi := m.start[i], m.start[i+1]
	return m.index[lo:hi], m.value[lo:hi]
}

// At returns element (i, j).
func (m *Matrix) At(i, j int) float64 {
	index, value := m.Row(i)
	if k, found := slices.BinarySearch(index, int32(j)); found {
		return value[k]
	}
	return 0
}

// Each visits the stored elements row by row.
func (m *Matrix) Each(visit func(i, j int, v float64)) {
	for i := range m.Rows {
		index, value := m.Row(i)
		for k, j := range index {
			visit(i, int(j), value[k])
		}
	}
}

// Transpose returns a new matrix mᵀ.
func (m *Matrix) Transpose() *Matrix {
	return bucket(m.Cols, m.Rows, func(visit func(i, j int, v float64)) {
		m.Each(func(i, j int, v float64) { visit(j, i, v) })
	})
}

// Scale multiplies element (i, j) by rows[i]·cols[j].
func (m *Matrix) Scale(rows, cols []float64) {
	for i := range m.Rows {
		index, value := m.Row(i)
		for k, j := range index {
			value[k] *= rows[i] * cols[j]
		}
	}
}

// MulVec sets the first Rows elements of dst to m·x.
func (m *Matrix) MulVec(dst, x []float64) {
	index, value, k := m.index, m.value[:len(m.index)], 0
	for i, end := range m.start[1:] {
		sum := 0.0
		for ; k < end; k++ {
			sum += value[k] * x[index[k]]
		}
		dst[i] = sum
	}
}

// LargestTerm returns the largest magnitude among the terms of element i of m·x.
func (m *Matrix) LargestTerm(i int, x []float64) (largest float64) {
	index, value := m.Row(i)
	for k, j := range index {
		if term := math.Abs(value[k] * x[j]); term > largest {
			largest = term
		}
	}
	return largest
}
