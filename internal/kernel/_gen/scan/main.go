// Command scan generates the amd64 kernels of package scan.
//
// Those here pass over blocks of 128 codes. For each a kernel adds up one byte for
// each code and column, widens the sums to 16 bits, and compares them with a
// limit. It stops at the first block where any is within the limit.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	blockRows      = 128
	columnsPerByte = 31 // bit counts of more columns could overflow a byte
	prefetchBytes  = 4096
)

// family describes an instruction set.
type family struct {
	name   string
	vector func() reg.VecVirtual
	bytes  int
}

var (
	avx2   = family{"AVX2", YMM, 32}
	avx512 = family{"AVX512", ZMM, 64}
)

func main() {
	ConstraintExpr("!noasm")
	hamming("hammingAVX2", avx2, "uint8", lookUp)
	hamming("hammingAVX512", avx512, "uint8", lookUp)
	hamming("hammingBITALG", avx512, "uint32", countBits)
	linear("linearAVX2", avx2, lookUp)
	linear("linearAVX512", avx512, lookUp)
	linear("linearVBMI", avx512, permute)
	split()
	for _, f := range []family{avx2, avx512} {
		sievePacked(f)
		sieveSplit(f)
		tour(f)
		cards(f)
		sortKeys(f)
		for _, stored := range formats {
			compare(f, stored, "Squares")
			compare(f, stored, "Dot")
		}
		slice(f)
		for _, digits := range []int{7, 9, maxDigits} {
			countPlanes(f, digits)
		}
	}
	rough()
	roughVNNI()
	round()
	halve()
	meet()
	span()
	countUpTo()
	placesUpTo()
	prefetch()
	Generate()
}

func hamming(name string, f family, queryType string, method func(family) columnStep) {
	TEXT(name, NOSPLIT, "func(blocks *byte, count int, query *"+queryType+", columns int, limit uint16, sums *uint16, lanes *uint64) int")
	Pragma("noescape")
	step, anyWithin := method(f), bytesWithin(f)
	scanBlocks(f, func(codes, query, columns reg.Register, s sums) {
		Label("group")
		group, counts := GP64(), f.zeros()
		MOVQ(U32(columnsPerByte), group)
		CMPQ(columns, group)
		CMOVQLT(columns, group)
		SUBQ(group, columns)
		Label("column")
		step(codes, query, func(i int, v reg.VecVirtual) { VPADDB(v, counts[i], counts[i]) })
		DECQ(group)
		JNZ(LabelRef("column"))
		Comment("If these columns alone rule out every code, skip the rest of the block.")
		anyWithin(counts, "widen")
		SHLQ(Imm(7), columns)
		ADDQ(columns, codes)
		JMP(LabelRef("miss"))
		Label("widen")
		for i, v := range counts {
			s.add(i, v)
		}
		TESTQ(columns, columns)
		JNZ(LabelRef("group"))
	}, sumsWithin(f))
}

func linear(name string, f family, method func(family) columnStep) {
	TEXT(name, NOSPLIT, "func(blocks *byte, count int, query *uint8, columns int, norms *float32, scale, limit float32, sums *uint16, lanes *uint64) int")
	Pragma("noescape")
	step := method(f)
	scanBlocks(f, func(codes, query, columns reg.Register, s sums) {
		Label("column")
		step(codes, query, s.add)
		DECQ(columns)
		JNZ(LabelRef("column"))
	}, boundsWithin(f))
}

// scanBlocks emits the loop over blocks. The code from sum moves codes on to the next block.
func scanBlocks(f family, sum func(codes, query, columns reg.Register, s sums), within test) {
	codes, count, block := argument("blocks"), argument("count"), GP64()
	XORQ(block, block)
	Label("block")
	s := sums{f, f.zeros(), f.zeros()}
	sum(codes, argument("query"), argument("columns"), s)
	within(s.finish(), "miss")
	JMP(LabelRef("done"))
	Label("miss")
	INCQ(block)
	CMPQ(block, count)
	JL(LabelRef("block"))
	Label("done")
	Store(block, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

// address is for arguments that an instruction reads from the stack by itself.
func address(name string) Mem {
	param, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return param.Addr
}

// zeros returns as many cleared vectors as a column fills.
func (f family) zeros() []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, blockRows/f.bytes)
	for i := range vectors {
		vectors[i] = f.vector()
		VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// scratch returns the address of room for that many aligned vectors on the stack.
func (f family) scratch(vectors int) reg.Register {
	at := GP64()
	LEAQ(AllocLocal(f.bytes*(vectors+1)).Offset(f.bytes-1), at)
	ANDQ(I8(-f.bytes), at)
	return at
}

// table returns a vector with the same sixteen bytes in each of its parts.
func (f family) table(at Mem) reg.VecVirtual {
	v := f.vector()
	if f.bytes == 64 {
		VBROADCASTI32X4(at, v)
	} else {
		VBROADCASTI128(at, v)
	}
	return v
}
