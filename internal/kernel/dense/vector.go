package dense

import "math"

// Each function here gives a kernel the longest prefix that it takes, and does
// the rest in plain Go, which is thus also the kernel's twin.

// Axpy adds a·x to y.
func Axpy(y []float32, a float32, x []float32) {
	y = y[:len(x)]
	for i := axpyKernel(y, a, x); i < len(x); i++ {
		y[i] += a * x[i]
	}
}

// Scale multiplies x by a.
func Scale(x []float32, a float32) {
	for i := scaleKernel(x, a); i < len(x); i++ {
		x[i] *= a
	}
}

// AddProduct adds a·x·y to dst, element by element.
func AddProduct(dst []float32, a float32, x, y []float32) {
	dst, y = dst[:len(x)], y[:len(x)]
	for i := addProductKernel(dst, a, x, y); i < len(x); i++ {
		dst[i] += a * (x[i] * y[i])
	}
}

// AddOverRoot adds a·x/√y to dst, element by element.
func AddOverRoot(dst []float32, a float32, x, y []float32) {
	dst, y = dst[:len(x)], y[:len(x)]
	for i := addOverRootKernel(dst, a, x, y); i < len(x); i++ {
		dst[i] += a * (x[i] / float32(math.Sqrt(float64(y[i]))))
	}
}

// Dot returns xᵀy.
func Dot(x, y []float32) float32 {
	y = y[:len(x)]
	sum, i := dotKernel(x, y)
	for ; i < len(x); i++ {
		sum += x[i] * y[i]
	}
	return sum
}

// ExpSum sets x = exp(scale·x + shift), kept within 2^±60 and good to four
// digits, and returns its sum.
func ExpSum(x []float32, scale, shift float32) float32 {
	scale, shift = scale*math.Log2E, shift*math.Log2E
	sum, i := exp2SumKernel(x, scale, shift)
	for ; i < len(x); i++ {
		x[i] = exp2(scale*x[i] + shift)
		sum += x[i]
	}
	return sum
}

// Tanh sets dst = tanh(scale·x), good to four decimals.
func Tanh(dst, x []float32, scale float32) {
	dst = dst[:len(x)]
	for i := tanhKernel(dst, x, scale); i < len(x); i++ {
		dst[i] = tanh(scale * x[i])
	}
}

// MulTanhSlope multiplies dst by 1 − tanh²(scale·x).
func MulTanhSlope(dst, x []float32, scale float32) {
	dst = dst[:len(x)]
	for i := mulTanhSlopeKernel(dst, x, scale); i < len(x); i++ {
		t := tanh(scale * x[i])
		dst[i] *= 1 - t*t
	}
}

// Rectify sets x = max(0, x + bias). NaN stays.
func Rectify(x, bias []float32) {
	bias = bias[:len(x)]
	for i := rectifyKernel(x, bias); i < len(x); i++ {
		x[i] = max(0, x[i]+bias[i])
	}
}

// KeepWherePositive sets dst to 0 wherever x is not above 0.
func KeepWherePositive(dst, x []float32) {
	dst = dst[:len(x)]
	for i := keepWherePositiveKernel(dst, x); i < len(x); i++ {
		if !(x[i] > 0) {
			dst[i] = 0
		}
	}
}

func tanh(v float32) float32 {
	e := exp2(2 * math.Log2E * v)
	return (e - 1) / (e + 1)
}

// exp2 takes the whole part of v as an exponent, and a Taylor series of the rest.
func exp2(v float32) float32 {
	const c = math.Ln2
	if v < -60 {
		v = -60
	} else if v > 60 {
		v = 60
	}
	whole := int32(v+64.5) - 64
	r := v - float32(whole)
	return (1 + r*(c+r*(c*c/2+r*(c*c*c/6+r*(c*c*c*c/24))))) * math.Float32frombits(uint32(whole+127)<<23)
}

// Signs packs the bits [x + bias > 0] into code, first bit highest, padded
// with zeros. It reports whether all the sums were finite.
func Signs(code []byte, x, bias []float32) bool {
	code, bias = code[:(len(x)+7)/8], bias[:len(x)]
	poison, i := signsKernel(code, x, bias)
	clear(code[i/8:])
	for ; i < len(x); i++ {
		v := x[i] + bias[i]
		poison += 0 * v
		var bit byte
		if v > 0 {
			bit = 0x80
		}
		code[i/8] |= bit >> (i % 8)
	}
	return poison == 0
}

