package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// family describes how one instruction set covers a panel of 16 columns.
type family struct {
	name     string
	vector   func() reg.VecVirtual
	perPanel int
	// With bytes, each 32-bit word of A is four uint8s and of B four int8s, or for AVX2 two of them in 16 bits each.
	// With levels too, the outputs are bytes again.
	bytes, levels bool
}

var (
	avx2     = family{"AVX2", YMM, 2, false, false}
	avx512   = family{"AVX512", ZMM, 1, false, false}
	vnni     = family{"VNNI", ZMM, 1, true, false}
	toLevels = family{"Levels", ZMM, 1, true, true}

	pairs         = family{"Pairs", YMM, 2, true, false}
	pairsToLevels = family{"PairLevels", YMM, 2, true, true}
)

func (f family) wide() bool { return f.perPanel == 1 }

const panelRowBytes = 64

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

// byteStride loads a stride given in float32s.
func byteStride(name string) reg.Register {
	r := argument(name)
	SHLQ(Imm(2), r)
	return r
}

// product emits the micro-kernel for a tile of rows × 16·panels outputs.
func product(rows, panels int, f family) {
	last, multiplyAdd, lookAhead := "add bool", VFMADD231PS, 2*4*rows
	if f.bytes {
		last, multiplyAdd, lookAhead = "ahead uintptr", VPDPBUSD, 2*16*rows
	}
	if f.bytes && !f.wide() {
		multiplyAdd, lookAhead = multiplyAddPairs, 2*8*rows
	}
	if f.levels {
		last, lookAhead = "levels *float32", 0
	}
	TEXT(fmt.Sprintf("tile%dx%d%s", rows, 16*panels, f.name), NOSPLIT,
		"func(c *float32, cRow int, a *float32, aRow int, b *float32, bPanel, k int, "+last+")")
	Pragma("noescape")
	width := panels * f.perPanel
	vectorBytes := panelRowBytes / f.perPanel

	sums := make([][]reg.VecVirtual, rows)
	for i := range sums {
		for range width {
			v := f.vector()
			VXORPS(v, v, v)
			sums[i] = append(sums[i], v)
		}
	}
	eachOutput := func(do func(Mem, reg.VecVirtual)) {
		c, cRow := argument("c"), byteStride("cRow")
		for i := range rows {
			for j, v := range sums[i] {
				do(Mem{Base: c, Disp: j * vectorBytes}, v)
			}
			ADDQ(cRow, c)
		}
	}
	if !f.bytes {
		eachOutput(func(m Mem, _ reg.VecVirtual) { PREFETCHT0(m) })
		add := Load(Param("add"), GP8())
		TESTB(add, add)
		JZ(LabelRef("start"))
		eachOutput(func(m Mem, v reg.VecVirtual) { VMOVUPS(m, v) })
		Label("start")
	}

	a, aRow := argument("a"), byteStride("aRow")
	b, bPanel, k := argument("b"), byteStride("bPanel"), argument("k")
	aLow, bLast, ahead := GP64(), GP64(), GP64()
	LEAQ(Mem{Base: aRow, Index: aRow, Scale: 2}, ahead)
	LEAQ(Mem{Base: a, Index: ahead, Scale: 1}, aLow)
	if f.bytes && lookAhead > 0 {
		Load(Param("ahead"), ahead)
	} else if lookAhead > 0 {
		LEAQ(Mem{Base: aLow, Index: ahead, Scale: 1}, ahead)
	}
	LEAQ(Mem{Base: bPanel, Index: bPanel, Scale: 2}, bLast)
	aAt := []Mem{
		{Base: a}, {Base: a, Index: aRow, Scale: 1}, {Base: a, Index: aRow, Scale: 2},
		{Base: aLow}, {Base: aLow, Index: aRow, Scale: 1}, {Base: aLow, Index: aRow, Scale: 2},
	}
	bAt := []Mem{{Base: b}, {Base: b, Index: bPanel, Scale: 1}, {Base: b, Index: bPanel, Scale: 2}, {Base: b, Index: bLast, Scale: 1}}

	step := func(n int) {
		right := make([]reg.VecVirtual, width)
		for j := range right {
			right[j] = f.vector()
			VMOVUPS(bAt[j/f.perPanel].Offset(n*panelRowBytes+j%f.perPanel*vectorBytes), right[j])
		}
		for i := range rows {
			left := f.vector()
			VBROADCASTSS(aAt[i].Offset(4*n), left)
			for j := range right {
				multiplyAdd(right[j], left, sums[i][j])
			}
		}
	}
	Label("pair")
	SUBQ(Imm(2), k)
	JL(LabelRef("last"))
	if lookAhead > 0 {
		Comment("If A is contiguous, this walks through the next tile's rows.")
		for line := 0; line < lookAhead; line += 64 {
			PREFETCHT1(Mem{Base: ahead, Disp: line})
		}
		ADDQ(U32(lookAhead), ahead)
	}
	step(0)
	step(1)
	ADDQ(Imm(8), a)
	if rows > 3 {
		ADDQ(Imm(8), aLow)
	}
	SUBQ(I8(-2*panelRowBytes), b)
	JMP(LabelRef("pair"))
	Label("last")
	TESTQ(U32(1), k)
	JZ(LabelRef("done"))
	step(0)
	Label("done")
	if f.levels {
		f.storeLevels(sums)
	} else {
		eachOutput(func(m Mem, v reg.VecVirtual) {
			if f.bytes {
				VCVTDQ2PS(v, v)
			}
			VMOVUPS(v, m)
		})
	}
	VZEROUPPER()
	RET()
}

func multiplyAddPairs(operands ...Op) {
	products, sum := YMM(), operands[2]
	VPMADDWD(operands[0], operands[1], products)
	VPADDD(products, sum, sum)
}

// transpose emits the transposition of a strip of 8 rows, 8 columns at a time.
func transpose() {
	TEXT("transposeAVX2", NOSPLIT, "func(dst *float32, dstRow int, src *float32, srcRow, blocks int)")
	Pragma("noescape")
	dst, dstRow := argument("dst"), byteStride("dstRow")
	src, srcRow, blocks := argument("src"), byteStride("srcRow"), argument("blocks")
	Label("block")
	var rows, twos, quads [8]reg.VecVirtual
	at := GP64()
	MOVQ(src, at)
	for i := range rows {
		rows[i], twos[i], quads[i] = YMM(), YMM(), YMM()
		VMOVUPS(Mem{Base: at}, rows[i])
		ADDQ(srcRow, at)
	}
	for i := 0; i < 8; i += 2 {
		VUNPCKLPS(rows[i+1], rows[i], twos[i])
		VUNPCKHPS(rows[i+1], rows[i], twos[i+1])
	}
	for i := range quads {
		low := i/4*4 + i%4/2
		VSHUFPS(Imm([]uint64{0x44, 0xee}[i%2]), twos[low+2], twos[low], quads[i])
	}
	for i := range quads {
		column := YMM()
		VPERM2F128(Imm([]uint64{0x20, 0x31}[i/4]), quads[i%4+4], quads[i%4], column)
		VMOVUPS(column, Mem{Base: dst})
		ADDQ(dstRow, dst)
	}
	ADDQ(Imm(32), src)
	DECQ(blocks)
	JNZ(LabelRef("block"))
	VZEROUPPER()
	RET()
}
