package hidden

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/knn"
)

const (
	// T at 64 bits. It grows with the root of the bits, as the spread of distances does.
	baseSoftness = 1.05
	// ρ: ranks within this share of the rows, or this many rows, are about equally good.
	goodShare, goodRows = 0.002, 20.0
)

// A bank holds every row's latest code, from which miners find the gradient, with respect to
// the codes as vectors of ±1, of the loss
//
//	Σ log(ρ + rank(i, j)),   rank(i, j) = the mean over rows k of σ((d(i, j) − d(i, k))/T),
//
// over the rows i and their neighbours j, where d is Hamming distance. Comparing codes
// costs far less than making them, so one pass of a row through the network is set
// against all its neighbours and thousands of rivals.
type bank struct {
	rows, bits, size int
	graph            *knn.Lists
	codes            []byte // by rows, padded to whole words
	blocks           []byte // the same for scanning
	parts            int

	step, slope []float32 // σ((bits − n)/T) and its derivative, by n
	reach       int       // the difference in distance beyond which σ is flat
	good        float32   // ρ
}

func newBank(rows, bits, parts int, graph *knn.Lists) *bank {
	b := &bank{rows: rows, bits: bits, size: (bits + 7) / 8, graph: graph, parts: parts}
	b.codes, b.blocks = make([]byte, rows*b.stride()), make([]byte, scan.WholeBlocks(rows)*b.size)
	softness := baseSoftness * math.Sqrt(float64(bits)/64)
	b.reach, b.good = int(math.Ceil(4*softness)), float32(max(goodShare, goodRows/float64(rows)))
	for n := range 2*bits + 1 {
		// The limit keeps products from becoming subnormal, which is slow.
		v := 1 / (1 + math.Exp(min(float64(n-bits)/softness, 20)))
		b.step, b.slope = append(b.step, float32(v)), append(b.slope, float32(v*(1-v)+1e-9))
	}
	return b
}

func (b *bank) stride() int { return (b.size + 7) &^ 7 }

func (b *bank) code(row int) []byte { return b.codes[row*b.stride():][:b.stride()] }

// span returns the rows of a part. The parts are about equal.
func (b *bank) span(part int) (lo, hi int) {
	return (part*b.rows + b.parts - 1) / b.parts, ((part+1)*b.rows + b.parts - 1) / b.parts
}

// set makes the signs of s a row's code.
func (b *bank) set(row int, s []float32) {
	code := b.code(row)[:b.size]
	dense.Pack(code, s)
	scan.Put(b.blocks[row/scan.BlockRows*scan.BlockRows*b.size:], row%scan.BlockRows, code)
}

func (b *bank) distance(i, j int) (d int) {
	for x, y := b.code(i), b.code(j); len(x) > 0; x, y = x[8:], y[8:] {
		d += bits.OnesCount64(binary.LittleEndian.Uint64(x) ^ binary.LittleEndian.Uint64(y))
	}
	return d
}
