package search

import (
	"math"
	"math/bits"

	"github.com/bahash/bahash/hashing/internal/cells"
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

	nearness    []float32 // of each cell
	order       []key     // the nearest cells, in order
	scanned     int       // of those
	probed      int       // with the ones to scan next
	zone        int       // of the job's rule
	done        bool      // the links have given all that it needs
	unit        float64   // its latest reachUnit
	kthNearness float64   // the τ in that
	flattered   float64   // what was added to the codes' τ for it
	bound       float64   // the distance beyond which no row matters

	best  collector // if it does not refine
	short shortlist // if it does, or decides
	space *pickingSpace
}

func (s *seeker) start(g *geometry, j *job, query []float32, space *pickingSpace) error {
	s.job, s.space, s.exact = j, space, !j.refines
	err := s.set(g, query, s.exact)
	if err != nil {
		return err
	}
	var tooClose bool
	s.nearness, tooClose = s.measureCells(s.nearness)
	if tooClose && !s.exact && g.model.Axes.Rows > 0 {
		_ = s.set(g, query, true) // the query is the same
		s.nearness, _ = s.measureCells(s.nearness)
	}
	s.exact = s.exact || tooClose
	s.seen, s.order, s.scanned, s.probed, s.bound = 0, s.order[:0], 0, 0, math.Inf(1)
	s.flattered = 0
	s.best = collector{k: j.wanted(Usual), filter: j.Filter, limit: j.Radius, kept: s.best.kept[:0]}
	resize(&s.tables, len(s.decoders))
	return nil
}

// lineUp puts at least the n nearest cells in order, and some more that may be needed.
func (s *seeker) lineUp(n int) {
	if n <= len(s.order) {
		return
	}
	if s.job.Links != nil && len(s.order) == 0 {
		n = max(n, surrounding)
	} else if s.job.decides() {
		n = max(n, 16+len(s.nearness)/64)
	}
	more := s.space.least(s.nearness, min(n, len(s.nearness)))
	if len(s.order) > 0 {
		more = after(more, s.order[len(s.order)-1])
	}
	s.order = append(s.order, s.space.sort(more)...)
}

// take makes the next n cells those to scan.
func (s *seeker) take(n int) {
	s.scanned, s.probed = s.probed, min(s.probed+n, len(s.nearness))
	s.lineUp(s.probed)
}

// pending returns the number of cells to scan.
func (s *seeker) pending() int { return s.probed - s.scanned }

// scan looks at a tile of l, by exact scores. The table's constant is the term of l's cell.
func (s *seeker) scan(tile *scan.Tile, l rankedList, table *scan.Linear) {
	if s.job.refines {
		s.scanExactly(tile, l, table)
	} else {
		s.scanForNearest(tile, l, table)
	}
}

func (s *seeker) scanExactly(tile *scan.Tile, l rankedList, table *scan.Linear) {
	for _, hit := range table.Pass(tile, s.room(table, float64(math.Nextafter32(float32(s.short.limit), float32(math.Inf(1)))))) {
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			at := hit.Row + bits.TrailingZeros64(lanes)
			s.short.add(float32(s.exactScore(table, l.List, at)), l, at)
		}
	}
	s.short.tidy(s.space)
}

func (s *seeker) scanForNearest(tile *scan.Tile, l rankedList, table *scan.Linear) {
	room := s.room(table, s.score(s.best.limit))
	hits := table.Pass(tile, room)
	for i := range hits {
		hit := &hits[i]
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros64(lanes) % scan.RunRows
			at := hit.Row + lane
			if room.Admits(hit.Sums[lane], l.Norms[at]) && s.offer(l, at, s.distance(table, l.List, at)) {
				room = s.room(table, s.score(s.best.limit))
			}
		}
	}
}

// offer reports whether the row was near enough to be considered.
func (s *seeker) offer(l rankedList, at int, distance float64) bool {
	if !(distance <= s.best.limit) {
		return false
	}
	row := int(l.Rows[at])
	s.best.consider(Neighbor{Row: row, ID: s.job.shelf.ID(row), Distance: distance}, scan.BlockRows)
	if s.job.decides() {
		s.short.add(float32(s.score(distance)), l, at)
		s.short.tidy(s.space)
	}
	return true
}

// takeZeros considers the rows that are zero vectors.
func (s *seeker) takeZeros() {
	l := rankedList{List: s.job.shelf.List(cells.ZeroVector)}
	score := float32((s.ofZero - s.base) / s.slope)
	for i := range l.Rows {
		if !s.job.refines {
			if !s.offer(l, i, s.ofZero) {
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

// hasEnough reports whether it has found as many rows as the job wants.
func (s *seeker) hasEnough() bool {
	if !s.job.refines {
		return len(s.best.kept) == s.best.k
	}
	s.short.trim(s.space)
	return len(s.short.Scores) >= s.job.K
}
