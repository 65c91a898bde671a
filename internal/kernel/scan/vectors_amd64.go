//go:build !noasm

package scan

import (
	"math/bits"
	"unsafe"

	features "golang.org/x/sys/cpu"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

// Every processor with AVX2 also converts float16.
func hasVectorKernels() bool { return cpu.Active != cpu.Go }

func (r *Rough) multiply(dst []float32, query []uint8, constant, a, f float32) {
	kernel := roughAVX2
	if wide() && features.X86.HasAVX512VNNI {
		kernel = roughVNNI
	}
	kernel(&dst[0], &r.panels[0], r.Room()/panelRows, &query[0], r.quads, constant, a, f)
}

func roundKernel(dst []uint8, x []float32, factor, shift float32) int {
	n := prefix(len(x))
	if n > 0 {
		roundAVX2(&dst[0], &x[0], n, factor, shift)
	}
	return n
}

func sortKernel(x *int64, bytes int) {
	if wide() {
		sortAVX512(x, bytes)
	} else {
		sortAVX2(x, bytes)
	}
}

func halveKernel(dst []byte, x []float32) int {
	n := prefix(len(x))
	if n > 0 {
		halveAVX2(&dst[:2*n][0], &x[0], n)
	}
	return n
}

// prefix returns how many of n values a kernel takes. Each also returns that number.
func prefix(n int) int {
	if !hasVectorKernels() {
		return 0
	}
	return n &^ 15
}

func spanKernel(x []float32) (least, most float32, n int) {
	if n = prefix(len(x)); n == 0 {
		return x[0], x[0], 0
	}
	least, most = spanAVX2(&x[0], n)
	return least, most, n
}

func countKernel(x []float32, limit float32) (count, n int) {
	if n = prefix(len(x)); n > 0 {
		count = countUpToAVX2(&x[0], n, limit)
	}
	return count, n
}

var setLanes = func() (lanes [256][8]uint8) {
	for mask := range lanes {
		for i, left := 0, uint8(mask); left != 0; i, left = i+1, left&(left-1) {
			lanes[mask][i] = uint8(bits.TrailingZeros8(left))
		}
	}
	return lanes
}()

func placesKernel(dst []int32, x []float32, limit float32) (count, n int) {
	if n = prefix(len(x)); n > 0 {
		count = placesUpToAVX2(&dst[0], &x[0], n, limit, &setLanes[0][0])
	}
	return count, n
}

// kernel returns the one that compares a query with stored vectors, or nil.
func (f Format) kernel(dot bool) comparison {
	if !hasVectorKernels() {
		return nil
	}
	return comparisons[oneIf(wide())][f/2][oneIf(dot)]
}

// These are by family, by format, and by kind.
var comparisons = [2][3][2]comparison{
	{{byteSquaresAVX2, byteDotAVX2}, {halfSquaresAVX2, halfDotAVX2}, {floatSquaresAVX2, floatDotAVX2}},
	{{byteSquaresAVX512, byteDotAVX512}, {halfSquaresAVX512, halfDotAVX512}, {floatSquaresAVX512, floatDotAVX512}},
}

// Prefetch starts to bring memory into the cache.
func Prefetch(memory []byte) { prefetchLines(unsafe.SliceData(memory), len(memory)) }

// cardWidth returns the size of the vectors in which a kernel reads cards, or 0.
func cardWidth(size int) int {
	switch {
	case !hasVectorKernels():
		return 0
	case wide() && size%(2*cardUnit) == 0:
		return 2 * cardUnit
	}
	return cardUnit
}

func (q *CardScorer) kernel(dst []float32, cards []byte, rows []uint32) {
	kernel := cardsAVX2
	if q.width > cardUnit {
		kernel = cardsAVX512
	}
	kernel(&dst[0], &cards[0], q.size, &rows[0], len(rows), (*int8)(unsafe.Pointer(&q.rounded[0])), &q.terms[0], len(q.terms)-1, q.offset, q.step, q.ratio)
}

func (t *Targets) kernel(met []uint32, seen []uint64, rows []uint32) int {
	return meetBMI(&met[0], &seen[0], &t.Bytes[0], t.Degree*targetSize, &rows[0], len(rows), t.Rows-1)
}
