package search

import (
	"math"
	"math/bits"
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// A seeker gathers the best codes for one query from the lists that it is shown, in
// any order. It ranks them by their exact distances, or by the sieve's estimates.
type seeker struct {
	cellQuery
	job    *job
	exact  bool
	tables []*scan.Linear // by region; nil until one is needed
	seen   int            // rows so far

	nearness  []float32 // of each cell
	bound     float64   // the distance beyond which no row matters
	cells     []key     // those to scan next, in order
	probed    int       // the cells so far, with those
	ratioRule float64   // the Ratio that it goes by
	farthest  key       // of them

	best  collector // if it does not refine
	short shortlist // if it does
	space *pickingSpace
}

func (s *seeker) start(j *job, space *pickingSpace) {
	var tooClose bool
	s.nearness, tooClose = s.measureCells(s.nearness)
	s.job, s.space, s.exact = j, space, tooClose || !j.refines()
	s.seen, s.probed, s.bound = 0, 0, math.Inf(1)
	s.best = collector{k: j.K, filter: j.Filter, limit: j.Radius, kept: s.best.kept[:0]}
	resize(&s.tables, len(s.decoders))
}

// take sets the cells to scan next, which are in order.
func (s *seeker) take(cells []key) {
	s.cells = append(s.cells[:0], cells...)
	if len(cells) == 0 {
		return
	}
	s.probed += len(cells)
	s.farthest = cells[len(cells)-1]
}

// scan looks at a tile of l. The table's constant is the term of l's cell.
func (s *seeker) scan(tile *scan.Tile, l *List, table *scan.Linear) {
	switch {
	case !s.job.refines():
		s.scanForNearest(tile, l, table)
	case s.exact:
		s.scanExactly(tile, l, table)
	default:
		s.scanRoughly(tile, l, table)
	}
}

func (s *seeker) scanExactly(tile *scan.Tile, l *List, table *scan.Linear) {
	for _, hit := range table.Pass(tile, s.room(table, float64(math.Nextafter32(float32(s.short.limit), float32(math.Inf(1)))))) {
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			at := hit.Row + bits.TrailingZeros64(lanes)
			s.short.add(float32(s.exactScore(table, l, at)), l, at)
		}
	}
	s.short.tidy(s.space)
}

func (s *seeker) scanForNearest(tile *scan.Tile, l *List, table *scan.Linear) {
	room := s.room(table, s.score(s.best.limit))
	hits := table.Pass(tile, room)
	for i := range hits {
		hit := &hits[i]
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros64(lanes) % scan.RunRows
			if at := hit.Row + lane; room.Admits(hit.Sums[lane], l.Norms[at]) && s.offer(l.Rows[at], s.distance(table, l, at)) {
				room = s.room(table, s.score(s.best.limit))
			}
		}
	}
}

// offer reports whether the row was near enough to be considered.
func (s *seeker) offer(row uint32, distance float64) bool {
	if !(distance <= s.best.limit) {
		return false
	}
	s.best.consider(Neighbor{Row: int(row), ID: s.job.shelf.ID(int(row)), Distance: distance}, scan.BlockRows)
	return true
}

func (s *seeker) scanRoughly(tile *scan.Tile, l *List, table *scan.Linear) {
	hits := table.Pass(tile, table.ForEstimates(s.room(table, s.short.limit)))
	if len(hits) == 0 {
		return
	}
	first, step := table.Estimator()
	offset, perSum, ratio, list := float32(first), float32(step), s.ratio, s.short.enter(l)
	n, most := len(s.short.scores), len(s.short.scores)+len(hits)*scan.RunRows
	scores := slices.Grow(s.short.scores, most-n)[:most]
	places := slices.Grow(s.short.places, most-n)[:most]
	for i := range hits {
		hit := &hits[i]
		norms := (*[scan.RunRows]float32)(l.Norms[hit.Row:])
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros64(lanes) & (scan.RunRows - 1)
			estimate := offset + perSum*float32(hit.Sums[lane])
			if ratio {
				estimate /= norms[lane]
			} else {
				estimate += norms[lane]
			}
			scores[n], places[n] = estimate, place{list, uint32(hit.Row + lane)}
			n++
		}
	}
	s.short.scores, s.short.places = scores[:n], places[:n]
	s.short.tidy(s.space)
}

// takeZeros considers rows that are zero vectors.
func (s *seeker) takeZeros(l *List) {
	score := float32((s.ofZero - s.base) / s.slope)
	for i, row := range l.Rows {
		if !s.job.refines() {
			if !s.offer(row, s.ofZero) {
				return
			}
			continue
		}
		if float64(score) > s.short.limit {
			return
		}
		s.short.add(score, l, i)
		s.short.tidy(s.space)
	}
}

// kth returns the k-th score so far, or infinity while there are fewer.
func (s *seeker) kth() float64 {
	if s.job.refines() {
		return float64(s.short.kth(s.space))
	}
	if len(s.best.kept) < s.best.k {
		return math.Inf(1)
	}
	return s.score(s.best.worst.Distance)
}

// finish lets go of the job and its lists.
func (s *seeker) finish() {
	clear(s.short.lists)
	s.job, s.short.job, s.best.filter = nil, nil, nil
}
