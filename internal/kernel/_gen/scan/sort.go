package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A network is a bitonic sorting network for int64s in which every exchange puts the lesser value first.
// So values beyond the end count as infinite, and need not be there.
type network struct {
	family
	// For each number that a lane's own is combined with by exclusive or: the partners' lanes, and the lanes that are the later of their pair.
	partners map[int]reg.VecVirtual
	later    map[int]reg.Register
}

func newNetwork(f family) network {
	n := network{f, map[int]reg.VecVirtual{}, map[int]reg.Register{}}
	for _, with := range []int{1, 2, 3, 4, 7} {
		if with >= n.lanes() {
			continue
		}
		data, mask := GLOBL(fmt.Sprint("exchange", f.name, with), RODATA|NOPTR), 0
		for lane := range n.lanes() {
			value := uint64(lane ^ with)
			if f.bytes == avx2.bytes { // there the data is the mask
				value = uint64(int64(lane^with-lane) >> 63)
			}
			if DATA(8*lane, U64(value)); lane^with < lane {
				mask |= 1 << lane
			}
		}
		v := f.vector()
		VMOVUPS(data, v)
		if n.later[with] = v; f.bytes == avx512.bytes {
			bits := GP32()
			MOVL(U32(mask), bits)
			n.partners[with], n.later[with] = v, K()
			KMOVW(bits, n.later[with])
		}
	}
	return n
}

func (n network) lanes() int { return n.bytes / 8 }

func (n network) permute(v reg.VecVirtual, with int) reg.VecVirtual {
	other, order := n.vector(), 0
	if n.bytes == avx512.bytes {
		VPERMQ(v, n.partners[with], other)
		return other
	}
	for lane := range n.lanes() {
		order |= (lane ^ with) << (2 * lane)
	}
	VPERMQ(Imm(uint64(order)), v, other)
	return other
}

// within emits a loop that makes some exchanges within each vector.
func (n network) within(name string, x, end reg.Register, withs ...int) {
	at := GP64()
	XORQ(at, at)
	Label(name)
	v := n.vector()
	VMOVUPS(Mem{Base: x, Index: at, Scale: 1}, v)
	for _, with := range withs {
		other, result := n.permute(v, with), n.vector()
		if n.bytes == avx512.bytes {
			VPMINSQ(other, v, result)
			VPMAXSQ(other, v, n.later[with], result)
		} else {
			VPCMPGTQ(other, v, result)
			VPXOR(n.later[with], result, result)
			VBLENDVPD(result, other, v, result)
		}
		v = result
	}
	VMOVUPS(v, Mem{Base: x, Index: at, Scale: 1})
	ADDQ(Imm(uint64(n.bytes)), at)
	CMPQ(at, end)
	JL(LabelRef(name))
}

// between emits a loop over the vectors whose offsets have a bit set. Each is exchanged with the one whose offset
// differs in some bits, and if they are mirrored, in the opposite order.
func (n network) between(name string, x, end, bit, differing reg.Register, mirrored bool) {
	upper, lower := GP64(), GP64()
	MOVQ(bit, upper)
	Label(name)
	MOVQ(upper, lower)
	XORQ(differing, lower)
	a, b, least, most := n.vector(), n.vector(), n.vector(), n.vector()
	VMOVUPS(Mem{Base: x, Index: lower, Scale: 1}, a)
	if VMOVUPS(Mem{Base: x, Index: upper, Scale: 1}, b); mirrored {
		b = n.permute(b, n.lanes()-1)
	}
	if n.bytes == avx512.bytes {
		VPMINSQ(a, b, least)
		VPMAXSQ(a, b, most)
	} else {
		VPCMPGTQ(b, a, most)
		VBLENDVPD(most, b, a, least)
		VBLENDVPD(most, a, b, most)
	}
	if mirrored {
		most = n.permute(most, n.lanes()-1)
	}
	VMOVUPS(least, Mem{Base: x, Index: lower, Scale: 1})
	VMOVUPS(most, Mem{Base: x, Index: upper, Scale: 1})
	ADDQ(Imm(uint64(n.bytes)), upper)
	ORQ(bit, upper)
	CMPQ(upper, end)
	JL(LabelRef(name))
}

// sortKeys sorts the int64s in so many bytes, which are whole vectors.
func sortKeys(f family) {
	TEXT("sort"+f.name, NOSPLIT, "func(x *int64, bytes int)")
	Pragma("noescape")
	x, end, n := argument("x"), argument("bytes"), newNetwork(f)
	first, again := []int{1, 3, 1}, []int{2, 1}
	if f.bytes == avx512.bytes {
		first, again = []int{1, 3, 1, 7, 2, 1}, []int{4, 2, 1}
	}
	n.within("first", x, end, first...)
	run, step := GP64(), GP64() // in bytes: the runs that are sorted, and the distance of an exchange
	MOVQ(U32(f.bytes), run)
	Label("merge")
	CMPQ(run, end)
	JGE(LabelRef("done"))
	LEAQ(Mem{Base: run, Index: run, Scale: 1, Disp: -f.bytes}, step)
	n.between("mirror", x, end, run, step, true)
	MOVQ(run, step)
	Label("halve")
	SHRQ(Imm(1), step)
	CMPQ(step, Imm(uint64(f.bytes)))
	JL(LabelRef("halved"))
	n.between("exchange", x, end, step, step, false)
	JMP(LabelRef("halve"))
	Label("halved")
	n.within("again", x, end, again...)
	ADDQ(run, run)
	JMP(LabelRef("merge"))
	Label("done")
	VZEROUPPER()
	RET()
}
