package dedup

import (
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/parallel"
)

// A tile of codes stays in the cache while all the later codes scan it.
const (
	tileBytes     = 64 << 10
	leastTileRows = 1024
)

func (j *job) tileRows() int { return max(tileBytes/j.size, leastTileRows) }

// scan compares all pairs on the vector kernel, but for those that it knows to be in one group.
func (l *linker[C]) scan(set []item[C], m *meter) {
	n := float64(len(set))
	_ = parallel.ForContext(l.ctx, len(set), l.tileRows(), func(lo, hi int) {
		w := l.borrow()
		defer l.spaces.Put(w)
		if !l.united(set[lo:]) {
			if l.scanWithin(&w.tile, set[lo:hi]); len(set)-hi >= leastTileRows && w.tile.sparse() {
				l.scanTogether(&w.tile, set[lo:hi], set[hi:])
			} else {
				l.scanAcross(&w.tile, set[lo:hi], set[hi:])
			}
		}
		m.add(float64(hi-lo) * (2*n - float64(lo+hi)) / (n * n))
	})
}

// A tile is codes in the kernel's layout.
type tile struct {
	size   int
	blocks []byte
	query  scan.Hamming
	hits   scan.Hits
	codes  []byte // of the queries
	group  scan.BitGroup

	unseen, near []int
	seen         []int // the codes, group by group
	ends         []int // for each of seen, where its group ends
}

func (t *tile) put(at int, code []byte) {
	scan.Put(t.blocks[at/scan.BlockRows*scan.BlockRows*t.size:], at%scan.BlockRows, code)
}

// nextBlock returns the start of the first block, from that of lo up to row hi,
// that holds codes near the query, or hi if there is none. They are t.hits.Lanes.
func (t *tile) nextBlock(lo, hi, radius int) int {
	lo -= lo % scan.BlockRows
	skipped := t.query.Next(t.blocks[lo*t.size:scan.WholeBlocks(hi)*t.size], uint16(radius), &t.hits)
	if skipped < 0 {
		return hi
	}
	return lo + skipped*scan.BlockRows
}

// sparse reports whether the codes that scanWithin has just grouped have at most one partner on average.
func (t *tile) sparse() bool {
	pairs := 0
	for at, end := range t.ends {
		pairs += end - at - 1
	}
	return 2*pairs <= len(t.ends)
}

// scanWithin is a breadth-first search. A code leaves the tile once it is found,
// so there are fewer hits than codes, however many pairs are near.
func (l *linker[C]) scanWithin(t *tile, set []item[C]) {
	t.size, t.blocks = l.size, resized(t.blocks, scan.WholeBlocks(len(set))*l.size)
	t.unseen, t.ends, t.seen = resized(t.unseen, len(set)), t.ends[:0], t.seen[:0]
	for i := range set {
		t.unseen[i] = i
		t.put(i, bytesOf(&set[i].code, l.size))
	}
	left := len(set)
	take := func(at int) {
		t.seen = append(t.seen, t.unseen[at])
		if left--; at < left {
			t.unseen[at] = t.unseen[left]
			t.put(at, bytesOf(&set[t.unseen[at]].code, l.size))
		}
	}
	for head := range set {
		if head == len(t.seen) {
			take(left - 1)
		}
		query := &set[t.seen[head]]
		t.query.Set(bytesOf(&query.code, l.size))
		t.near = t.near[:0]
		for block := 0; block < left; block += scan.BlockRows {
			block = t.nextBlock(block, left, l.radius)
			for lane := t.hits.Lanes.Pop(); lane < min(scan.BlockRows, left-block); lane = t.hits.Lanes.Pop() {
				t.near = append(t.near, block+lane)
			}
		}
		for i := len(t.near) - 1; i >= 0; i-- { // from the back, as take moves the last code
			l.forest.unite(query.row, set[t.unseen[t.near[i]]].row)
			take(t.near[i])
		}
		for head+1 == len(t.seen) && len(t.ends) < len(t.seen) {
			t.ends = append(t.ends, len(t.seen))
		}
	}
}

// scanAcross compares later codes with a set that scanWithin has just grouped.
// After a hit, a query skips the rest of that group.
func (l *linker[C]) scanAcross(t *tile, set, later []item[C]) {
	if len(later) == 0 {
		return
	}
	for at, i := range t.seen {
		t.put(at, bytesOf(&set[i].code, l.size))
	}
	for i := range later {
		if i%pieceCodes == 0 && l.ctx.Err() != nil {
			return
		}
		t.query.Set(bytesOf(&later[i].code, l.size))
		for from := 0; from < len(set); {
			block := t.nextBlock(from, len(set), l.radius)
			end := min(block+scan.BlockRows, len(set))
			for at := block + t.hits.Lanes.Pop(); at < end && from < end; at = block + t.hits.Lanes.Pop() {
				if at >= from {
					l.forest.unite(later[i].row, set[t.seen[at]].row)
					from = t.ends[at]
				}
			}
			from = max(from, end)
		}
	}
}

// scanTogether compares later codes with a set whose codes are all queries at once. That
// is quicker than scanAcross for a pair, but it visits every near pair, so those should be few.
func (l *linker[C]) scanTogether(t *tile, set, later []item[C]) {
	t.codes = t.codes[:0]
	for i := range set {
		t.codes = append(t.codes, bytesOf(&set[i].code, l.size)...)
	}
	t.group.Set(t.codes, l.size, len(later))
	for i := range set {
		t.group.Limit(i, l.radius)
	}
	rows := scan.BitTileRows(l.size)
	t.blocks = resized(t.blocks, rows*l.size)
	for piece := range slices.Chunk(later, rows) {
		if l.ctx.Err() != nil {
			return
		}
		for i := range piece {
			t.put(i, bytesOf(&piece[i].code, l.size))
		}
		t.group.Scan(t.blocks, len(piece), func(matches []scan.Match) {
			for _, m := range matches {
				l.forest.unite(set[m.Query].row, piece[m.Row].row)
			}
		})
	}
}
