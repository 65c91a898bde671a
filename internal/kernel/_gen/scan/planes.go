package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels work on planes: vectors that hold one bit of each of 256 or 512 codes.
// See scan.planeTile for the layout and the arithmetic.

const (
	maxDigits = 11
	// A scan.planeHit has the digits and the lanes, each as wide as the widest plane, then a line with the words, the unit and the step.
	hitLanes      = 64 * maxDigits
	hitWords      = hitLanes + 64
	planeHitBytes = hitWords + 64
	// A scan.step has a mask for each digit and one more, then its eights and its two counters.
	stepEights       = 4 * (maxDigits + 1)
	stepFrom, stepTo = stepEights + 2, stepEights + 4
	stepBytes        = 64
	// A unit has two planes and three counters before those of the codes' bits.
	firstPlane = 2 + 3*(maxDigits-1)
)

// plane returns the address of a unit's i-th plane of code bits.
func (f family) plane(unit reg.Register, i int) Mem {
	return Mem{Base: unit, Disp: f.bytes * (firstPlane + i)}
}

func (f family) broadcast(word Mem) reg.VecVirtual {
	v := f.vector()
	VBROADCASTSS(word, v)
	return v
}

// setWords returns a bit for each 64 bits of v that are not all 0.
func (f family) setWords(v reg.VecVirtual) reg.GPVirtual {
	words := GP64()
	if f.bytes == 64 {
		mask := K()
		VPTESTMQ(v, v, mask)
		KMOVB(mask, words.As32())
		return words
	}
	unset := f.vector()
	VXORPS(unset, unset, unset)
	VPCMPEQQ(v, unset, unset)
	VMOVMSKPD(unset, words.As32())
	XORQ(Imm(0xf), words)
	return words
}

