//go:build !noasm

package dense

import (
	"math"
	"unsafe"

	x86 "golang.org/x/sys/cpu"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

func hasVNNI() bool { return cpu.Active == cpu.AVX512 && x86.X86.HasAVX512VNNI }

// packWords packs whole weights with four int8s in the place of each float32, and pads them
// to that many rows and to whole vectors of inputs.
func packWords(weights Matrix, rows int) *Packed {
	words := New(rows, (weights.Cols+15)&^15/4)
	for l := range weights.Rows {
		row := Row(words, l)
		for j, w := range Row(weights, l) {
			row[j/4] = math.Float32frombits(math.Float32bits(row[j/4]) | uint32(uint8(int8(w)))<<(j%4*8))
		}
	}
	return new(Packed).SetT(words)
}

// packBytes returns nil if the kernels cannot use the weights.
func packBytes(weights Matrix) *Packed {
	if !hasVNNI() {
		return nil
	}
	for l := range weights.Rows {
		if !SmallWhole(Row(weights, l)) {
			return nil
		}
	}
	return packWords(weights, (weights.Rows+31)&^31)
}

// byteScores sets scores to the products of the first few rows of x, if those
// are bytes, which it keeps in narrow. Its twin is the float32 product, which is
// exact for them too.
func (h *Hyperplanes) byteScores(scores, narrow *Matrix, x Matrix) bool {
	rows, depth := min(tileRows, x.Rows), h.bytes.rows
	Resize(narrow, tileRows, depth)
	for i := range rows {
		if toBytesAVX512(&narrow.Data[i*depth], Row(x, i)) != 0 {
			return false
		}
	}
	h.bytes.mulBytes(scores, *narrow, nextTile(x))
	scores.Rows, scores.Cols = rows, len(h.bias)
	return true
}

// nextTile is the address of the rows that a kernel fetches from memory while it multiplies the first of x.
func nextTile(x Matrix) uintptr {
	return uintptr(unsafe.Pointer(&x.Data[0])) + uintptr(4*tileRows*x.Stride)
}

// mulBytes sets scores to the product of a tile's rows of bytes and packed words.
func (p *Packed) mulBytes(scores *Matrix, narrow Matrix, ahead uintptr) {
	Resize(scores, tileRows, p.cols)
	for j := 0; j < p.cols; j += tileCols {
		kernel := tile6x64VNNI
		if p.cols-j < tileCols {
			kernel = tile6x32VNNI
		}
		kernel(&scores.Data[j], p.cols, &narrow.Data[0], narrow.Stride, &p.panel(j)[0], p.panelStride(), p.rows, ahead)
	}
}

// A wholeNetwork is a ByteNetwork for the kernels. A row of its values has y and then u, each padded to whole cache lines.
type wholeNetwork struct {
	a, m   *Packed
	uStart int       // in words
	levels []float32 // for each tile of units, its lows and then its scales
}

// packNetwork returns nil if there are no kernels for it.
func packNetwork(a Matrix, units Levels, m Matrix) *wholeNetwork {
	if !hasVNNI() {
		return nil
	}
	dim, count := (a.Cols+63)&^63, (a.Rows+63)&^63
	padded := New(m.Rows, dim+count)
	Copy(Cols(padded, 0, a.Cols), Cols(m, 0, a.Cols))
	Copy(Cols(padded, dim, dim+a.Rows), Cols(m, a.Cols, m.Cols))
	w := &wholeNetwork{packWords(a, count), packWords(padded, (m.Rows+31)&^31), dim / 4, make([]float32, 2*count)}
	for j := 0; j < count; j += tileCols {
		copy(w.levels[2*j:][:tileCols], units.Low[j:])
		copy(w.levels[2*j+tileCols:][:tileCols], units.Scale[j:])
	}
	return w
}

// wholeScores is scores in integers. The padding may hold any bytes, as its weights are 0.
func (n *ByteNetwork) wholeScores(scores, values *Matrix, x Matrix) bool {
	w, rows, finite := n.whole, min(tileRows, x.Rows), true
	Resize(values, tileRows, w.m.rows)
	low, scale := n.inputs.Low[:x.Cols], n.inputs.Scale[:x.Cols]
	for i := range rows {
		finite = levelsAVX512(&values.Data[i*values.Stride], Row(x, i), &low[0], &scale[0]) == 0 && finite
	}
	for j := 0; j < w.a.cols; j += tileCols {
		tile6x64Levels(&values.Data[w.uStart+j/4], values.Stride, &values.Data[0], values.Stride,
			&w.a.panel(j)[0], w.a.panelStride(), w.a.rows, &w.levels[2*j])
	}
	w.m.mulBytes(scores, *values, nextTile(x))
	scores.Rows, scores.Cols = rows, len(n.bias)
	return finite
}
