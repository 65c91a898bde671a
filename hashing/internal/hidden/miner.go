package hidden

import (
	"math/rand/v2"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

const (
	// A neighbour's rank is estimated from this many blocks of codes.
	scannedBlocks = 32
	// A scan stops looking at a distance once it has found this many codes within it.
	enoughRivals = 12
)

// A miner works on one part of a bank at a time.
type miner struct {
	links []dense.Term // what other rows' codes add to the gradient of the row at hand
	// A link acts on the row at its other end too, which has to wait for its turn. So the miner
	// keeps an outbox for each part, and collects an inbox from each miner.
	outboxes, inboxes [][]dense.Term

	query   scan.Hamming
	hits    scan.Hits
	rivals  []rival
	answers []int32
	apart   []int // the distances of a row's neighbours
	// By distance: the rivals found, the share of all rows that each stands for, their product, and a rival's push.
	found               []int
	each, share, pushes []float32
}

type rival struct{ row, distance int }

func newMiners(b *bank, count int) []*miner {
	miners, n := make([]*miner, count), b.bits+1
	for i := range miners {
		miners[i] = &miner{
			outboxes: make([][]dense.Term, b.parts), inboxes: make([][]dense.Term, count),
			found: make([]int, n), each: make([]float32, n), share: make([]float32, n), pushes: make([]float32, n),
		}
	}
	return miners
}

// collect takes over what the miners have sent to a part, while none of them is at work.
func (m *miner) collect(miners []*miner, part int) {
	for i, from := range miners {
		m.inboxes[i], from.outboxes[part] = from.outboxes[part], m.inboxes[i][:0]
	}
}

// mine sets g to the gradient for the rows of the part that was last collected.
func (m *miner) mine(g dense.Matrix, b *bank, part int, random *rand.Rand) {
	first, end := b.span(part)
	for row := first; row < end; row++ {
		m.apart = m.apart[:0]
		farthest := 0
		m.answers = b.answers(m.answers[:0], row, random)
		for _, j := range m.answers {
			d := b.distance(row, int(j))
			m.apart, farthest = append(m.apart, d), max(farthest, d)
		}
		limit := min(b.bits, farthest+b.reach)
		m.findRivals(b, row, limit, random)
		m.weigh(b, row, limit)
		clear(dense.Row(g, row-first))
		dense.AddSigns(g, first, b.codes, b.stride(), m.links)
		for _, l := range m.links {
			to := &m.outboxes[int64(l.Code)*int64(b.parts)/int64(b.rows)]
			*to = append(*to, dense.Term{Row: l.Code, Code: l.Row, Weight: l.Weight})
		}
	}
	for _, inbox := range m.inboxes {
		dense.AddSigns(g, first, b.codes, b.stride(), inbox)
	}
}

// findRivals scans from a random place with a limit that falls as codes are found. So
// it finds about as many for each doubling of the rank, which is what the logarithm needs.
func (m *miner) findRivals(b *bank, row, limit int, random *rand.Rand) {
	m.rivals = m.rivals[:0]
	clear(m.found[:limit+1])
	m.query.Set(b.code(row)[:b.size])
	blockSize, blocks := b.size*scan.BlockRows, scan.WholeBlocks(b.rows)/scan.BlockRows
	first, count, within := random.IntN(blocks), min(blocks, b.scanned), 0
	for done := 0; done < count && limit >= 0; {
		from := (first + done) % blocks
		to := min(blocks, from+count-done)
		skipped := m.query.Next(b.blocks[from*blockSize:to*blockSize], uint16(limit), &m.hits)
		if skipped < 0 {
			done += to - from
			continue
		}
		done += skipped
		for lane := m.hits.Lanes.Pop(); lane < scan.BlockRows; lane = m.hits.Lanes.Pop() {
			other, d := (from+skipped)*scan.BlockRows+lane, int(m.hits.Sums[lane])
			if d > limit || !b.rival(row, other) {
				continue
			}
			m.rivals = append(m.rivals, rival{other, d})
			m.found[d]++
			for within++; within >= enoughRivals; limit-- {
				m.each[limit] = 1 / float32(done*scan.BlockRows+lane+1)
				within -= m.found[limit]
			}
		}
		done++
	}
	for ; limit >= 0; limit-- {
		m.each[limit] = 1 / float32(min(b.rows, count*scan.BlockRows))
	}
}

// weigh sets the links to a row's neighbours, which pull, and to its rivals, which push.
func (m *miner) weigh(b *bank, row, limit int) {
	m.links = m.links[:0]
	least := limit
	for _, r := range m.rivals {
		least = min(least, r.distance)
	}
	share, pushes := m.share[least:limit+1], m.pushes[least:limit+1]
	for i := range share {
		share[i], pushes[i] = float32(m.found[least+i])*m.each[least+i], 0
	}
	weight := float32(1)
	if b.isQuery(row) {
		weight = b.queryWeight / float32(len(m.answers))
	}
	for i, j := range m.answers {
		at := b.bits - m.apart[i] + least
		slope := b.slope[at:][:len(share)]
		scale := weight / (b.good + dense.Dot(share, b.step[at:][:len(share)]))
		dense.Axpy(pushes, scale, slope)
		m.links = append(m.links, dense.Term{Row: int32(row), Code: j, Weight: -scale * dense.Dot(share, slope)})
	}
	for _, r := range m.rivals {
		m.links = append(m.links, dense.Term{Row: int32(row), Code: int32(r.row), Weight: m.pushes[r.distance] * m.each[r.distance]})
	}
}
