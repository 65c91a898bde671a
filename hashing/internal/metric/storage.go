package metric

import (
	"encoding/binary"
	"sync"

	"github.com/x448/float16"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Storage keeps vectors as Centre + Scale × the stored values.
type Storage struct {
	Format scan.Format
	Scale  float32   // a power of two
	Centre []float32 // nil for the origin
	// Usual is about the greatest stored value of most vectors. If it is 0, float16 is measured slowly.
	Usual float32
}

// Plain keeps vectors as they are.
var Plain = Storage{Format: scan.Float32, Scale: 1}

// Put stores x, and spoils it.
func (s Storage) Put(stored []byte, x []float32) {
	if s.Centre != nil {
		dense.Axpy(x, -1, s.Centre)
	}
	if s.Scale != 1 {
		dense.Scale(x, 1/s.Scale)
	}
	s.Format.Put(stored, x)
}

// halves returns the value of every float16, which is several times quicker than converting it.
var halves = sync.OnceValue(func() *[1 << 16]float32 {
	values := new([1 << 16]float32)
	for h := range values {
		values[h] = float16.Frombits(uint16(h)).Float32()
	}
	return values
})

// Get is the inverse of Put, on a little-endian processor.
func (s Storage) Get(dst []float32, stored []byte) {
	switch s.Format {
	case scan.Uint8:
		for j, value := range stored[:len(dst)] {
			dst[j] = float32(value) * s.Scale
		}
	case scan.Float16:
		values := halves()
		for j := range dst {
			dst[j] = values[binary.LittleEndian.Uint16(stored[2*j:])] * s.Scale
		}
	default:
		copy(scan.Stored(dst), stored)
	}
	if s.Centre != nil {
		dense.Axpy(dst, 1, s.Centre)
	}
}

// Round makes the rows of x what they would be once they were kept.
func (s Storage) Round(x dense.Matrix) {
	stored := make([]byte, int(s.Format)*x.Cols)
	for i := range x.Rows {
		s.Put(stored, dense.Row(x, i))
		s.Get(dense.Row(x, i), stored)
	}
}

// RowsAhead returns how many vectors of some length should be on their way from memory while one is measured.
func (s Storage) RowsAhead(dim int) int {
	const bytesAhead = 4096
	return 1 + bytesAhead/(dim*int(s.Format))
}
