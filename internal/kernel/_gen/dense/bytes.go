package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A loader reads the current sixteen values of an array as long as x, with zeros past its end.
type loader func(array reg.Register) reg.VecVirtual

// narrow emits the rest of a kernel that writes bytes for x to dst, sixteen at a time. Convert returns them,
// and sets bits of the vector faults. The kernel returns 0 if it set none.
func narrow(convert func(v, faults reg.VecVirtual, load loader) reg.VecVirtual) {
	dst, x, left, at := argument("dst"), base("x"), Load(Param("x").Len(), GP64()), GP64()
	faults, bits, mask := ZMM(), GP64(), K()
	VPXORD(faults, faults, faults)
	XORQ(at, at)
	step := func(move func(Mem, reg.VecVirtual)) {
		load := func(array reg.Register) reg.VecVirtual {
			v := ZMM()
			move(element(array, at), v)
			return v
		}
		VPMOVDB(convert(load(x), faults, load), Mem{Base: dst, Index: at, Scale: 1})
	}
	Label("loop")
	CMPQ(left, Imm(16))
	JLE(LabelRef("tail"))
	step(func(m Mem, v reg.VecVirtual) { VMOVUPS(m, v) })
	ADDQ(Imm(16), at)
	SUBQ(Imm(16), left)
	JMP(LabelRef("loop"))

	Label("tail")
	MOVQ(I32(-1), bits)
	BZHIQ(left, bits, bits)
	KMOVW(bits.As32(), mask)
	step(func(m Mem, v reg.VecVirtual) { VMOVUPS_Z(m, mask, v) })
	VPTESTMD(faults, faults, mask)
	KMOVW(mask, bits.As32())
	VZEROUPPER()
	Store(bits.As32(), ReturnIndex(0))
	RET()
}

func repeated(bits uint32) reg.VecVirtual {
	word, v := GP32(), ZMM()
	MOVL(U32(bits), word)
	VPBROADCASTD(word, v)
	return v
}

// toBytes emits a kernel that returns 0 if every value was a whole number from 0 to 255.
func toBytes() {
	TEXT("toBytesAVX512", NOSPLIT, "func(dst *float32, x []float32) uint32")
	Pragma("noescape")
	low := repeated(math.MaxUint8)
	narrow(func(v, changed reg.VecVirtual, _ loader) reg.VecVirtual {
		whole, back := ZMM(), ZMM()
		VCVTPS2DQ(v, whole)
		VPANDD(low, whole, whole)
		VCVTDQ2PS(whole, back)
		VPTERNLOGD(Imm(0xf6), v, back, changed) // changed |= v ^ back
		return whole
	})
}

// levels emits the kernels of dense.Levels. Each returns 0 if x is finite.
func levels() {
	TEXT("levelsAVX512", NOSPLIT, "func(dst *float32, x []float32, low, scale *float32) uint32")
	Pragma("noescape")
	low, scale, nought, top := argument("low"), argument("scale"), repeated(0), repeated(math.Float32bits(math.MaxUint8))
	narrow(func(v, poison reg.VecVirtual, load loader) reg.VecVirtual {
		VFMADD231PS(v, nought, poison)
		toLevel(v, load(low), load(scale), nought, top)
		VCVTPS2DQ(v, v)
		return v
	})

	TEXT("levelsAVX2", NOSPLIT, "func(dst, x, low, scale []float32) float32")
	Pragma("noescape")
	dst, poison := base("dst"), zero()
	low, scale, nought, top = base("low"), base("scale"), zero(), constant(math.MaxUint8)
	eachVector(func(x Mem, i reg.Register) {
		v := YMM()
		VMOVUPS(x, v)
		VFMADD231PS(v, nought, poison)
		toLevel(v, element(low, i), element(scale, i), nought, top)
		VROUNDPS(Imm(0), v, v)
		VMOVUPS(v, element(dst, i))
	})
	returnSum(poison)
}

func toLevel(v reg.VecVirtual, low, scale, nought, top Op) {
	VSUBPS(low, v, v)
	VMULPS(scale, v, v)
	VMAXPS(nought, v, v)
	VMINPS(top, v, v)
}

// storeLevels writes each row of four vectors of whole sums as 64 bytes, by the lows and then the scales at levels.
func storeLevels(sums [][]reg.VecVirtual) {
	quarters := GLOBL("quarters", RODATA|NOPTR)
	for i := range 16 {
		DATA(4*i, U32(i%4*4+i/4))
	}
	c, cRow, levels, order, top := argument("c"), byteStride("cRow"), argument("levels"), ZMM(), repeated(math.Float32bits(math.MaxUint8))
	VMOVDQU32(quarters, order)
	for _, row := range sums {
		for j, v := range row {
			VCVTDQ2PS(v, v)
			VSUBPS(Mem{Base: levels, Disp: 64 * j}, v, v)
			VMULPS(Mem{Base: levels, Disp: 64 * (len(row) + j)}, v, v)
			VMINPS(top, v, v)
			VCVTPS2DQ(v, v)
		}
		// Packing saturates, and works within each quarter of a vector.
		VPACKSSDW(row[1], row[0], row[0])
		VPACKSSDW(row[3], row[2], row[2])
		VPACKUSWB(row[2], row[0], row[0])
		VPERMD(row[0], order, row[0])
		VMOVDQU32(row[0], Mem{Base: c})
		ADDQ(cRow, c)
	}
}
