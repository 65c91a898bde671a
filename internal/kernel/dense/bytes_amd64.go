//go:build !noasm

package dense

import (
	"math"
	"unsafe"

	x86 "golang.org/x/sys/cpu"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

// byteKernels multiply bytes by int8s, with several of either in the place of each float32.
type byteKernels struct {
	perWord int
	// A product covers a tile of cols outputs, or lastCols if no more are left.
	cols, lastCols       int
	product, lastProduct func(c *float32, cRow int, a *float32, aRow int, b *float32, bPanel, k int, ahead uintptr)
	productToLevels      func(c *float32, cRow int, a *float32, aRow int, b *float32, bPanel, k int, levels *float32)
	toBytes              func(dst *float32, x []float32) uint32
	toLevels             func(dst *float32, x []float32, low, scale *float32) uint32
}

// activeByteKernels returns nil if there are none. AVX-512 without VNNI multiplies as many floats at once as AVX2 does bytes.
func activeByteKernels() *byteKernels {
	switch {
	case cpu.Active == cpu.AVX512 && x86.X86.HasAVX512VNNI:
		return &byteKernels{4, tileCols, tileCols / 2, tile6x64VNNI, tile6x32VNNI, tile6x64Levels, toBytesAVX512, levelsAVX512}
	case cpu.Active == cpu.AVX2:
		return &byteKernels{2, panelCols, panelCols, tile6x16Pairs, tile6x16Pairs, tile6x16PairLevels, toBytesPairs, levelsPairs}
	}
	return nil
}

// wholeWeights are int8s, packed for some kernels.
type wholeWeights struct {
	Packed
	kernels *byteKernels
}

// pack pads the weights to a multiple of that many rows, and to whole vectors of inputs.
func (k *byteKernels) pack(weights Matrix, multiple int) *wholeWeights {
	words, width := New((weights.Rows+multiple-1)&-multiple, (weights.Cols+15)&^15/k.perWord), 32/k.perWord
	for l := range weights.Rows {
		row := Row(words, l)
		for j, w := range Row(weights, l) {
			word, part := &row[j/k.perWord], uint32(int32(w))&(1<<width-1)
			*word = math.Float32frombits(math.Float32bits(*word) | part<<(j%k.perWord*width))
		}
	}
	whole := &wholeWeights{kernels: k}
	whole.SetT(words)
	return whole
}

// packBytes returns nil if the kernels cannot use the weights, or if those are too few to repay turning rows into bytes.
func packBytes(weights Matrix) *wholeWeights {
	k := activeByteKernels()
	if k == nil || weights.Rows <= panelCols {
		return nil
	}
	for l := range weights.Rows {
		if !SmallWhole(Row(weights, l)) {
			return nil
		}
	}
	return k.pack(weights, k.lastCols)
}

// byteScores sets scores to the products of the first few rows of x, if those
// are bytes, which it keeps in narrow. Its twin is the float32 product, which is
// exact for them too.
func (h *Hyperplanes) byteScores(scores, narrow *Matrix, x Matrix) bool {
	rows, depth := min(tileRows, x.Rows), h.bytes.rows
	Resize(narrow, tileRows, depth)
	for i := range rows {
		if h.bytes.kernels.toBytes(&narrow.Data[i*depth], Row(x, i)) != 0 {
			return false
		}
	}
	h.bytes.mul(scores, *narrow, nextTile(x))
	scores.Rows, scores.Cols = rows, len(h.bias)
	return true
}

// nextTile is the address of the rows that a kernel fetches from memory while it multiplies the first of x.
func nextTile(x Matrix) uintptr {
	return uintptr(unsafe.Pointer(&x.Data[0])) + uintptr(4*tileRows*x.Stride)
}

// mul sets scores to the product of a tile's rows of bytes and p.
func (p *wholeWeights) mul(scores *Matrix, narrow Matrix, ahead uintptr) {
	Resize(scores, tileRows, p.cols)
	for j := 0; j < p.cols; j += p.kernels.cols {
		kernel := p.kernels.product
		if p.cols-j < p.kernels.cols {
			kernel = p.kernels.lastProduct
		}
		kernel(&scores.Data[j], p.cols, &narrow.Data[0], narrow.Stride, &p.panel(j)[0], p.panelStride(), p.rows, ahead)
	}
}

// A wholeNetwork is a ByteNetwork for the kernels. A row of its values has y and then u, each padded to whole vectors.
type wholeNetwork struct {
	a, m   *wholeWeights
	uStart int       // in words
	levels []float32 // for each tile of units, its lows and then its scales
}

// packNetwork returns nil if there are no kernels for it.
func packNetwork(a Matrix, units Levels, m Matrix) *wholeNetwork {
	k := activeByteKernels()
	if k == nil {
		return nil
	}
	dim, count := (a.Cols+k.cols-1)&-k.cols, (a.Rows+k.cols-1)&-k.cols
	padded := New(m.Rows, dim+count)
	Copy(Cols(padded, 0, a.Cols), Cols(m, 0, a.Cols))
	Copy(Cols(padded, dim, dim+a.Rows), Cols(m, a.Cols, m.Cols))
	w := &wholeNetwork{k.pack(a, k.cols), k.pack(padded, k.lastCols), dim / k.perWord, make([]float32, 2*count)}
	for j := 0; j < count; j += k.cols {
		copy(w.levels[2*j:][:k.cols], units.Low[j:])
		copy(w.levels[2*j+k.cols:][:k.cols], units.Scale[j:])
	}
	return w
}

// wholeScores is scores in integers. The padding may hold any bytes, as its weights are 0.
func (n *ByteNetwork) wholeScores(scores, values *Matrix, x Matrix) bool {
	w, k, rows, finite := n.whole, n.whole.a.kernels, min(tileRows, x.Rows), true
	Resize(values, tileRows, w.m.rows)
	low, scale := n.inputs.Low[:x.Cols], n.inputs.Scale[:x.Cols]
	for i := range rows {
		finite = k.toLevels(&values.Data[i*values.Stride], Row(x, i), &low[0], &scale[0]) == 0 && finite
	}
	for j := 0; j < w.a.cols; j += k.cols {
		k.productToLevels(&values.Data[w.uStart+j/k.perWord], values.Stride, &values.Data[0], values.Stride,
			&w.a.panel(j)[0], w.a.panelStride(), w.a.rows, &w.levels[2*j])
	}
	w.m.mul(scores, *values, nextTile(x))
	scores.Rows, scores.Cols = rows, len(n.bias)
	return finite
}
