package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The element-wise kernels take a multiple of 8 elements. They are a small
// part of the work beside the products, so AVX-512 machines run them too.

// eachVector emits a loop over the slice x. The body gets x's current
// address and the index of its first element.
func eachVector(body func(x Mem, i reg.Register)) {
	x, n, i := base("x"), Load(Param("x").Len(), GP64()), GP64()
	XORQ(i, i)
	JMP(LabelRef("check"))
	Label("loop")
	body(element(x, i), i)
	ADDQ(Imm(8), i)
	Label("check")
	CMPQ(i, n)
	JL(LabelRef("loop"))
}

func base(slice string) reg.Register { return Load(Param(slice).Base(), GP64()) }

func element(slice, i reg.Register) Mem { return Mem{Base: slice, Index: i, Scale: 4} }

func broadcast(name string) reg.VecVirtual {
	at, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	v := YMM()
	VBROADCASTSS(at.Addr, v)
	return v
}

func constant(value float32) reg.VecVirtual { return avx2.repeated(math.Float32bits(value)) }

func zero() reg.VecVirtual {
	v := YMM()
	VXORPS(v, v, v)
	return v
}

func returnSum(v reg.VecVirtual) {
	sum := XMM()
	VEXTRACTF128(Imm(1), v, sum)
	VADDPS(v.AsX(), sum, sum)
	VHADDPS(sum, sum, sum)
	VHADDPS(sum, sum, sum)
	VZEROUPPER()
	Store(sum, ReturnIndex(0))
	RET()
}

func axpy() {
	TEXT("axpyAVX2", NOSPLIT, "func(y []float32, a float32, x []float32)")
	Pragma("noescape")
	y, a := base("y"), broadcast("a")
	eachVector(func(x Mem, i reg.Register) {
		v := YMM()
		VMOVUPS(element(y, i), v)
		VFMADD231PS(x, a, v)
		VMOVUPS(v, element(y, i))
	})
	VZEROUPPER()
	RET()
}

func dot() {
	TEXT("dotAVX2", NOSPLIT, "func(x, y []float32) float32")
	Pragma("noescape")
	x, y, left := base("x"), base("y"), Load(Param("x").Len(), GP64())
	sums := []reg.VecVirtual{zero(), zero(), zero(), zero()}
	for _, vectors := range []int{len(sums), 1} {
		loop, done := fmt.Sprint("loop", vectors), fmt.Sprint("done", vectors)
		Label(loop)
		CMPQ(left, Imm(uint64(8*vectors)))
		JL(LabelRef(done))
		for i, sum := range sums[:vectors] {
			v := YMM()
			VMOVUPS(Mem{Base: y, Disp: 32 * i}, v)
			VFMADD231PS(Mem{Base: x, Disp: 32 * i}, v, sum)
		}
		ADDQ(U32(32*vectors), x)
		ADDQ(U32(32*vectors), y)
		SUBQ(Imm(uint64(8*vectors)), left)
		JMP(LabelRef(loop))
		Label(done)
	}
	VADDPS(sums[1], sums[0], sums[0])
	VADDPS(sums[3], sums[2], sums[2])
	VADDPS(sums[2], sums[0], sums[0])
	returnSum(sums[0])
}

// powerOfTwo loads constants and returns an emitter of v ← 2^v, with v
// clamped to ±60. It splits v into an integer, which goes to the exponent
// field, and a rest within ±½, for which five Taylor terms err by under 5e-5.
func powerOfTwo() func(v reg.VecVirtual) {
	low, high := constant(-60), constant(60)
	var terms []reg.VecVirtual
	for n, c := 1.0, 1.0; n <= 5; n++ {
		terms = append(terms, constant(float32(c)))
		c *= math.Ln2 / n
	}
	return func(v reg.VecVirtual) {
		whole, p := YMM(), YMM()
		VMAXPS(low, v, v)
		VMINPS(high, v, v)
		VCVTPS2DQ(v, whole)
		VCVTDQ2PS(whole, p)
		VSUBPS(p, v, v)
		VMOVAPS(terms[4], p)
		for n := 3; n >= 0; n-- {
			VFMADD213PS(terms[n], v, p)
		}
		VPSLLD(Imm(23), whole, whole)
		VPADDD(whole, p, v)
	}
}

