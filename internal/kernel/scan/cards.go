package scan

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// A card is a code that lies by itself, so that it can be read at the cost of a cache line, unlike those in a block.
// It has the code, zeros, and then the number of its cell as a uint16 and its norm as a float32.
const cardUnit, cardTrailer = 32, 6

// CardSize returns the bytes of a card for a code of some bytes.
func CardSize(code int) int { return (code + cardTrailer + cardUnit - 1) &^ (cardUnit - 1) }

// EndCard writes what follows the code.
func EndCard(card []byte, cell int, norm float32) {
	trailer := card[len(card)-cardTrailer:]
	binary.LittleEndian.PutUint16(trailer, uint16(cell))
	binary.LittleEndian.PutUint32(trailer[2:], math.Float32bits(norm))
}

// CardCell returns the number of a card's cell.
func CardCell(card []byte) int { return int(binary.LittleEndian.Uint16(card[len(card)-cardTrailer:])) }

// A CardScorer estimates terms[cell] + Σ weight[l]·(z[l] − ½), plus the norm or over it, with weights that are rounded to bytes.
type CardScorer struct {
	size         int // of a card
	width        int // of the kernel's vectors; 0 if no kernel serves
	rounded      []byte
	planes       [][8]uint64 // without a kernel: for each word of a card, each bit of its weights
	terms        []float32
	offset, step float32
	ratio        bool
}

// Set takes 1 to 2,048 finite weights, and keeps the terms. A cell beyond those counts as the last.
func (q *CardScorer) Set(weights, terms []float32, ratio bool) {
	q.size, q.terms, q.ratio = CardSize((len(weights)+7)/8), terms, ratio
	q.width, q.step, q.rounded = cardWidth(q.size), stepFor(weights, math.MaxInt8), aligned(q.rounded, 8*q.size)
	clear(q.rounded)
	rounded, width, perStep, total := q.rounded, max(q.width, 8), 1/q.step, int32(0)
	for at := 0; 8*at < len(weights); at++ {
		// Each part of a card has a vector of weights for each place in a byte, the lowest first.
		place := at&^(width-1)*8 + at&(width-1) + 7*width
		for _, weight := range weights[8*at : min(8*at+8, len(weights))] {
			whole := int32(weight*perStep+128.5) - 128
			rounded[place] = byte(whole)
			place, total = place-width, total+whole
		}
	}
	q.offset = -q.step * float32(total) / 2
	if q.width == 0 {
		q.setPlanes()
	}
}

func (q *CardScorer) setPlanes() {
	const lowBits = 0x0101010101010101
	q.planes = slices.Grow(q.planes[:0], q.size/8)[:q.size/8]
	clear(q.planes)
	for i := range q.size {
		weights := binary.LittleEndian.Uint64(q.rounded[8*i:])
		for plane := range 8 {
			q.planes[i/8][plane] |= weights >> plane & lowBits << (i % 8)
		}
	}
}

// Append appends the scores of some rows, all of which must have cards.
func (q *CardScorer) Append(scores []float32, cards []byte, rows []uint32) []float32 {
	if n := len(scores); q.width > 0 && len(rows) > 0 {
		scores = slices.Grow(scores, len(rows))[:n+len(rows)]
		q.kernel(scores[n:], cards, rows)
		return scores
	}
	for _, row := range rows {
		card, sum := cards[int(row)*q.size:][:q.size], 0
		for j := range q.planes {
			word, p := binary.LittleEndian.Uint64(card[8*j:]), &q.planes[j]
			sum += bits.OnesCount64(word&p[0]) + bits.OnesCount64(word&p[1])<<1 + bits.OnesCount64(word&p[2])<<2 + bits.OnesCount64(word&p[3])<<3 +
				bits.OnesCount64(word&p[4])<<4 + bits.OnesCount64(word&p[5])<<5 + bits.OnesCount64(word&p[6])<<6 - bits.OnesCount64(word&p[7])<<7
		}
		cell, norm := min(CardCell(card), len(q.terms)-1), math.Float32frombits(binary.LittleEndian.Uint32(card[q.size-4:]))
		score := float32(q.step*float32(sum)) + q.offset + q.terms[cell]
		if q.ratio {
			scores = append(scores, score/norm)
		} else {
			scores = append(scores, score+norm)
		}
	}
	return scores
}