// A Term is a weight for a code, and the row that it goes to.
type Term struct {
	Row, Code int32
	Weight    float32
}

// AddSigns adds each term's weight to its row where the bit of its code is 1, and takes it away where that is 0.
// The rows of x count from first, and the codes lie stride bytes apart. The kernel trusts that all are there.
func AddSigns(x Matrix, first int, codes []byte, stride int, terms []Term) {
	done := addSignsKernel(x, first, codes, stride, terms)
	for i := 0; i < len(terms) && done < x.Cols; i++ {
		row, code := Row(x, int(terms[i].Row)-first), codes[int(terms[i].Code)*stride:]
		for j := done; j < len(row); j++ {
			row[j] += terms[i].Weight * byteSigns[code[j/8]][j%8]
		}
	}
}

var byteSigns = func() (table [256][8]float32) {
	for b := range table {
		for j, bit := range byteBits[b] {
			table[b][j] = 2*bit - 1
		}
	}
	return table
}()

// Unpack sets z to the bits of code, as 0 and 1.
func Unpack(z []float32, code []byte) {
	for ; len(z) >= 8; z, code = z[8:], code[1:] {
		bits := byteBits[code[0]] // through a local, the copy is inlined
		*(*[8]float32)(z) = bits
	}
	if len(z) > 0 {
		copy(z, byteBits[code[0]][:])
	}
}

var byteBits = func() (table [256][8]float32) {
	for b := range table {
		for j := range 8 {
			table[b][j] = float32(b >> (7 - j) & 1)
		}
	}
	return table
}()

// Pack is the inverse of Unpack.
func Pack(code []byte, z []float32) {
	for ; len(z) > len(zeros); code, z = code[len(zeros)/8:], z[len(zeros):] {
		Signs(code, z[:len(zeros)], zeros[:])
	}
	Signs(code, z, zeros[:])
}

var zeros [256]float32

// FirstBelow returns the first i with x[i] < limit, or len(x).
func FirstBelow(x []float32, limit float32) int {
	i := firstBelowKernel(x, limit)
	for ; i < len(x); i++ {
		if x[i] < limit {
			break
		}
	}
	return i
}

// Finite reports whether x is free of NaN and infinity.
func Finite(x []float32) bool {
	for ; len(x) > len(zeros); x = x[len(zeros):] {
		if Dot(x[:len(zeros)], zeros[:]) != 0 {
			return false
		}
	}
	return Dot(x, zeros[:]) == 0
}

// Norm returns ‖x‖, also where its square is beyond float32.
func Norm(x []float32) float64 {
	if square := Dot(x, x); square > 1e-25 && square < 1e35 {
		return math.Sqrt(float64(square))
	}
	var square float64
	for _, v := range x {
		square += float64(v) * float64(v)
	}
	return math.Sqrt(square)
}

// Unit sets dst to x scaled to length 1. A zero vector stays zero.
func Unit(dst, x []float32) {
	scale := 1.0
	if norm := Norm(x); norm > 0 {
		scale = 1 / norm
	}
	// In two factors, since the scale itself may be beyond float32.
	dst, root := dst[:len(x)], float32(math.Sqrt(scale))
	copy(dst, x)
	Scale(dst, root)
	Scale(dst, root)
}

// Convert copies src to dst, changing the precision.
func Convert[To, From float32 | float64](dst []To, src []From) {
	dst = dst[:len(src)]
	for i, v := range src {
		dst[i] = To(v)
	}
}

// SquaredDistance works in float64, where no square of a float32 overflows or vanishes.
func SquaredDistance(a, b []float32) float64 {
	var even, odd float64 // two sums, so that one addition need not wait for the last
	b = b[:len(a)]
	for i := 1; i < len(a); i += 2 {
		d, e := float64(a[i-1])-float64(b[i-1]), float64(a[i])-float64(b[i])
		even, odd = even+d*d, odd+e*e
	}
	if last := len(a) - 1; last%2 == 0 {
		d := float64(a[last]) - float64(b[last])
		even += d * d
	}
	return even + odd
}
