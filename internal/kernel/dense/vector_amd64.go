//go:build !noasm

package dense

import "github.com/bahash/bahash/internal/kernel/cpu"

// Each kernel's last result is the number of elements that it dealt with.

func prefix(n int) int {
	if cpu.Active == cpu.Go {
		return 0
	}
	return n &^ 7
}

func axpyKernel(y []float32, a float32, x []float32) int {
	n := prefix(len(x))
	if n > 0 {
		axpyAVX2(y, a, x[:n])
	}
	return n
}

func addSignsKernel(x Matrix, first int, codes []byte, stride int, terms []Term) int {
	n := prefix(x.Cols)
	if n > 0 && len(terms) > 0 {
		addSignsAVX2(&x.Data[0], x.Stride, first, &codes[0], stride, n/8, &terms[0].Row, len(terms), &byteSigns)
	}
	return n
}

func dotKernel(x, y []float32) (sum float32, n int) {
	if n = prefix(len(x)); n > 0 {
		sum = dotAVX2(x[:n], y)
	}
	return sum, n
}

func exp2SumKernel(x []float32, scale, shift float32) (sum float32, n int) {
	if n = prefix(len(x)); n > 0 {
		sum = exp2SumAVX2(x[:n], scale, shift)
	}
	return sum, n
}

func tanhKernel(dst, x []float32, scale float32) int {
	n := prefix(len(x))
	if n > 0 {
		tanhAVX2(dst, x[:n], scale)
	}
	return n
}

func mulTanhSlopeKernel(dst, x []float32, scale float32) int {
	n := prefix(len(x))
	if n > 0 {
		mulTanhSlopeAVX2(dst, x[:n], scale)
	}
	return n
}

func rectifyKernel(x, bias []float32) int {
	n := prefix(len(x))
	if n > 0 {
		rectifyAVX2(x[:n], bias)
	}
	return n
}

func keepWherePositiveKernel(dst, x []float32) int {
	n := prefix(len(x))
	if n > 0 {
		keepWherePositiveAVX2(dst, x[:n])
	}
	return n
}

func scaleKernel(x []float32, a float32) int {
	n := prefix(len(x))
	if n > 0 {
		scaleAVX2(x[:n], a)
	}
	return n
}

func addProductKernel(dst []float32, a float32, x, y []float32) int {
	n := prefix(len(x))
	if n > 0 {
		addProductAVX2(dst, a, x[:n], y)
	}
	return n
}

func addOverRootKernel(dst []float32, a float32, x, y []float32) int {
	n := prefix(len(x))
	if n > 0 {
		addOverRootAVX2(dst, a, x[:n], y)
	}
	return n
}

func signsKernel(code []byte, x, bias []float32) (poison float32, n int) {
	if n = prefix(len(x)); n > 0 {
		poison = signsAVX2(code, x[:n], bias)
	}
	return poison, n
}

func levelsKernel(dst, x, low, scale []float32) (poison float32, n int) {
	if n = prefix(len(x)); n > 0 {
		poison = levelsAVX2(dst, x[:n], low, scale)
	}
	return poison, n
}

func firstBelowKernel(x []float32, limit float32) int {
	if n := prefix(len(x)); n > 0 {
		return firstBelowAVX2(x[:n], limit)
	}
	return 0
}

func transposeKernel(dst, src Matrix) (rows, cols int) {
	rows, cols = prefix(src.Rows), prefix(src.Cols)
	for i := 0; i < rows && cols > 0; i += 8 {
		transposeAVX2(&dst.Data[i], dst.Stride, &src.Data[i*src.Stride], src.Stride, cols/8)
	}
	return rows, cols
}
