package scan

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/x448/float16"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Format is the way in which a stored vector holds its values, lowest byte first.
type Format int

// The formats. Each is the number of bytes in a value.
const (
	Uint8   Format = 1
	Float16 Format = 2
	Float32 Format = 4
)

// At returns the i-th value of a stored vector.
func (f Format) At(row []byte, i int) float64 {
	if f == Uint8 {
		return float64(row[i])
	}
	if f == Float32 {
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(row[4*i:])))
	}
	half := uint64(binary.LittleEndian.Uint16(row[2*i:]))
	wide := half>>15<<63 | half&0x7fff<<42
	if half&0x7c00 == 0x7c00 {
		wide |= 0x7ff << 52
	}
	return math.Float64frombits(wide) * 0x1p1008 // the difference of the exponents' biases
}

// Put stores x, whose values must be within the format's range.
func (f Format) Put(row []byte, x []float32) {
	switch f {
	case Uint8:
		for i, value := range x {
			row[i] = byte(value)
		}
	case Float16:
		for i := halveKernel(row, x); i < len(x); i++ {
			binary.LittleEndian.PutUint16(row[2*i:], float16.Fromfloat32(x[i]).Bits())
		}
	default:
		copy(row, Stored(x))
	}
}

// A Gauge gives the squared distances, or the products, of one query and stored vectors. It works in float64,
// where no square of a float32 overflows or vanishes. For float16 vectors it works in float32, whose errors are
// less than their own, unless the query lies too far from them.
type Gauge struct {
	format Format
	dot    bool
	dim    int
	wide   []float64
	narrow []float32 // empty unless it serves in place of wide
	kernel comparison
}

type comparison func(query, row, later *byte, n int) float64

// Set takes the query (x − centre)·factor. The centre may be nil, and the factor is a power of two.
// For squared distances to float16 vectors, usual is about the greatest value of most of those.
func (g *Gauge) Set(f Format, dot bool, x, centre []float32, factor float64, usual float32) {
	g.format, g.dot, g.dim, g.kernel, g.narrow = f, dot, len(x), f.kernel(dot), g.narrow[:0]
	if f == Float16 && g.kernel != nil {
		if g.setNarrow(x, centre, factor, usual) {
			return
		}
		g.kernel, g.narrow = nil, g.narrow[:0]
	}
	g.wide = slices.Grow(g.wide[:0], len(x))[:len(x)]
	for j, v := range x {
		g.wide[j] = float64(v) * factor
	}
	for j, c := range centre {
		g.wide[j] -= float64(c) * factor
	}
}

func (g *Gauge) setNarrow(x, centre []float32, factor float64, usual float32) bool {
	const farthest, shortest = 256, 0x1p-40
	g.narrow = append(g.narrow, x...)
	if centre != nil {
		dense.Axpy(g.narrow, -1, centre)
	}
	dense.Scale(g.narrow, float32(factor))
	least, most := Span(g.narrow)
	most = max(most, -least)
	return most > shortest && most < 1/shortest && (g.dot || most < farthest*usual) && float64(float32(factor)) == factor
}

// Sum returns that for a stored vector. Meanwhile it fetches a later one, unless that is nil.
func (g *Gauge) Sum(row, later []byte) (sum float64) {
	row = row[:g.dim*int(g.format)]
	if later == nil {
		later = row
	}
	query, done := unsafe.Pointer(unsafe.SliceData(g.wide)), 0
	if len(g.narrow) > 0 {
		query = unsafe.Pointer(&g.narrow[0])
	}
	if g.kernel != nil {
		done = g.dim &^ 15
		sum = g.kernel((*byte)(query), unsafe.SliceData(row), unsafe.SliceData(later), done)
	}
	for i := done; i < g.dim; i++ {
		value, wanted := g.format.At(row, i), g.at(i)
		if !g.dot {
			value -= wanted
			wanted = value
		}
		sum += value * wanted
	}
	return sum
}

func (g *Gauge) at(i int) float64 {
	if len(g.narrow) > 0 {
		return float64(g.narrow[i])
	}
	return g.wide[i]
}

// Stored returns x in the format Float32, in the same memory if the processor's byte order allows it.
func Stored(x []float32) []byte {
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 4*len(x))
	}
	row := make([]byte, 0, 4*len(x))
	for _, v := range x {
		row = binary.LittleEndian.AppendUint32(row, math.Float32bits(v))
	}
	return row
}
