package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A test emits a jump to miss if no lane is within the limit, and else stores the sums and the lanes.
type test func(sums []reg.VecVirtual, miss LabelRef)

const lessOrEqual = 2 // a predicate of the vector comparisons

func (f family) storeSums(sums []reg.VecVirtual) {
	stored := argument("sums")
	for i, v := range sums {
		VMOVUPS(v, Mem{Base: stored, Disp: i * f.bytes})
	}
}

// widen returns half of the 16-bit sums in 32 bits. Going through memory would
// stall processors that cannot forward half of a store.
func (f family) widen(sums reg.VecVirtual, upper bool) reg.VecVirtual {
	v, half := f.vector(), reg.VecVirtual.AsX
	extract := func(ops ...Op) { VEXTRACTI128(ops[0], ops[1], ops[2]) }
	if f.bytes == 64 {
		half, extract = reg.VecVirtual.AsY, VEXTRACTI64X4
	}
	if upper {
		extract(Imm(1), sums, half(v))
		sums = v
	}
	VPMOVZXWD(half(sums), v)
	return v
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
		limit, perRun := f.vector(), len(sums)/2
		VPBROADCASTW(address("limit"), limit)
		f.unlessAnyWithin(len(sums), func(i int) reg.VecVirtual { return sums[i] }, limit, string(miss))
		out := argument("lanes")
		f.storeSums(sums)
		for run := range 2 {
			MOVQ(f.within(limit, func(i int) reg.VecVirtual { return sums[run*perRun+i] }), Mem{Base: out, Disp: 8 * run})
		}
	}
}

// boundsWithin tests sum + norm·scale ≤ limit.
func boundsWithin(f family) test {
	norms := argument("norms")
	return func(sums []reg.VecVirtual, miss LabelRef) {
		scale, limit := f.vector(), f.vector()
		VBROADCASTSS(address("scale"), scale)
		VBROADCASTSS(address("limit"), limit)
		for at := 0; at < 4*blockRows; at += 64 {
			PREFETCHT0(Mem{Base: norms, Disp: prefetchBytes + at})
		}
		ADDQ(U32(4*blockRows), norms)
		vectors := 4 * blockRows / f.bytes
		bounds := make([]reg.VecVirtual, vectors)
		bound := func(i int) reg.VecVirtual {
			if f.bytes == 64 && bounds[i] != nil { // AVX2 has too few registers to keep them
				return bounds[i]
			}
			v := f.widen(sums[i/2], i%2 == 1)
			VCVTDQ2PS(v, v)
			VFMADD231PS(Mem{Base: norms, Disp: (i - vectors) * f.bytes}, scale, v)
			bounds[i] = v
			return v
		}
		within := func(v reg.VecVirtual) reg.GPVirtual {
			lanes := GP64()
			if f.bytes == 64 {
				mask := K()
				VCMPPS(Imm(lessOrEqual), limit, v, mask)
				KMOVW(mask, lanes.As32())
			} else {
				VCMPPS(Imm(lessOrEqual), limit, v, v)
				VMOVMSKPS(v, lanes.As32())
			}
			return lanes
		}

		least := f.vector()
		VPMINSD(bound(0), bound(1), least) // floats ≥ 0 sort as integers do, which is quicker
		for i := 2; i < vectors; i++ {
			VPMINSD(bound(i), least, least)
		}
		lanes := within(least)
		TESTQ(lanes, lanes)
		JZ(miss)
		f.storeSums(sums)
		out := argument("lanes")
		for first, width := 0, f.bytes/4; first < vectors; first += 64 / width {
			word := within(bound(first)) // stored whole, as it is read
			for i := 1; i < 64/width; i++ {
				lanes := within(bound(first + i))
				SHLQ(Imm(uint64(i*width)), lanes)
				ORQ(lanes, word)
			}
			MOVQ(word, Mem{Base: out, Disp: first * width / 8})
		}
	}
}

// within returns a bit for each of a run's lanes whose bound is at most the limit.
func (f family) within(limit reg.VecVirtual, bound func(i int) reg.VecVirtual) reg.GPVirtual {
	halves := []reg.GPVirtual{GP64(), GP64()}
	for i, half := range halves {
		if f.bytes == 64 {
			mask := K()
			VPCMPUW(Imm(lessOrEqual), limit, bound(i), mask)
			KMOVD(mask, half.As32())
			continue
		}
		a, b, zero := bound(2*i), bound(2*i+1), YMM()
		VPSUBUSW(limit, a, a)
		VPSUBUSW(limit, b, b)
		VPXOR(zero, zero, zero)
		VPCMPEQW(zero, a, a)
		VPCMPEQW(zero, b, b)
		VPACKSSWB(b, a, a)
		VPERMQ(Imm(0xd8), a, a) // packing works within each half of the vector
		VPMOVMSKB(a, half.As32())
	}
	SHLQ(Imm(32), halves[1])
	ORQ(halves[1], halves[0])
	return halves[0]
}

// unlessAnyWithin jumps to miss if all the bounds exceed the limit.
func (f family) unlessAnyWithin(vectors int, bound func(i int) reg.VecVirtual, limit reg.VecVirtual, miss string) {
	least := f.vector()
	VPMINUW(bound(0), bound(1), least)
	for i := 2; i < vectors; i++ {
		VPMINUW(bound(i), least, least)
	}
	if f.bytes == 64 {
		mask := K()
		VPCMPUW(Imm(lessOrEqual), limit, least, mask)
		KORTESTD(mask, mask)
	} else {
		lesser, mask := YMM(), GP32()
		VPMINUW(limit, least, lesser)
		VPCMPEQW(lesser, least, least)
		VPMOVMSKB(least, mask)
		TESTL(mask, mask)
	}
	JZ(LabelRef(miss))
}
