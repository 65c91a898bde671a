package scan

import (
	"math/bits"
	"slices"
)

// A plan is the steps in which a group of queries adds up planes.
//
// Two queries have about half of their planes in common, and more if they are chosen for it. So queries are
// paired, and the pairs are paired again. A step adds what all queries under it want, and leaves the sums
// in a counter of the unit, from which the steps under it start. The last step of a query tests its totals.
type plan struct {
	size, digits int // the digits are those of a total
	steps        []step
	last         []int32 // the step of each query
	// For each step in turn, the offsets of its planes. They are padded to a multiple of eight with that of the plane of zeros.
	chosen []uint16

	nodes []node
	sets  []uint64 // for each node, a bit for each plane that all its queries want
	level []int32
}

// Offsets in a step count words from the start of a unit.
type step struct {
	masks    [maxDigits + 1]uint32 // the bits of the test, each repeated
	eights   uint16                // its number of planes, over 8
	from, to uint16                // offsets of counters; to is 0 for a query's last step
	query    uint16
	start    int32 // in chosen
	// The distance is origin + sign·total.
	origin, sign int16
}

// A node is a query, or a pair of nodes. The queries come first.
type node struct {
	pair         [2]int32
	origin, sign int16
}

const (
	// sharedLevels is how often nodes are paired. A third time would leave next to nothing in common.
	sharedLevels = 2
	// leastShared is the fewest planes that repay a step.
	leastShared = 16
	// For this many rows to scan, it pays to compare a node with one more partner.
	rowsPerPartner = 2048

	maxSetWords = (maxSlicedSize + 7) / 8
)

// set plans for queries of size bytes that will scan about that many rows.
func (p *plan) set(queries []byte, size, rows int) {
	n := len(queries) / size
	p.size, p.digits = size, max(7, bits.Len(uint(12*size))|1)
	p.steps, p.chosen, p.nodes, p.sets, p.level = p.steps[:0], p.chosen[:0], p.nodes[:0], p.sets[:0], p.level[:0]
	p.last = slices.Grow(p.last[:0], n)[:n]
	for code := range slices.Chunk(queries, size) {
		p.addQuery(code)
	}
	for level := 0; level < sharedLevels && rows >= rowsPerPartner; level++ {
		p.pairUp(rows / rowsPerPartner)
	}
	for _, root := range p.level {
		p.addSteps(root, [maxSetWords]uint64{}, 0)
	}
}

func (p *plan) wanted(node int32) []uint64 {
	words := (p.size + 7) / 8
	return p.sets[int(node)*words:][:words]
}

// addQuery adds a node for the planes of a code's ones or of its zeros, whichever are fewer.
func (p *plan) addQuery(code []byte) {
	length, ones := 8*len(code), 0
	for _, b := range code {
		ones += bits.OnesCount8(b)
	}
	query, flip := node{origin: int16(length + ones), sign: -1}, byte(0)
	if 2*ones > length {
		query, flip = node{origin: int16(ones - length), sign: 1}, 0xff
	}
	for part := range slices.Chunk(code, 8) {
		var word uint64
		for i, b := range part {
			word |= uint64(b^flip) << (8 * i)
		}
		p.sets = append(p.sets, word)
	}
	p.level, p.nodes = append(p.level, int32(len(p.nodes))), append(p.nodes, query)
}

// pairUp replaces the level with its pairs. Each node in turn takes the best of some partners that are left.
func (p *plan) pairUp(partners int) {
	left := p.level
	for p.level = p.level[:0]; len(left) >= 2; left = left[2:] {
		best := 1 + p.mostInCommon(left[0], left[1:min(1+partners, len(left))])
		left[1], left[best] = left[best], left[1]
		other := p.wanted(left[1])
		for i, word := range p.wanted(left[0]) {
			p.sets = append(p.sets, word&other[i])
		}
		p.nodes = append(p.nodes, node{pair: [2]int32(left)})
		p.level = append(p.level, int32(len(p.nodes)-1))
	}
	p.level = append(p.level, left...)
}

func (p *plan) mostInCommon(node int32, partners []int32) (best int) {
	own, sets, most := p.wanted(node), p.sets, 0
	for i, partner := range partners {
		common, other := 0, sets[int(partner)*len(own):][:len(own)]
		for w, word := range own {
			common += bits.OnesCount64(word & other[w])
		}
		if common > most {
			best, most = i, common
		}
	}
	return best
}

// addSteps adds the steps of a node, given the planes that are already in one of the counters.
func (p *plan) addSteps(at int32, added [maxSetWords]uint64, counter int) {
	n, wanted, count := p.nodes[at], p.wanted(at), 0
	for w, word := range wanted {
		count += bits.OnesCount64(word &^ added[w])
	}
	s := step{from: counterOffset(counter), start: int32(len(p.chosen))}
	if int(at) < len(p.last) {
		s.eights, s.query, s.origin, s.sign = p.choose(wanted, &added, count), uint16(at), n.origin, n.sign
		p.last[at], p.steps = int32(len(p.steps)), append(p.steps, s)
		return
	}
	// A few planes beyond a multiple of eight are cheaper to leave to both halves.
	if count = min(count, (count+3)&^7); count > leastShared-8 {
		counter++
		s.eights, s.to = p.choose(wanted, &added, count), counterOffset(counter)
		p.steps = append(p.steps, s)
	}
	for _, half := range n.pair {
		p.addSteps(half, added, counter)
	}
}

// choose lists and adds count of the wanted planes that are not yet added, and returns their eights.
func (p *plan) choose(wanted []uint64, added *[maxSetWords]uint64, count int) uint16 {
	chosen, first, words := p.chosen, unitBytes(0)/8, planeBytes()/8
	end := len(chosen) + count
	for w, word := range wanted {
		for word &^= added[w]; word != 0 && len(chosen) < end; word &= word - 1 {
			chosen = append(chosen, uint16(first+words*(64*w+bits.TrailingZeros64(word))))
		}
		added[w] = wanted[w] &^ word
	}
	p.chosen = append(chosen, make([]uint16, -count&7)...)
	return uint16((count + 7) / 8)
}

func (p *plan) limit(query, limit int) {
	s := &p.steps[p.last[query]]
	test := ^(limit - int(s.origin) + 1)
	if s.sign < 0 {
		test = ^(int(s.origin) - limit) & (1<<p.digits - 1)
	}
	for digit := range s.masks {
		s.masks[digit] = -uint32(test >> digit & 1)
	}
}
