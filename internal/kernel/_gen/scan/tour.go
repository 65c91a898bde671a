package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The fields of a scan.stop, by their offsets.
const (
	stopBlocks, stopNorms, stopTables, stopRows = 0, 8, 16, 24
	stopOffset, stopStep, stopList              = 32, 36, 40
	stopShift                                   = 6
	stopBytes                                   = 1 << stopShift
)

// A cursor is a scan.cursor: the address of a stop, and the first row of one of its runs.
type cursor struct{ stop, row reg.GPVirtual }

func loadCursor(at Mem) cursor {
	c := cursor{GP64(), GP64()}
	MOVQ(at, c.stop)
	SHLQ(Imm(stopShift), c.stop)
	ADDQ(address("stops"), c.stop)
	MOVQ(at.Offset(8), c.row)
	return c
}

func (c cursor) store(at Mem) {
	SUBQ(address("stops"), c.stop)
	SHRQ(Imm(stopShift), c.stop)
	MOVQ(c.stop, at)
	MOVQ(c.row, at.Offset(8))
}

func (c cursor) field(offset int) Mem { return Mem{Base: c.stop, Disp: offset} }

// codes returns the address of the run's first column.
func (c cursor) codes() reg.Register { return runIn(c.field(stopBlocks), c.row) }

// norms returns the address of the run's norms.
func (c cursor) norms() Mem {
	norms := GP64()
	MOVQ(c.field(stopNorms), norms)
	return Mem{Base: norms, Index: c.row, Scale: 4}
}

// advance goes on to the next run. It has no branch, as the lengths of lists cannot be predicted.
func (c cursor) advance() {
	next, zero := GP64(), GP64()
	XORQ(zero, zero)
	LEAQ(c.field(stopBytes), next)
	ADDQ(Imm(runRows), c.row)
	CMPQ(c.row, c.field(stopRows))
	CMOVQGE(next, c.stop)
	CMOVQGE(zero, c.row)
}

// tour goes through the runs of many lists, and appends each estimate up to the limit, and its place.
// It returns their number once that is most or more, or it has come to a stop without tables.
func tour(f family) {
	TEXT("tour"+f.name, 0, "func(scores *float32, places *uint32, n, most int, stops *byte, cursors *int, size int, limit float32, ratio bool) int")
	Pragma("noescape")
	const estimateBytes = 4 * runRows
	vectors := runRows / f.bytes
	scratch, lowBits := f.scratch(vectors*maxGroups), YMM()
	// A run's hits are taken after the next has been begun, so that the branches on them need not wait for its long
	// chain of sums. Meanwhile its estimates lie in one half of held, its lanes in a register, and its first place on the stack.
	held, waiting, firstPlace := GP64(), GP64(), AllocLocal(8)
	LEAQ(AllocLocal(4*estimateBytes).Offset(2*estimateBytes-1), held)
	ANDQ(I32(-2*estimateBytes), held)
	XORQ(waiting, waiting)
	VMOVDQU(lowBitsData, lowBits)
	cursors := Mem{Base: argument("cursors")}
	now, ahead, n := loadCursor(cursors), loadCursor(cursors.Offset(16)), argument("n")

	Label("run")
	later, laterNorms, tables := ahead.codes(), ahead.norms(), GP64()
	for at := 0; at < estimateBytes; at += 64 {
		PREFETCHT0(laterNorms.Offset(at))
	}
	ahead.advance()
	MOVQ(now.field(stopTables), tables)
	sums := f.packedSums(now.codes(), later, tables, scratch, lowBits)
	estimates := f.estimates(sums, now)
	lanes := f.atMost(estimates)
	left, whole := GP64(), GP64()
	MOVQ(now.field(stopRows), left)
	SUBQ(now.row, left)
	MOVQ(U32(runRows), whole)
	CMPQ(left, whole)
	CMOVQGT(whole, left)
	BZHIQ(left, lanes, lanes)
	for i, v := range estimates {
		VMOVUPS(v, Mem{Base: held, Disp: f.bytes * i})
	}
	XORQ(U32(estimateBytes), held)
	takeHits("hit", waiting, held, firstPlace, n)
	MOVQ(lanes, waiting)
	first := GP64()
	MOVQ(now.row, first)
	SHLQ(Imm(32), first)
	ORQ(now.field(stopList), first)
	MOVQ(first, firstPlace)

	now.advance()
	CMPQ(n, address("most"))
	JGE(LabelRef("done"))
	CMPQ(now.field(stopTables), Imm(0))
	JNE(LabelRef("run"))
	Label("done")
	XORQ(U32(estimateBytes), held)
	takeHits("last", waiting, held, firstPlace, n)
	cursors = Mem{Base: argument("cursors")}
	now.store(cursors)
	ahead.store(cursors.Offset(16))
	Store(n, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// takeHits appends the estimates and the places of some lanes.
func takeHits(name string, lanes, estimates reg.Register, first Mem, n reg.Register) {
	TESTQ(lanes, lanes)
	JZ(LabelRef(name + "done"))
	scores, places, lane, score := argument("scores"), argument("places"), GP64(), GP32()
	Label(name)
	TZCNTQ(lanes, lane)
	MOVL(Mem{Base: estimates, Index: lane, Scale: 4}, score)
	MOVL(score, Mem{Base: scores, Index: n, Scale: 4})
	SHLQ(Imm(32), lane)
	ADDQ(first, lane)
	MOVQ(lane, Mem{Base: places, Index: n, Scale: 8})
	INCQ(n)
	BLSRQ(lanes, lanes)
	JNZ(LabelRef(name))
	Label(name + "done")
}

// estimates returns offset + step·sum for each lane, plus its norm or over it.
func (f family) estimates(sums []reg.VecVirtual, at cursor) []reg.VecVirtual {
	offset, step, estimates := f.vector(), f.vector(), make([]reg.VecVirtual, 2*len(sums))
	VBROADCASTSS(at.field(stopOffset), offset)
	VBROADCASTSS(at.field(stopStep), step)
	for i := range estimates {
		v := f.widen(sums[i/2], i%2 == 1)
		VCVTDQ2PS(v, v)
		VMULPS(step, v, v) // not fused, so that it rounds as Go does
		VADDPS(offset, v, v)
		estimates[i] = v
	}
	norms := at.norms()
	CMPB(address("ratio"), Imm(0))
	JNE(LabelRef("divide"))
	for i, v := range estimates {
		VADDPS(norms.Offset(f.bytes*i), v, v)
	}
	JMP(LabelRef("estimated"))
	Label("divide")
	for i, v := range estimates {
		VDIVPS(norms.Offset(f.bytes*i), v, v)
	}
	Label("estimated")
	return estimates
}

// atMost returns a bit for each estimate that is within the limit.
func (f family) atMost(estimates []reg.VecVirtual) reg.GPVirtual {
	limit, lanes := f.vector(), GP64()
	VBROADCASTSS(address("limit"), limit)
	XORQ(lanes, lanes)
	for i, v := range estimates {
		some := GP64()
		if f.bytes == 64 {
			mask := K()
			VCMPPS(Imm(lessOrEqual), limit, v, mask)
			KMOVW(mask, some.As32())
		} else {
			within := YMM()
			VCMPPS(Imm(lessOrEqual), limit, v, within)
			VMOVMSKPS(within, some.As32())
		}
		SHLQ(Imm(uint64(i*f.bytes/4)), some)
		ORQ(some, lanes)
	}
	return lanes
}
