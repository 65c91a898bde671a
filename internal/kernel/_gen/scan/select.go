package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels find the least of n scores, a multiple of 16.

// eachPair emits a loop over the scores, two vectors at a time.
func eachPair(body func(scores [2]Mem)) {
	x, n := argument("x"), argument("n")
	Label("pair")
	body([2]Mem{{Base: x}, {Base: x, Disp: 32}})
	ADDQ(Imm(64), x)
	SUBQ(Imm(16), n)
	JG(LabelRef("pair"))
}

// fold combines all lanes of two vectors into the lowest of the result.
func fold(combine func(...Op), a, b reg.VecVirtual) reg.VecVirtual {
	combine(b, a, a)
	return foldOne(combine, a)
}

// foldOne is fold for one vector of 32 bytes.
func foldOne(combine func(...Op), a reg.Register) reg.VecVirtual {
	v, other := XMM(), XMM()
	VEXTRACTF128(Imm(1), a, v)
	combine(a.(reg.Vec).AsX(), v, v)
	for _, order := range []uint64{0x4e, 0xb1} {
		VPSHUFD(Imm(order), v, other)
		combine(other, v, v)
	}
	return v
}

func span() {
	TEXT("spanAVX2", NOSPLIT, "func(x *float32, n int) (least, most float32)")
	Pragma("noescape")
	bounds := []reg.VecVirtual{YMM(), YMM(), YMM(), YMM()}
	for _, v := range bounds {
		VMOVUPS(Mem{Base: argument("x")}, v)
	}
	eachPair(func(scores [2]Mem) {
		for i, at := range scores {
			VMINPS(at, bounds[i], bounds[i])
			VMAXPS(at, bounds[2+i], bounds[2+i])
		}
	})
	least, most := fold(VMINPS, bounds[0], bounds[1]), fold(VMAXPS, bounds[2], bounds[3])
	VZEROUPPER()
	Store(least, Return("least"))
	Store(most, Return("most"))
	RET()
}

const greaterOrEqual = 13

func countUpTo() {
	TEXT("countUpToAVX2", NOSPLIT, "func(x *float32, n int, limit float32) int")
	Pragma("noescape")
	limit, counts, within, count := broadcastFloat("limit"), avx2.zeros()[:2], YMM(), GP64()
	eachPair(func(scores [2]Mem) {
		for i, at := range scores {
			VCMPPS(Imm(greaterOrEqual), at, limit, within)
			VPSUBD(within, counts[i], counts[i])
		}
	})
	VMOVD(fold(VPADDD, counts[0], counts[1]), count.As32())
	VZEROUPPER()
	Store(count, ReturnIndex(0))
	RET()
}

// placesUpTo writes eight places for each vector, and keeps those within the limit.
// For each mask, lanes lists the bits that are set.
func placesUpTo() {
	TEXT("placesUpToAVX2", NOSPLIT, "func(dst *int32, x *float32, n int, limit float32, lanes *uint8) int")
	Pragma("noescape")
	dst, lanes, count := argument("dst"), argument("lanes"), GP64()
	limit, first, eight, v := broadcastFloat("limit"), avx2.zeros()[0], avx2.repeat(U32(8)), YMM()
	XORQ(count, count)
	eachPair(func(scores [2]Mem) {
		masks, places := []reg.GPVirtual{GP64(), GP64()}, []reg.VecVirtual{YMM(), YMM()}
		for i, at := range scores {
			VCMPPS(Imm(greaterOrEqual), at, limit, v)
			VMOVMSKPS(v, masks[i].As32())
			VPMOVZXBD(Mem{Base: lanes, Index: masks[i], Scale: 8}, places[i])
		}
		for i, mask := range masks {
			VPADDD(first, places[i], places[i])
			VPADDD(eight, first, first)
			VMOVDQU(places[i], Mem{Base: dst, Index: count, Scale: 4})
			POPCNTQ(mask, mask)
			ADDQ(mask, count)
		}
	})
	VZEROUPPER()
	Store(count, ReturnIndex(0))
	RET()
}
