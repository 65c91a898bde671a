package search

import (
	"math"
	"sort"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Rule lets each query decide from what it has seen how far to look.
//
// Cells are scanned in the order of their nearness D. Let τ be the k-th score so far in the same
// units, and m the mean place in that order of the cells that hold the best codes so far. τ counts as at least
// 0.85 of the first D: rows with close siblings have a tiny τ, and the Reach that they would need is far too great for other queries.
//
//  1. The n-th cell is scanned if D/τ · (n/(m + ½))^0.25 · n^0.06 is below Reach.
//     D/τ goes on where the nearest cells hold little that is wanted, as under a filter or after a topic
//     was removed. n/m goes on while the best codes keep coming from the latest cells, as for a question
//     that is about equally far from many. The last factor stops sooner where each cell has little to give.
//     If re-ranking shows the exact τ to be more than Flattery times that by the codes, τ is raised to match, and the scan goes on.
//
// Codes are re-ranked in the order of their scores, until both of these hold:
//
//  2. The next score, less the codes' bias, is more than Margin standard deviations of their errors above the
//     k-th exact distance. Each query learns the bias and the deviation from the rows that it has re-ranked.
//     Copies of a row all err alike, so the deviation counts as at least Noise·√τ.
//  3. The codes beyond the k-th number at least Patience times the mean of the places by
//     which the codes misranked the nearest rows. Where codes tell nothing, that mean is half
//     of their number, so any Patience above 2 goes on until they tell something again.
//
// Where there are Links, this takes the place of rule 1 after the first few cells:
//
//  4. A row's links are followed if its nearness is below Stride · τ · (τ/D₁₆)^0.25, where τ is for at least ten rows and
//     D₁₆ is the nearness of the 16th cell. The last factor goes further for a query that lies between many cells, as a mean of rows does.
//
// The exponents are those at which a Reach that was calibrated on rows also held for questions,
// blends, differences, noise and filters, on sets of text, SIFT descriptors and pixels.
type Rule struct {
	Zones    Zones
	Reach    ByZone
	Stride   ByZone  // 0 where links are not followed
	Flattery float64 // 0 for any
	Margin   ByZone
	Patience ByZone
	Noise    float64
}

// A query's zone goes by the nearness of its nearest cell. Those that are unlike the rows mostly need stricter rules.
const (
	Near = iota
	Usual
	Far
	Remote
)

// Zones has the ascending borders between the zones.
type Zones [Remote]float64

// ByZone has a number for each zone.
type ByZone [Remote + 1]float64

// Everywhere returns the same number for all zones.
func Everywhere(value float64) ByZone { return ByZone{value, value, value, value} }

// Of returns the zone of a query.
func (z Zones) Of(nearness float64) int { return sort.SearchFloat64s(z[:], nearness) }

// firstCells are scanned before rule 1 is asked.
const firstCells = 4

// growths returns the n^0.25 · n^0.06 of rule 1, for each of so many cells.
func growths(cells int) []float32 {
	growth := make([]float32, cells)
	for i := range growth {
		growth[i] = float32(math.Pow(float64(i+1), 0.31))
	}
	return growth
}

// reachUnit returns the τ · (m + ½)^0.25 of rule 1 for k neighbours. It is infinite while nothing rules out a cell.
func (s *seeker) reachUnit(k int) float64 {
	kth, meanPlace := s.short.standing(s.space, k)
	bound := s.score(s.bound)
	// Where even the k-th product is negative, a short row wins from any cell.
	if least := min(kth, bound); math.IsInf(least, 1) || s.metric == metric.InnerProduct && least >= 0 {
		return math.Inf(1)
	}
	s.kthNearness = s.nearnessAt(kth) + s.flattered
	const leastShare = 0.85
	counted := max(s.kthNearness, leastShare*float64(s.order[0].score()))
	return min(counted, s.nearnessAt(bound)) * math.Sqrt(math.Sqrt(meanPlace+0.5))
}

// surrounding is the place of the cell whose nearness tells how closely the cells crowd around a query.
const surrounding = 16

// strideUnit returns the τ · (τ/D₁₆)^0.25 of rule 4, for a k-th score.
func (s *seeker) strideUnit(kth float32) float64 {
	const leastShare, mostShare = 0.5, 2
	nearness := s.nearnessAt(float64(kth))
	share := nearness / max(float64(s.order[min(surrounding, len(s.order))-1].score()), 1e-30)
	return nearness * math.Sqrt(math.Sqrt(min(max(share, leastShare), mostShare)))
}

// cellsAfterRefining is furtherCells once the exact k-th distance is known.
func (s *seeker) cellsAfterRefining(kth float64) int {
	if !s.job.decides() || s.job.Rule.Flattery == 0 || s.probed == len(s.nearness) {
		return 0
	}
	lacking := s.nearnessAt(s.score(kth))/s.job.Rule.Flattery - s.kthNearness
	if !(lacking > 0) {
		return 0
	}
	s.flattered += lacking
	return s.furtherCells()
}

// furtherCells returns how many cells a seeker should scan next. Under rule 1 they are few
// beside those it has scanned, since τ falls. Otherwise it only doubles them while it lacks rows.
func (s *seeker) furtherCells() int {
	left := len(s.nearness) - s.probed
	if !s.job.decides() {
		if s.hasEnough() {
			return 0
		}
		return min(s.probed, left)
	}
	s.unit = s.reachUnit(s.job.K)
	most, reach, unit := min(2*s.probed+firstCells, left), s.job.Rule.Reach[s.zone], s.unit
	if math.IsInf(unit, 1) || math.IsInf(reach, 1) {
		return most
	}
	beyond := func(place int) bool { return float64(s.order[place].score()*s.growth[place]) >= reach*unit }
	if last := len(s.order) - 1; last < s.probed+most && !beyond(last) {
		s.lineUp(s.probed + most)
	}
	return sort.Search(min(most, len(s.order)-s.probed), func(i int) bool { return beyond(s.probed + i) })
}

// likelyShare returns the share of the cells that rule 1 seems to ask for, if that is large.
func (s *seeker) likelyShare() float64 {
	limit := s.job.Rule.Reach[s.zone] * s.unit / float64(s.growth[len(s.growth)/8])
	return float64(scan.CountUpTo(s.nearness, float32(limit))) / float64(len(s.nearness))
}

// noiseUnit returns that of Noise, as a score, for a k-th score.
func (q *cellQuery) noiseUnit(kth float64) float64 {
	square := q.nearnessAt(kth)
	if q.metric == metric.InnerProduct { // a long row is beyond any nearness, but its code still errs
		square = max(square, 0.05)
	}
	return math.Sqrt(max(square, 1e-30)) / q.perScore()
}
