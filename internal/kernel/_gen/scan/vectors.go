package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels serve the steps around a scan: choosing cells, and making tables.

const (
	panelVectors  = 4 // a panel of a scan.Rough has eight rows for each
	quadsTogether = 4 // its columns are padded to a multiple of so many fours
)

func broadcastFloat(name string) reg.VecVirtual {
	v := YMM()
	VBROADCASTSS(address(name), v)
	return v
}

// rough sets dst to constant + a·bias + f·step·(start + Σ query·value) for the rows of each panel.
func rough() {
	TEXT("roughAVX2", NOSPLIT, "func(dst *float32, data *byte, panels int, query *uint8, quads int, constant, a, f float32)")
	Pragma("noescape")
	dst, data, panels := argument("dst"), argument("data"), argument("panels")
	constant, a, f, ones := broadcastFloat("constant"), broadcastFloat("a"), broadcastFloat("f"), avx2.repeat(U32(0x00010001))
	part := func(line, i int) Mem { return Mem{Base: data, Disp: 32 * (panelVectors*line + i)} }
	Label("panel")
	var sums [panelVectors]reg.VecVirtual
	for i := range sums {
		sums[i] = YMM()
		VMOVDQU(part(0, i), sums[i])
	}
	query, quads, four := argument("query"), argument("quads"), YMM()
	Label("quad")
	VPBROADCASTD(Mem{Base: query}, four)
	for i, sum := range sums {
		v := YMM()
		VPMADDUBSW(part(1, i), four, v)
		VPMADDWD(ones, v, v)
		VPADDD(v, sum, sum)
	}
	SUBQ(I8(-32*panelVectors), data)
	ADDQ(Imm(4), query)
	DECQ(quads)
	JNZ(LabelRef("quad"))
	for i, sum := range sums {
		avx2.storeProduct(sum, i, dst, data, constant, a, f)
	}
	nextPanel(dst, data, panels)
}

// storeProduct turns a panel's i-th vector of sums into results, by the steps and the biases that follow data.
func (f family) storeProduct(sum reg.VecVirtual, i int, dst, data reg.Register, constant, a, factor reg.VecVirtual) {
	const line = 32 * panelVectors
	VCVTDQ2PS(sum, sum)
	VMULPS(Mem{Base: data, Disp: line + f.bytes*i}, sum, sum)
	VFMADD213PS(constant, factor, sum)
	VFMADD231PS(Mem{Base: data, Disp: 2*line + f.bytes*i}, a, sum)
	VMOVUPS(sum, Mem{Base: dst, Disp: f.bytes * i})
}

// nextPanel ends the loop over the panels, and the kernel.
func nextPanel(dst, data, panels reg.Register) {
	ADDQ(U32(3*32*panelVectors), data)
	SUBQ(I8(-32*panelVectors), dst)
	DECQ(panels)
	JNZ(LabelRef("panel"))
	VZEROUPPER()
	RET()
}

// roughVNNI is rough in one instruction for 64 values. Each of four quads has sums of its own, so that none waits for the last.
func roughVNNI() {
	TEXT("roughVNNI", NOSPLIT, "func(dst *float32, data *byte, panels int, query *uint8, quads int, constant, a, f float32)")
	Pragma("noescape")
	dst, data, panels := argument("dst"), argument("data"), argument("panels")
	constant, a, f := ZMM(), ZMM(), ZMM()
	VBROADCASTSS(address("constant"), constant)
	VBROADCASTSS(address("a"), a)
	VBROADCASTSS(address("f"), f)
	part := func(line, i int) Mem { return Mem{Base: data, Disp: 32*panelVectors*line + 64*i} }
	Label("panel")
	var sums [quadsTogether][]reg.VecVirtual
	for quad := range sums {
		sums[quad] = avx512.zeros()
	}
	for i, sum := range sums[0] {
		VMOVDQU32(part(0, i), sum)
	}
	query, quads := argument("query"), argument("quads")
	Label("quads")
	for quad := range sums {
		four := ZMM()
		VPBROADCASTD(Mem{Base: query, Disp: 4 * quad}, four)
		for i, sum := range sums[quad] {
			VPDPBUSD(part(1+quad, i), four, sum)
		}
	}
	ADDQ(U32(quadsTogether*32*panelVectors), data)
	ADDQ(Imm(4*quadsTogether), query)
	SUBQ(Imm(quadsTogether), quads)
	JNZ(LabelRef("quads"))
	for i, sum := range sums[0] {
		for _, others := range sums[1:] {
			VPADDD(others[i], sum, sum)
		}
		avx512.storeProduct(sum, i, dst, data, constant, a, f)
	}
	nextPanel(dst, data, panels)
}

// round sets n bytes, a multiple of 16, to x·factor + shift, rounded down.
func round() {
	TEXT("roundAVX2", NOSPLIT, "func(dst *uint8, x *float32, n int, factor, shift float32)")
	Pragma("noescape")
	dst, factor, shift := argument("dst"), broadcastFloat("factor"), broadcastFloat("shift")
	eachPair(func(values [2]Mem) {
		wholes, upper := []reg.VecVirtual{YMM(), YMM()}, XMM()
		for i, v := range wholes {
			VMULPS(values[i], factor, v)
			VADDPS(shift, v, v)
			VCVTTPS2DQ(v, v)
		}
		words := wholes[0]
		VPACKSSDW(wholes[1], words, words)
		VPERMQ(Imm(0xd8), words, words)
		VEXTRACTI128(Imm(1), words, upper)
		VPACKUSWB(upper, words.AsX(), upper)
		VMOVDQU(upper, Mem{Base: dst})
		ADDQ(Imm(16), dst)
	})
	VZEROUPPER()
	RET()
}

func prefetch() {
	TEXT("prefetchLines", NOSPLIT, "func(first *byte, n int)")
	Pragma("noescape")
	at, end := argument("first"), argument("n")
	ADDQ(at, end)
	ANDQ(I8(-64), at)
	Label("line")
	PREFETCHT0(Mem{Base: at})
	ADDQ(Imm(64), at)
	CMPQ(at, end)
	JCS(LabelRef("line"))
	RET()
}
