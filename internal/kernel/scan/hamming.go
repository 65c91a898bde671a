package scan

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Hamming is a code prepared for counting the bits in which others differ from it.
type Hamming struct {
	repeated []uint32       // each byte four times, ready to be broadcast
	tables   []table[uint8] // for processors that cannot count bits in vectors
}

// differingBits[a][b] is the Hamming distance of two four-bit numbers.
var differingBits = func() (d [16][16]uint8) {
	for a := range d {
		for b := range d[a] {
			d[a][b] = uint8(bits.OnesCount(uint(a ^ b)))
		}
	}
	return d
}()

// Set makes code, of 1 to 256 bytes, the query.
func (q *Hamming) Set(code []byte) {
	q.repeated = slices.Grow(q.repeated[:0], len(code))
	q.tables = slices.Grow(q.tables[:0], len(code))
	for _, b := range code {
		q.repeated = append(q.repeated, uint32(b)*0x01010101)
		q.tables = append(q.tables, table[uint8]{differingBits[b&15], differingBits[b>>4]})
	}
}

// Next finds the first of the blocks that holds a code at most limit bits from
// the query, and returns its number, or -1. The distances go to hits.Sums.
func (q *Hamming) Next(blocks []byte, limit uint16, hits *Hits) int {
	count := len(blocks) / (len(q.tables) * BlockRows)
	if count == 0 {
		return -1
	}
	if block := q.next(blocks, count, limit, hits); block < count {
		return block
	}
	return -1
}

// columnsPerByte is how many columns' bit counts one byte can add up.
const columnsPerByte = 31

// nextGo is the kernels' twin. Like them it returns count if it finds nothing.
func (q *Hamming) nextGo(blocks []byte, count int, limit uint16, hits *Hits) int {
	for block := range count {
		q.sumGo(blocks[block*len(q.repeated)*BlockRows:], &hits.Sums)
		if hits.selectSums(limit) {
			return block
		}
	}
	return count
}

// sumGo treats a uint64 as a vector of eight bytes.
func (q *Hamming) sumGo(block []byte, sums *[BlockRows]uint16) {
	const ones, evenBytes = 0x0101010101010101, 0x00ff00ff00ff00ff
	for at := 0; at < BlockRows; at += 8 {
		var even, odd uint64
		for first := 0; first < len(q.repeated); first += columnsPerByte {
			var counts uint64
			for column := first; column < min(first+columnsPerByte, len(q.repeated)); column++ {
				x := binary.LittleEndian.Uint64(block[column*BlockRows+at:]) ^ uint64(q.repeated[column])*(1<<32+1)
				x -= x >> 1 & (0x55 * ones)
				x = x&(0x33*ones) + x>>2&(0x33*ones)
				counts += (x + x>>4) & (0x0f * ones)
			}
			even += counts & evenBytes
			odd += counts >> 8 & evenBytes
		}
		lane := at&64 | at&63>>1
		for i := range 4 {
			sums[lane+i], sums[lane+32+i] = uint16(even>>(16*i)), uint16(odd>>(16*i))
		}
	}
}

// selectSums sets Lanes to those whose sum is at most limit, and reports whether there are any.
func (h *Hits) selectSums(limit uint16) bool {
	h.Lanes = Lanes{}
	for lane, sum := range &h.Sums {
		if sum <= limit {
			h.Lanes.add(lane)
		}
	}
	return h.Lanes != Lanes{}
}
