package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A test emits a jump to miss if no lane is within the limit, and else stores the sums and the lanes.
type test func(sums []reg.VecVirtual, miss LabelRef)

const lessOrEqual = 2 // a predicate of the vector comparisons

func (f family) storeSums(sums []reg.VecVirtual) reg.Register {
	stored := argument("sums")
	for i, v := range sums {
		VMOVUPS(v, Mem{Base: stored, Disp: i * f.bytes})
	}
	return stored
}

// bytesWithin emits a jump to found if any byte of counts is at most the limit.
func bytesWithin(f family) func(counts []reg.VecVirtual, found LabelRef) {
	capped, most, repeated := GP32(), GP32(), AllocLocal(8)
	MOVWLZX(address("limit"), capped)
	MOVL(U32(255), most)
	CMPL(capped, most)
	CMOVLGT(most, capped)
	IMUL3L(U32(0x01010101), capped, capped)
	MOVL(capped, repeated)
	return func(counts []reg.VecVirtual, found LabelRef) {
		least, limit := f.vector(), f.vector()
		VPBROADCASTD(repeated, limit)
		VPMINUB(counts[0], counts[1], least)
		for _, v := range counts[2:] {
			VPMINUB(v, least, least)
		}
		if f.bytes == 64 {
			mask := K()
			VPCMPUB(Imm(lessOrEqual), limit, least, mask)
			KORTESTQ(mask, mask)
		} else {
			VPMINUB(least, limit, limit)
			VPCMPEQB(least, limit, limit)
			VPTEST(limit, limit)
		}
		JNZ(found)
	}
}

// sumsWithin tests sum ≤ limit.
func sumsWithin(f family) test {
	return func(sums []reg.VecVirtual, miss LabelRef) {
		least, limit := f.vector(), f.vector()
		VPBROADCASTW(address("limit"), limit)
		VPMINUW(sums[0], sums[1], least)
		for _, v := range sums[2:] {
			VPMINUW(v, least, least)
		}
		if f.bytes == 64 {
			mask := K()
			VPCMPUW(Imm(lessOrEqual), limit, least, mask)
			KORTESTD(mask, mask)
			JZ(miss)
			out := argument("lanes")
			f.storeSums(sums)
			for i, v := range sums {
				VPCMPUW(Imm(lessOrEqual), limit, v, mask)
				KMOVD(mask, Mem{Base: out, Disp: 4 * i})
			}
			return
		}
		compare := func(v reg.VecVirtual) {
			lesser := f.vector()
			VPMINUW(limit, v, lesser)
			VPCMPEQW(lesser, v, v)
		}
		compare(least)
		VPTEST(least, least)
		JZ(miss)
		out := argument("lanes")
		f.storeSums(sums)
		for i := 0; i < len(sums); i += 2 {
			v, mask := sums[i], GP32()
			compare(v)
			compare(sums[i+1])
			VPACKSSWB(sums[i+1], v, v)
			VPERMQ(Imm(0xd8), v, v) // packing works within each half of the vector
			VPMOVMSKB(v, mask)
			MOVL(mask, Mem{Base: out, Disp: 2 * i})
		}
	}
}

// boundsWithin tests sum + norm·scale ≤ limit.
func boundsWithin(f family) test {
	norms := argument("norms")
	return func(sums []reg.VecVirtual, miss LabelRef) {
		stored := f.storeSums(sums)
		scale, limit := f.vector(), f.vector()
		VBROADCASTSS(address("scale"), scale)
		VBROADCASTSS(address("limit"), limit)
		for at := 0; at < 4*blockRows; at += 64 {
			PREFETCHT0(Mem{Base: norms, Disp: prefetchBytes + at})
		}
		ADDQ(U32(4*blockRows), norms)
		vectors := 4 * blockRows / f.bytes
		bound := func(i int) reg.VecVirtual {
			v := f.vector()
			VPMOVZXWD(Mem{Base: stored, Disp: i * f.bytes / 2}, v)
			VCVTDQ2PS(v, v)
			VFMADD231PS(Mem{Base: norms, Disp: (i - vectors) * f.bytes}, scale, v)
			return v
		}
		within := func(v reg.VecVirtual) reg.GPVirtual {
			lanes := GP32()
			if f.bytes == 64 {
				mask := K()
				VCMPPS(Imm(lessOrEqual), limit, v, mask)
				KMOVW(mask, lanes)
			} else {
				VCMPPS(Imm(lessOrEqual), limit, v, v)
				VMOVMSKPS(v, lanes)
			}
			return lanes
		}

		least := bound(0)
		for i := 1; i < vectors; i++ {
			VPMINSD(bound(i), least, least) // floats ≥ 0 sort as integers do, which is quicker
		}
		lanes := within(least)
		TESTL(lanes, lanes)
		JZ(miss)
		out := argument("lanes")
		for i := range vectors {
			if lanes := within(bound(i)); f.bytes == 64 {
				MOVW(lanes.As16(), Mem{Base: out, Disp: 2 * i})
			} else {
				MOVB(lanes.As8(), Mem{Base: out, Disp: i})
			}
		}
	}
}
