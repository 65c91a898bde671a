package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A loader reads the current vector of an array as long as x, with zeros past its end.
type loader func(array reg.Register) reg.VecVirtual

// A conversion returns bytes for the values v, one in each lane, and may set bits of the vector faults.
type conversion func(v, faults reg.VecVirtual, load loader) reg.VecVirtual

// narrow emits the rest of a kernel that writes bytes for x to dst, a vector at a time, and returns 0 if there were no faults.
func (f family) narrow(convert conversion) {
	dst, x, left, at := argument("dst"), base("x"), Load(Param("x").Len(), GP64()), GP64()
	faults, bits, lanes := f.vector(), GP64(), Imm(uint64(16/f.perPanel))
	if f.wide() {
		VPXORD(faults, faults, faults)
	} else {
		VXORPS(faults, faults, faults)
	}
	XORQ(at, at)
	step := func(move func(Mem, reg.VecVirtual)) {
		load := func(array reg.Register) reg.VecVirtual {
			v := f.vector()
			move(element(array, at), v)
			return v
		}
		f.storeNarrow(convert(load(x), faults, load), dst, at)
	}
	Label("loop")
	CMPQ(left, lanes)
	JLE(LabelRef("tail"))
	step(func(m Mem, v reg.VecVirtual) { VMOVUPS(m, v) })
	ADDQ(lanes, at)
	SUBQ(lanes, left)
	JMP(LabelRef("loop"))

	Label("tail")
	MOVQ(I32(-1), bits)
	if f.wide() {
		mask := K()
		BZHIQ(left, bits, bits)
		KMOVW(bits.As32(), mask)
		step(func(m Mem, v reg.VecVirtual) { VMOVUPS_Z(m, mask, v) })
		VPTESTMD(faults, faults, mask)
		KMOVW(mask, bits.As32())
	} else {
		mask := YMM()
		SHLQ(Imm(3), left)
		BZHIQ(left, bits, bits)
		VMOVQ(bits, mask.AsX())
		VPMOVSXBD(mask.AsX(), mask)
		step(func(m Mem, v reg.VecVirtual) { VMASKMOVPS(m, mask, v) })
		XORL(bits.As32(), bits.As32())
		VPTEST(faults, faults)
		SETNE(bits.As8())
	}
	VZEROUPPER()
	Store(bits.As32(), ReturnIndex(0))
	RET()
}

// storeNarrow writes the lanes of v as the bytes of dst from an index on. AVX2 gives each 16 bits.
func (f family) storeNarrow(v reg.VecVirtual, dst, at reg.Register) {
	if f.wide() {
		VPMOVDB(v, Mem{Base: dst, Index: at, Scale: 1})
		return
	}
	high := XMM()
	VEXTRACTI128(Imm(1), v, high)
	VPACKUSDW(high, v.AsX(), high)
	VMOVDQU(high, Mem{Base: dst, Index: at, Scale: 2})
}

func (f family) repeated(bits uint32) reg.VecVirtual {
	word, v := GP32(), f.vector()
	MOVL(U32(bits), word)
	if f.wide() {
		VPBROADCASTD(word, v)
	} else {
		VMOVD(word, v.AsX())
		VPBROADCASTD(v.AsX(), v)
	}
	return v
}

// toBytes emits a kernel that returns 0 if every value was a whole number from 0 to 255.
func (f family) toBytes() {
	TEXT("toBytes"+f.name, NOSPLIT, "func(dst *float32, x []float32) uint32")
	Pragma("noescape")
	low := f.repeated(math.MaxUint8)
	f.narrow(func(v, changed reg.VecVirtual, _ loader) reg.VecVirtual {
		whole, back := f.vector(), f.vector()
		VCVTPS2DQ(v, whole)
		if f.wide() {
			VPANDD(low, whole, whole)
			VCVTDQ2PS(whole, back)
			VPTERNLOGD(Imm(0xf6), v, back, changed) // changed |= v ^ back
			return whole
		}
		VPAND(low, whole, whole)
		VCVTDQ2PS(whole, back)
		VPXOR(v, back, back)
		VPOR(back, changed, changed)
		return whole
	})
}

// toLevels emits a kernel that writes the bytes of a dense.Levels, and returns 0 if x is finite.
func (f family) toLevels() {
	TEXT("levels"+f.name, NOSPLIT, "func(dst *float32, x []float32, low, scale *float32) uint32")
	Pragma("noescape")
	low, scale, nought, top := argument("low"), argument("scale"), f.repeated(0), f.repeated(math.Float32bits(math.MaxUint8))
	f.narrow(func(v, poison reg.VecVirtual, load loader) reg.VecVirtual {
		VFMADD231PS(v, nought, poison)
		toLevel(v, load(low), load(scale), nought, top)
		VCVTPS2DQ(v, v)
		return v
	})
}

// levels is like toLevels, but writes floats.
func levels() {
	TEXT("levelsAVX2", NOSPLIT, "func(dst, x, low, scale []float32) float32")
	Pragma("noescape")
	dst, poison := base("dst"), zero()
	low, scale, nought, top := base("low"), base("scale"), zero(), constant(math.MaxUint8)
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

// storeLevels writes each row of whole sums as one vector of bytes, by the lows and then the scales at levels.
func (f family) storeLevels(sums [][]reg.VecVirtual) {
	c, cRow, levels, order, top := argument("c"), byteStride("cRow"), argument("levels"), ZMM(), f.repeated(math.Float32bits(math.MaxUint8))
	if f.wide() {
		quarters := GLOBL("quarters", RODATA|NOPTR)
		for i := range 16 {
			DATA(4*i, U32(i%4*4+i/4))
		}
		VMOVDQU32(quarters, order)
	}
	size := panelRowBytes / f.perPanel
	for _, row := range sums {
		for j, v := range row {
			VCVTDQ2PS(v, v)
			VSUBPS(Mem{Base: levels, Disp: size * j}, v, v)
			VMULPS(Mem{Base: levels, Disp: size * (len(row) + j)}, v, v)
			VMINPS(top, v, v)
			VCVTPS2DQ(v, v)
		}
		// Packing saturates, and works within each 16 bytes of a vector.
		if f.wide() {
			VPACKSSDW(row[1], row[0], row[0])
			VPACKSSDW(row[3], row[2], row[2])
			VPACKUSWB(row[2], row[0], row[0])
			VPERMD(row[0], order, row[0])
			VMOVDQU32(row[0], Mem{Base: c})
		} else {
			VPACKUSDW(row[1], row[0], row[0])
			VPERMQ(Imm(0xd8), row[0], row[0])
			VMOVDQU(row[0], Mem{Base: c})
		}
		ADDQ(cRow, c)
	}
}
