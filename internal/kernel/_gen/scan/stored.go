package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A format is how stored values become lanes. Halves are compared in float32, and the others in float64.
type format struct {
	name                  string
	valueBytes, laneBytes int
	load                  func(from Mem, v reg.VecVirtual)
}

var formats = []format{
	{"byte", 1, 8, func(from Mem, v reg.VecVirtual) {
		half := v.AsY()
		if v.Size() == 32 {
			half = v.AsX()
		}
		VPMOVZXBD(from, half)
		VCVTDQ2PD(half, v)
	}},
	{"half", 2, 4, func(from Mem, v reg.VecVirtual) { VCVTPH2PS(from, v) }},
	{"float", 4, 8, func(from Mem, v reg.VecVirtual) { VCVTPS2PD(from, v) }},
}

// compare adds up the products or the squared differences of n values, a multiple of 16. Meanwhile it fetches a later row.
func compare(f family, stored format, kind string) {
	TEXT(fmt.Sprint(stored.name, kind, f.name), NOSPLIT, "func(query, row, later *byte, n int) float64")
	Pragma("noescape")
	query, row, later, n := argument("query"), argument("row"), argument("later"), argument("n")
	subtract, addProduct, add, lanes := VSUBPD, VFMADD231PD, VADDPD, f.bytes/stored.laneBytes
	if stored.laneBytes == 4 {
		subtract, addProduct, add = VSUBPS, VFMADD231PS, VADDPS
	}
	sums := append(f.zeros(), f.zeros()...)[:4]
	for _, vectors := range []int{len(sums), 16 / lanes} {
		loop, done, bytes := fmt.Sprint("values", vectors), fmt.Sprint("done", vectors), vectors*lanes*stored.valueBytes
		Label(loop)
		CMPQ(n, Imm(uint64(vectors*lanes)))
		JL(LabelRef(done))
		for at := 0; at < bytes; at += 64 {
			PREFETCHT0(Mem{Base: later, Disp: at})
		}
		for i, sum := range sums[:vectors] {
			v, wanted := f.vector(), Mem{Base: query, Disp: f.bytes * i}
			if stored.load(Mem{Base: row, Disp: lanes * stored.valueBytes * i}, v); kind == "Dot" {
				addProduct(wanted, v, sum)
			} else {
				subtract(wanted, v, v)
				addProduct(v, v, sum)
			}
		}
		ADDQ(U32(vectors*f.bytes), query)
		ADDQ(U32(bytes), row)
		ADDQ(U32(bytes), later)
		SUBQ(Imm(uint64(vectors*lanes)), n)
		JMP(LabelRef(loop))
		Label(done)
		if vectors*lanes == 16 {
			break
		}
	}
	PREFETCHT0(Mem{Base: later, Disp: -1})
	add(sums[1], sums[0], sums[0])
	add(sums[3], sums[2], sums[2])
	add(sums[2], sums[0], sums[0])
	if f.bytes == avx512.bytes {
		VEXTRACTF64X4(Imm(1), sums[0], sums[1].AsY())
		add(sums[1].AsY(), sums[0].AsY(), sums[0].AsY())
	}
	total := XMM()
	if stored.laneBytes == 4 {
		VCVTPS2PD(foldOne(VADDPS, sums[0].AsY()), total)
	} else {
		VEXTRACTF128(Imm(1), sums[0].AsY(), total)
		VADDPD(sums[0].AsX(), total, total)
		VHADDPD(total, total, total)
	}
	VZEROUPPER()
	Store(total, ReturnIndex(0))
	RET()
}

// halve rounds n values, a multiple of 16, to the nearest float16.
func halve() {
	TEXT("halveAVX2", NOSPLIT, "func(dst *byte, x *float32, n int)")
	Pragma("noescape")
	dst := argument("dst")
	eachPair(func(values [2]Mem) {
		for i, at := range values {
			v := YMM()
			VMOVUPS(at, v)
			VCVTPS2PH(Imm(0), v, Mem{Base: dst, Disp: 16 * i})
		}
		ADDQ(Imm(32), dst)
	})
	VZEROUPPER()
	RET()
}
