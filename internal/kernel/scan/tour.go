package scan

import (
	"math"
	"math/bits"
	"slices"
	"unsafe"
)

// Estimates is codes' likely scores, and where each of the codes lies.
type Estimates struct {
	Scores []float32
	Places []Place
}

// A Place is a number that the caller gave to a list, and a row of that.
type Place struct{ List, Index uint32 }

// grow makes room for n more.
func (e *Estimates) grow(n int) {
	e.Scores, e.Places = slices.Grow(e.Scores, n), slices.Grow(e.Places, n)
}

// A Tour takes one query through many lists, and keeps the codes whose estimates are low. Where a kernel
// serves, it takes all the lists in one call, and fetches each from memory while it scans the one before.
type Tour struct {
	size    int // of a code
	stops   []stop
	cursors [2]cursor // where it scans, and where it fetches; set once it has begun
	begun   bool
	tile    Tile // where no kernel serves
}

// A stop has the layout that the kernel expects. Those without tables mark the end.
type stop struct {
	blocks       *byte
	norms        *float32
	tables       *table[uint8]
	rows         int
	offset, step float32
	list         uint64
	sieve        *Sieve
	_            [8]byte
}

type cursor struct{ stop, row int }

// Add appends a list of some rows, at least one. The sieve's constant may change afterwards, but not its weights.
func (t *Tour) Add(q *Sieve, blocks []byte, norms []float32, rows int, list uint32) {
	end := WholeBlocks(rows)
	_, _ = blocks[end*q.size-1], norms[end-1]
	t.size = q.size
	t.stops = append(t.stops, stop{
		blocks: &blocks[0], norms: &norms[0], tables: &q.tables[0], rows: rows,
		offset: float32(q.least - q.bias*q.step), step: float32(q.step), list: uint64(list), sieve: q,
	})
}

// Go appends the estimates up to limit, until e has at least most. They are of the scores that RatioRoom describes
// if ratio is set. It reports whether there is more to scan. If not, t is empty.
func (t *Tour) Go(e *Estimates, most int, limit float32, ratio bool) bool {
	if len(t.stops) == 0 {
		return false
	}
	if !t.begun {
		t.begin()
	}
	if t.stops[0].sieve.averaged {
		const mostAtOnce = 4096 // which keeps a great most from taking memory
		n := len(e.Scores)
		most = min(most, n+mostAtOnce)
		e.grow(max(most-n, 0) + 2*RunRows)
		n = t.kernel(unsafe.SliceData(e.Scores), unsafe.SliceData(e.Places), n, most, limit, ratio)
		e.Scores, e.Places = e.Scores[:n], e.Places[:n]
	} else {
		t.passOnce(e, limit, ratio)
	}
	if t.stops[t.cursors[0].stop].tables != nil {
		return true
	}
	clear(t.stops) // lets the lists go
	t.stops, t.begun = t.stops[:0], false
	return false
}

// begin sets the second cursor ahead, fetches the blocks up to there, and ends the stops with enough empty ones for the second cursor.
func (t *Tour) begin() {
	const bytesAhead = 192 // of each row of a run
	distance := max(bytesAhead/t.size, 1)
	last := t.stops[len(t.stops)-1]
	for range distance + 1 {
		t.stops = append(t.stops, stop{blocks: last.blocks, norms: last.norms})
	}
	var ahead cursor
	for range distance {
		if s := &t.stops[ahead.stop]; s.rows > 0 && ahead.row%BlockRows == 0 {
			Prefetch(unsafe.Slice(s.blocks, WholeBlocks(s.rows)*t.size)[ahead.row*t.size:][:BlockRows*t.size])
		}
		ahead.row += RunRows
		if ahead.row >= t.stops[ahead.stop].rows {
			ahead = cursor{stop: ahead.stop + 1}
		}
	}
	t.cursors, t.begun = [2]cursor{{}, ahead}, true
}

// passOnce takes the tour a few blocks further, by the sieve's own pass.
func (t *Tour) passOnce(e *Estimates, limit float32, ratio bool) {
	const mostRows = 8 * BlockRows
	at := &t.cursors[0]
	s := &t.stops[at.stop]
	lanes, hi := WholeBlocks(s.rows), min(at.row+mostRows, s.rows)
	norms := unsafe.Slice(s.norms, lanes)
	t.tile.Set(unsafe.Slice(s.blocks, lanes*t.size), norms, t.size, at.row, hi, nil, 1)
	// A room has a step to spare, for rounding.
	room := Room{most: math.Inf(1)}
	if scale := s.sieve.scale; !ratio {
		room = Room{(float64(limit)-float64(s.offset))*scale*(1+0x1p-20) + 1, scale}
	} else if limit < 0 {
		room = Room{-float64(s.offset)*scale*(1+0x1p-20) + 1, min(-float64(limit)*scale, 0x1p60)}
	}
	for _, hit := range s.sieve.Pass(&t.tile, room) {
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros64(lanes)
			estimate := s.offset + float32(s.step*float32(hit.Sums[lane]))
			if ratio {
				estimate /= norms[hit.Row+lane]
			} else {
				estimate += norms[hit.Row+lane]
			}
			if estimate <= limit {
				e.Scores, e.Places = append(e.Scores, estimate), append(e.Places, Place{uint32(s.list), uint32(hit.Row + lane)})
			}
		}
	}
	at.row = hi
	if hi == s.rows {
		*at = cursor{stop: at.stop + 1}
	}
}
