package scan

import (
	"encoding/binary"
	"slices"
)

// Targets has Degree numbers of rows for each of so many rows, in three bytes each, and then a spare byte.
type Targets struct {
	Rows, Degree int
	Bytes        []byte
}

const targetSize = 3

// Size returns the length that Bytes must have.
func (t *Targets) Size() int { return t.Rows*t.Degree*targetSize + 1 }

// At returns the i-th target of a row.
func (t *Targets) At(row uint32, i int) uint32 {
	return binary.LittleEndian.Uint32(t.Bytes[(int(row)*t.Degree+i)*targetSize:]) & (1<<24 - 1)
}

// Set is the inverse of At.
func (t *Targets) Set(row uint32, i int, target uint32) {
	at := t.Bytes[(int(row)*t.Degree+i)*targetSize:]
	at[0], at[1], at[2] = byte(target), byte(target>>8), byte(target>>16)
}

// Meet appends the targets of some rows that have no bit in seen yet, and sets those. A target beyond the rows counts as the last.
func (t *Targets) Meet(met []uint32, seen []uint64, rows []uint32) []uint32 {
	n, last := len(met), uint32(t.Rows-1)
	met = slices.Grow(met, len(rows)*t.Degree)[:n+len(rows)*t.Degree]
	if hasVectorKernels() && len(rows) > 0 {
		_, _ = seen[last/64], t.Bytes[t.Size()-1]
		return met[:n+t.kernel(met[n:], seen, rows)]
	}
	for _, row := range rows {
		for i := range t.Degree {
			target := min(t.At(row, i), last)
			word := seen[target/64]
			met[n], seen[target/64] = target, word|1<<(target%64)
			n += int(^word >> (target % 64) & 1)
		}
	}
	return met[:n]
}
