package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Truth tables for VPTERNLOGD.
const (
	parity, majority = 0x96, 0xe8
	// The majority of three bits, from the first, the parity of all, and the last.
	majorityByParity = 0xb2
)

// A counter holds a binary number for each code of a plane, the lowest digit first.
type counter struct {
	family
	digits []reg.VecVirtual
}

// add adds planes lo to hi-1, a power of two of them, in carry-save adders.
func (c counter) add(plane func(i int) Op, lo, hi int) {
	carry, digit := c.carry(plane, lo, hi)
	last := len(c.digits) - 1
	for _, v := range c.digits[digit:last] {
		next := c.vector()
		VANDPS(carry, v, next)
		VXORPS(carry, v, v)
		carry = next
	}
	VXORPS(carry, c.digits[last], c.digits[last])
}

// carry adds the planes to the low digits, and returns what is left for the next digit.
func (c counter) carry(plane func(i int) Op, lo, hi int) (carry Op, digit int) {
	switch {
	case hi-lo == 1:
		return c.load(plane(lo)), 0
	case hi-lo == 4 && c.bytes == 64:
		// Three planes are added apart, so that fewer steps wait for the lowest digit.
		sum := c.load(plane(lo)).(reg.VecVirtual)
		first := c.addTwo(sum, c.load(plane(lo+1)), c.load(plane(lo+2)))
		second := c.addTwo(c.digits[0], sum, c.load(plane(lo+3)))
		return c.addTwo(c.digits[1], first, second), 2
	case c.bytes < 64 && len(c.digits) <= 8: // more digits leave too few registers
		p, digit := c.pairOf(plane, lo, hi)
		c.addPair(c.digits[digit], p)
		return p.first, digit + 1
	}
	a, digit := c.carry(plane, lo, (lo+hi)/2)
	b, _ := c.carry(plane, (lo+hi)/2, hi)
	return c.addTwo(c.digits[digit], a, b), digit + 1
}

// A pair is two bits for each code, as one of them and whether they differ. Adders
// that pass pairs on take 4½ two-input instructions for a bit, and not 5.
type pair struct{ first, differ reg.VecVirtual }

// pairOf is like carry, but leaves two bits for the next digit.
func (c counter) pairOf(plane func(i int) Op, lo, hi int) (left pair, digit int) {
	if hi-lo == 2 {
		left = pair{c.vector(), c.vector()}
		VMOVUPS(plane(lo), left.first)
		VXORPS(plane(lo+1), left.first, left.differ)
		return left, 0
	}
	a, digit := c.pairOf(plane, lo, (lo+hi)/2)
	sum := c.digits[digit]
	c.addPair(sum, a)
	b, _ := c.pairOf(plane, (lo+hi)/2, hi)
	VXORPS(sum, b.first, b.first)
	VXORPS(b.differ, sum, sum)
	VANDNPS(b.first, b.differ, b.first) // whether the second carry differs from the sum before it
	VXORPS(b.first, a.differ, a.differ)
	return a, digit + 1
}

// addPair adds p to sum, and leaves in p the carry, and whether that differs from the new sum.
func (counter) addPair(sum reg.VecVirtual, p pair) {
	VXORPS(sum, p.first, p.first)
	VXORPS(p.differ, sum, sum)
	VORPS(p.first, p.differ, p.differ)
	VXORPS(sum, p.differ, p.first)
}

// load puts a plane in a register for the adder of AVX-512, which reads it twice.
func (f family) load(plane Op) Op {
	if f.bytes < 64 {
		return plane
	}
	v := f.vector()
	VMOVUPS(plane, v)
	return v
}

// addTwo adds a and b to sum, and returns the carry. It may overwrite a register a.
func (f family) addTwo(sum reg.VecVirtual, a, b Op) Op {
	if f.bytes == 64 {
		VPTERNLOGD(U8(parity), b, a, sum)
		VPTERNLOGD(U8(majorityByParity), b, sum, a)
		return a
	}
	differ, both := f.vector(), f.vector()
	VXORPS(a, sum, differ)
	VANDNPS(sum, differ, both)
	VXORPS(b, differ, sum)
	VANDNPS(differ, sum, differ)
	VORPS(differ, both, both)
	return both
}

// vote sets each bit of c to what most of b, c and a mask have there. The mask, for that digit of a counter, is all 0s or all 1s.
func (f family) vote(mask Mem, digit int, b, c reg.VecVirtual) {
	switch {
	case f.bytes == 64:
		VPTERNLOGD_BCST(U8(majority), mask, b, c)
	case digit < 2:
		either := f.vector()
		VORPS(b, c, either)
		VANDPS(b, c, c)
		VBLENDVPS(f.broadcast(mask), either, c, c)
	default: // the high digits of the queries' limits are alike enough to predict
		either, done := fmt.Sprint("either", digit), fmt.Sprint("voted", digit)
		CMPL(mask, Imm(0))
		JNE(LabelRef(either))
		VANDPS(b, c, c)
		JMP(LabelRef(done))
		Label(either)
		VORPS(b, c, c)
		Label(done)
	}
}
