package hashing

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// Matrix holds one vector a row: row i is Data[i*Stride : i*Stride+Cols].
type Matrix = blas32.General

// FromRows copies vectors of equal length into a matrix.
func FromRows(rows [][]float32) (Matrix, error) {
	if len(rows) == 0 || len(rows[0]) == 0 {
		return Matrix{}, errors.New("there are no vectors, or the first is empty")
	}
	for i, row := range rows {
		if len(row) != len(rows[0]) {
			return Matrix{}, &RowError{Row: i, Err: fmt.Errorf("has %d values, but the first row has %d", len(row), len(rows[0]))}
		}
	}
	m := dense.New(len(rows), len(rows[0]))
	for i, row := range rows {
		copy(dense.Row(m, i), row)
	}
	return m, nil
}

// RowError is a fault in one vector.
type RowError struct {
	Row int // counted from 0, within the matrix that was passed
	Err error
}

func (e *RowError) Error() string { return fmt.Sprintf("row %d: %v", e.Row, e.Err) }

func (e *RowError) Unwrap() error { return e.Err }

func checkFiniteRows(x Matrix) error {
	for i := range x.Rows {
		if err := checkFinite(dense.Row(x, i)); err != nil {
			return &RowError{Row: i, Err: err}
		}
	}
	return nil
}

// checkFinite names the first value of x that is NaN or infinite.
func checkFinite(x []float32) error {
	if dense.Finite(x) {
		return nil
	}
	j := slices.IndexFunc(x, func(v float32) bool { return math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) })
	return fmt.Errorf("value %d is %v, not a finite number", j, x[j])
}