func expSum() {
	TEXT("exp2SumAVX2", NOSPLIT, "func(x []float32, scale, shift float32) float32")
	Pragma("noescape")
	scale, shift, sum, exp2 := broadcast("scale"), broadcast("shift"), zero(), powerOfTwo()
	eachVector(func(x Mem, _ reg.Register) {
		v := YMM()
		VMOVUPS(x, v)
		VFMADD213PS(shift, scale, v)
		exp2(v)
		VMOVUPS(v, x)
		VADDPS(v, sum, sum)
	})
	returnSum(sum)
}

// eachTanh emits a loop that hands use the vector tanh(scale·x).
func eachTanh(use func(v, one reg.VecVirtual, dst Mem)) {
	dst, scale, one, exp2 := base("dst"), broadcast("scale"), constant(1), powerOfTwo()
	VMULPS(constant(2*math.Log2E), scale, scale)
	eachVector(func(x Mem, i reg.Register) {
		v, below := YMM(), YMM()
		VMULPS(x, scale, v)
		exp2(v)
		VADDPS(one, v, below)
		VSUBPS(one, v, v)
		VDIVPS(below, v, v)
		use(v, one, element(dst, i))
		VMOVUPS(v, element(dst, i))
	})
	VZEROUPPER()
	RET()
}

func tanh() {
	TEXT("tanhAVX2", NOSPLIT, "func(dst, x []float32, scale float32)")
	Pragma("noescape")
	eachTanh(func(_, _ reg.VecVirtual, _ Mem) {})

	TEXT("mulTanhSlopeAVX2", NOSPLIT, "func(dst, x []float32, scale float32)")
	Pragma("noescape")
	eachTanh(func(v, one reg.VecVirtual, dst Mem) {
		VFNMADD213PS(one, v, v)
		VMULPS(dst, v, v)
	})
}

func rectify() {
	TEXT("rectifyAVX2", NOSPLIT, "func(x, bias []float32)")
	Pragma("noescape")
	bias, nought := base("bias"), zero()
	eachVector(func(x Mem, i reg.Register) {
		v := YMM()
		VMOVUPS(x, v)
		VADDPS(element(bias, i), v, v)
		VMAXPS(v, nought, v) // in this order, NaN stays
		VMOVUPS(v, x)
	})
	VZEROUPPER()
	RET()

	TEXT("keepWherePositiveAVX2", NOSPLIT, "func(dst, x []float32)")
	Pragma("noescape")
	dst, nought := base("dst"), zero()
	eachVector(func(x Mem, i reg.Register) {
		v := YMM()
		VCMPPS(Imm(0x11), x, nought, v)
		VANDPS(element(dst, i), v, v)
		VMOVUPS(v, element(dst, i))
	})
	VZEROUPPER()
	RET()
}