// repeat returns a vector with a 32-bit number in each lane.
func (f family) repeat(number Op) reg.VecVirtual {
	bits, v := GP32(), f.vector()
	MOVL(number, bits)
	VMOVD(bits, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

// spread returns a vector whose bits all equal one bit of the number in each lane of v.
func (f family) spread(v reg.VecVirtual, bit int) reg.VecVirtual {
	all := f.vector()
	VPSLLD(Imm(uint64(31-bit)), v, all)
	VPSRAD(Imm(31), all, all)
	return all
}

// slice turns blocks into the planes of a unit; the last block also stands in for any beyond it.
// Start is 2¹¹ − 1 less the bits in a code, so that the complement of start + ones is the number of zeros.
func slice(f family) {
	TEXT("slice"+f.name, NOSPLIT, "func(unit, first, last *byte, size int, start uint32)")
	Pragma("noescape")
	unit, blocks, columns, masks := argument("unit"), []reg.Register{argument("first")}, argument("size"), [3]reg.VecVirtual{}
	for len(blocks) < 8*f.bytes/blockRows {
		next := argument("size")
		SHLQ(Imm(7), next)
		ADDQ(blocks[len(blocks)-1], next)
		CMPQ(next, address("last"))
		CMOVQHI(address("last"), next)
		blocks = append(blocks, next)
	}
	for i, pattern := range []uint32{0x55555555, 0x33333333, 0x0f0f0f0f} {
		masks[i] = f.repeat(U32(pattern))
	}
	Label("column")
	var v [8]reg.VecVirtual
	for i := range v {
		v[i] = f.vector()
		VMOVUPS(Mem{Base: blocks[i*f.bytes/blockRows], Disp: i * f.bytes % blockRows}, v[i])
	}
	for stage, mask := range masks {
		for i, step := 0, 1<<stage; i < len(v); i++ {
			if i&step == 0 { // the high bits of v[i] change places with the low ones of v[i+step]
				change := f.vector()
				VPSRLW(Imm(uint64(step)), v[i], change)
				VXORPS(v[i+step], change, change)
				VANDPS(mask, change, change)
				VXORPS(change, v[i+step], v[i+step])
				VPSLLW(Imm(uint64(step)), change, change)
				VXORPS(change, v[i], v[i])
			}
		}
	}
	for i := range v {
		VMOVUPS(v[i], f.plane(unit, i))
	}
	for _, block := range blocks {
		SUBQ(I8(-blockRows), block)
	}
	ADDQ(U32(8*f.bytes), unit)
	DECQ(columns)
	JNZ(LabelRef("column"))

	start, ones := f.repeat(address("start")), counter{family: f}
	for digit := range maxDigits {
		ones.digits = append(ones.digits, f.spread(start, digit))
	}
	unit, columns = argument("unit"), argument("size")
	Label("count")
	ones.add(func(i int) Op { return f.plane(unit, i) }, 0, 8)
	ADDQ(U32(8*f.bytes), unit)
	DECQ(columns)
	JNZ(LabelRef("count"))
	unit, all := argument("unit"), f.repeat(U32(1<<32-1))
	for digit, v := range ones.digits {
		VXORPS(all, v, v)
		VMOVUPS(v, Mem{Base: unit, Disp: f.bytes * (1 + digit)})
	}
	VXORPS(all, all, all)
	VMOVUPS(all, Mem{Base: unit})
	VZEROUPPER()
	RET()
}

// countPlanes takes steps from first to end-1 over the units, and stops early once it has
// written room bytes of hits. It returns the bytes written, and the next step.
//
// A query's steps add twice its planes to each code's number of zeros. A code is near if that total
// and the number in the last step's masks, plus 1, carry over; or, if the last mask is set, fail to.
func countPlanes(f family, digits int) {
	TEXT(fmt.Sprint("count", digits, f.name), NOSPLIT,
		"func(hits *byte, room int, planes *byte, units, stride int, steps *uint32, first, end int, chosen *uint16) (written, next int)")
	Pragma("noescape")
	hits, index, step, start := argument("hits"), argument("first"), argument("first"), argument("chosen")
	IMUL3Q(Imm(stepBytes), step, step)
	ADDQ(address("steps"), step)
	mask := func(digit int) Mem { return Mem{Base: step, Disp: 4 * digit} }

	Label("step")
	planes, unit, chosen, from, to := argument("planes"), GP64(), GP64(), GP64(), GP64()
	MOVWQZX(Mem{Base: step, Disp: stepFrom}, from)
	MOVWQZX(Mem{Base: step, Disp: stepTo}, to)
	XORQ(unit, unit)
	Label("unit")
	total := counter{f, make([]reg.VecVirtual, digits-1)}
	for digit := range total.digits {
		total.digits[digit] = f.vector()
		VMOVUPS(Mem{Base: planes, Index: from, Scale: 8, Disp: f.bytes * digit}, total.digits[digit])
	}
	MOVQ(start, chosen)
	total.addChosen(planes, chosen, Mem{Base: step, Disp: stepEights})
	TESTQ(to, to)
	JZ(LabelRef("test"))
	for digit, v := range total.digits {
		VMOVUPS(v, Mem{Base: planes, Index: to, Scale: 8, Disp: f.bytes * digit})
	}
	JMP(LabelRef("counted"))

	Label("test")
	lowest, near := f.vector(), f.vector()
	VMOVUPS(Mem{Base: planes, Disp: f.bytes}, lowest)
	VORPS(f.broadcast(mask(0)), lowest, near)
	for digit, v := range total.digits {
		f.vote(mask(1+digit), digit, v, near)
	}
	VXORPS(f.broadcast(mask(digits)), near, near)
	Comment("Every unit is written, and only a hit is kept: a branch would be wrong too often, and found out late.")
	for digit, v := range append([]reg.VecVirtual{lowest}, total.digits...) {
		VMOVUPS(v, Mem{Base: hits, Disp: 64 * digit})
	}
	VMOVUPS(near, Mem{Base: hits, Disp: hitLanes})
	words, after := f.setWords(near), GP64()
	for i, field := range []reg.Register{words, unit, index} {
		MOVQ(field, Mem{Base: hits, Disp: hitWords + 8*i})
	}
	LEAQ(Mem{Base: hits, Disp: planeHitBytes}, after)
	TESTQ(words, words)
	CMOVQNE(after, hits)
	Label("counted")
	ADDQ(address("stride"), planes)
	INCQ(unit)
	CMPQ(unit, address("units"))
	JL(LabelRef("unit"))

	MOVQ(chosen, start)
	ADDQ(Imm(stepBytes), step)
	INCQ(index)
	written := GP64()
	MOVQ(hits, written)
	SUBQ(address("hits"), written)
	CMPQ(index, address("end"))
	JGE(LabelRef("done"))
	CMPQ(written, address("room"))
	JL(LabelRef("step"))
	Label("done")
	Store(written, Return("written"))
	Store(index, Return("next"))
	VZEROUPPER()
	RET()
}

// addChosen adds the planes whose offsets, in words, are listed from chosen on, and moves chosen past them.
func (c counter) addChosen(planes, chosen reg.Register, count Mem) {
	eights := GP32()
	MOVWLZX(count, eights)
	plane := func(i int) Op {
		words := GP64()
		MOVWQZX(Mem{Base: chosen, Disp: 2 * i}, words)
		return Mem{Base: planes, Index: words, Scale: 8}
	}
	add := func(planes int) {
		c.add(plane, 0, planes)
		ADDQ(Imm(uint64(2*planes)), chosen)
	}
	most := c.bytes / 2 // that the registers allow
	for planes := 8; planes < most; planes *= 2 {
		skip := fmt.Sprint("without", planes)
		SHRL(Imm(1), eights)
		JCC(LabelRef(skip))
		add(planes)
		Label(skip)
	}
	JMP(LabelRef("check"))
	Label("most")
	add(most)
	Label("check")
	DECL(eights)
	JGE(LabelRef("most"))
}
