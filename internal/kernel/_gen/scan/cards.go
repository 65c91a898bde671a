package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// cards scores n cards. A card's size is a multiple of the family's vector, and each such part has a vector
// of weights for each place in a byte, the lowest first. The cards lie anywhere in memory, so it fetches many ahead.
func cards(f family) {
	TEXT("cards"+f.name, NOSPLIT, "func(scores *float32, cards *byte, size int, rows *uint32, n int, weights *int8, terms *float32, lastCell int, offset, step float32, ratio bool)")
	Pragma("noescape")
	const ahead = 48
	scores, cards, size, n := argument("scores"), argument("cards"), argument("size"), argument("n")
	rows, done, fetched := argument("rows"), GP64(), GP64()
	card := func(i reg.Register) reg.Register {
		at := GP64()
		MOVL(Mem{Base: rows, Index: i, Scale: 4}, at.As32())
		IMULQ(size, at)
		ADDQ(cards, at)
		return at
	}
	oneBytes, oneWords := f.repeat(U32(0x01010101)), f.repeat(U32(0x00010001))
	XORQ(fetched, fetched)
	MOVQ(I32(-ahead), done)

	Label("card")
	CMPQ(fetched, n)
	JGE(LabelRef("fetched"))
	later := card(fetched)
	PREFETCHT0(Mem{Base: later})
	PREFETCHT0(Mem{Base: later, Index: size, Scale: 1, Disp: -1})
	INCQ(fetched)
	Label("fetched")
	TESTQ(done, done)
	JS(LabelRef("next"))

	at, weights, left, totals := card(done), argument("weights"), GP64(), f.zeros()[:2]
	MOVQ(size, left)
	Label("part")
	code := f.vector()
	VMOVUPS(Mem{Base: at}, code)
	for place := range 8 {
		bits, from := f.vector(), code
		if place > 0 {
			VPSRLW(Imm(uint64(place)), code, bits)
			from = bits
		}
		VANDPS(oneBytes, from, bits)
		VPMADDUBSW(Mem{Base: weights, Disp: place * f.bytes}, bits, bits)
		VPADDW(bits, totals[place%2], totals[place%2])
	}
	ADDQ(Imm(uint64(f.bytes)), at)
	ADDQ(U32(8*f.bytes), weights)
	SUBQ(Imm(uint64(f.bytes)), left)
	JG(LabelRef("part"))
	total, upper := totals[0], YMM()
	VPADDW(totals[1], total, total)
	VPMADDWD(oneWords, total, total)
	if f.bytes == avx512.bytes {
		VEXTRACTI64X4(Imm(1), total, upper)
		VPADDD(upper, total.AsY(), total.AsY())
	}
	score, cell, norm := foldOne(VPADDD, total.AsY()), GP64(), Mem{Base: at, Disp: -4}
	MOVWQZX(Mem{Base: at, Disp: -6}, cell)
	CMPQ(cell, address("lastCell"))
	CMOVQGT(address("lastCell"), cell)
	VCVTDQ2PS(score, score)
	VMULSS(address("step"), score, score) // not fused, so that it rounds as Go does
	VADDSS(address("offset"), score, score)
	VADDSS(Mem{Base: argument("terms"), Index: cell, Scale: 4}, score, score)
	CMPB(address("ratio"), Imm(0))
	JNE(LabelRef("divide"))
	VADDSS(norm, score, score)
	JMP(LabelRef("scored"))
	Label("divide")
	VDIVSS(norm, score, score)
	Label("scored")
	VMOVSS(score, Mem{Base: scores, Index: done, Scale: 4})

	Label("next")
	INCQ(done)
	CMPQ(done, n)
	JL(LabelRef("card"))
	VZEROUPPER()
	RET()
}

// meet writes the targets of count rows whose bits are not yet set, sets those, and returns their number. It has no
// branch that depends on them. A row's targets take size bytes, three for each, and one beyond last counts as last.
func meet() {
	TEXT("meetBMI", NOSPLIT, "func(met *uint32, seen *uint64, targets *byte, size int, rows *uint32, count, last int) int")
	Pragma("noescape")
	met, seen, rows, last, n, i := argument("met"), argument("seen"), argument("rows"), argument("last"), GP64(), GP64()
	eachRow := func(name string, step int, body func(at reg.Register)) {
		at, end := GP64(), GP64()
		XORQ(i, i)
		Label(name)
		MOVL(Mem{Base: rows, Index: i, Scale: 4}, at.As32())
		IMULQ(address("size"), at)
		ADDQ(address("targets"), at)
		MOVQ(at, end)
		ADDQ(address("size"), end)
		PREFETCHT0(Mem{Base: end})
		Label(name + "step")
		body(at)
		ADDQ(Imm(uint64(step)), at)
		CMPQ(at, end)
		JCS(LabelRef(name + "step"))
		INCQ(i)
		CMPQ(i, address("count"))
		JL(LabelRef(name))
	}
	eachRow("fetch", 64, func(at reg.Register) { PREFETCHT0(Mem{Base: at}) })
	XORQ(n, n)
	eachRow("meet", 3, func(at reg.Register) {
		target, place, word := GP64(), GP64(), GP64()
		MOVL(Mem{Base: at}, target.As32())
		ANDL(U32(1<<24-1), target.As32())
		CMPQ(target, last)
		CMOVQGT(last, target)
		MOVL(target.As32(), Mem{Base: met, Index: n, Scale: 4})
		MOVQ(target, place)
		SHRQ(Imm(6), place)
		MOVQ(Mem{Base: seen, Index: place, Scale: 8}, word)
		BTSQ(target, word)
		MOVQ(word, Mem{Base: seen, Index: place, Scale: 8})
		SBBQ(I8(-1), n)
	})
	Store(n, ReturnIndex(0))
	RET()
}