// addSigns emits the kernel for dense.AddSigns. A term has three words.
func addSigns() {
	TEXT("addSignsAVX2", NOSPLIT, "func(x *float32, xRow, first int, codes *byte, codeRow, size int, term *int32, terms int, table *[256][8]float32)")
	Pragma("noescape")
	x, xRow, first, size, table := argument("x"), byteStride("xRow"), argument("first"), argument("size"), argument("table")
	codes, codeRow, term, terms := argument("codes"), argument("codeRow"), argument("term"), argument("terms")
	Comment("The codes lie anywhere. In a loop this short, many are fetched at once.")
	ahead, left, offset := argument("term"), argument("terms"), GP64()
	Label("fetch")
	MOVLQSX(Mem{Base: ahead, Disp: 4}, offset)
	IMULQ(codeRow, offset)
	PREFETCHT0(Mem{Base: codes, Index: offset, Scale: 1})
	ADDQ(Imm(12), ahead)
	DECQ(left)
	JNZ(LabelRef("fetch"))
	Label("term")
	row, code, column, at, weight, v := GP64(), GP64(), GP64(), GP64(), YMM(), YMM()
	MOVLQSX(Mem{Base: term}, row)
	SUBQ(first, row)
	IMULQ(xRow, row)
	ADDQ(x, row)
	MOVLQSX(Mem{Base: term, Disp: 4}, code)
	IMULQ(codeRow, code)
	ADDQ(codes, code)
	VBROADCASTSS(Mem{Base: term, Disp: 8}, weight)
	XORQ(column, column)
	Label("byte")
	MOVBQZX(Mem{Base: code, Index: column, Scale: 1}, at)
	SHLQ(Imm(5), at)
	VMOVUPS(Mem{Base: row}, v)
	VFMADD231PS(Mem{Base: table, Index: at, Scale: 1}, weight, v)
	VMOVUPS(v, Mem{Base: row})
	ADDQ(Imm(32), row)
	INCQ(column)
	CMPQ(column, size)
	JL(LabelRef("byte"))
	ADDQ(Imm(12), term)
	DECQ(terms)
	JNZ(LabelRef("term"))
	VZEROUPPER()
	RET()
}

func scale() {
	TEXT("scaleAVX2", NOSPLIT, "func(x []float32, a float32)")
	Pragma("noescape")
	a := broadcast("a")
	eachVector(func(x Mem, _ reg.Register) {
		v := YMM()
		VMULPS(x, a, v)
		VMOVUPS(v, x)
	})
	VZEROUPPER()
	RET()
}

// addCombined emits dst += a·combine(x, y). combine leaves its result in y's register.
func addCombined(name string, combine func(x Mem, y reg.VecVirtual)) {
	TEXT(name, NOSPLIT, "func(dst []float32, a float32, x, y []float32)")
	Pragma("noescape")
	dst, a, y := base("dst"), broadcast("a"), base("y")
	eachVector(func(x Mem, i reg.Register) {
		v := YMM()
		VMOVUPS(element(y, i), v)
		combine(x, v)
		VFMADD213PS(element(dst, i), a, v)
		VMOVUPS(v, element(dst, i))
	})
	VZEROUPPER()
	RET()
}

func addProduct() {
	addCombined("addProductAVX2", func(x Mem, y reg.VecVirtual) { VMULPS(x, y, y) })
}

func addOverRoot() {
	addCombined("addOverRootAVX2", func(x Mem, y reg.VecVirtual) {
		above := YMM()
		VMOVUPS(x, above)
		VSQRTPS(y, y)
		VDIVPS(y, above, y)
	})
}

func signs() {
	order := GLOBL("reversed", RODATA|NOPTR)
	for i := range 8 {
		DATA(4*i, U32(7-i))
	}
	TEXT("signsAVX2", NOSPLIT, "func(code []byte, x, bias []float32) float32")
	Pragma("noescape")
	code, bias, reverse, nought, poison := base("code"), base("bias"), YMM(), zero(), zero()
	VMOVDQU(order, reverse)
	eachVector(func(x Mem, i reg.Register) {
		v, bits := YMM(), GP32()
		VMOVUPS(x, v)
		VADDPS(element(bias, i), v, v)
		VFMADD231PS(v, nought, poison)
		VPERMPS(v, reverse, v)
		VCMPPS(Imm(0x11), v, nought, v)
		VMOVMSKPS(v, bits)
		MOVB(bits.As8(), Mem{Base: code})
		INCQ(code)
	})
	returnSum(poison)
}

func firstBelow() {
	TEXT("firstBelowAVX2", NOSPLIT, "func(x []float32, limit float32) int")
	Pragma("noescape")
	limit := broadcast("limit")
	var index reg.Register
	eachVector(func(x Mem, i reg.Register) {
		v := YMM()
		VCMPPS(Imm(0x1e), x, limit, v)
		VTESTPS(v, v)
		JNZ(LabelRef("done"))
		index = i
	})
	Label("done")
	VZEROUPPER()
	Store(index, ReturnIndex(0))
	RET()
}
