package search

import (
	"math"
	"slices"
	"sort"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Rule lets each query decide from what it has seen how far to look.
//
// Let D be a cell's nearness and D₁ the least, τ the k-th score so far in the same units, and σ the
// spread of the scores within the query's nearest cells. Cells are scanned in the order
// of D, until both of these hold:
//
//  1. τ/D of the next cell, the n-th, is at most Ratio·n^0.1. This goes on where the nearest cells
//     hold little that is wanted, as under a filter, or after a topic was removed. With n it
//     grows harder to meet, since a query that needs many cells finds few rows in each.
//  2. D − D₁ is more than Gap·σ^0.7·D₁^0.3, and more than LeastGap·σ. This goes on for a query that is
//     about equally far from many cells. The codes show less of σ the farther a query is from the
//     rows, for which D₁ makes up.
//
// Rules that hold on average for rows miss more for a query that is unlike them. One shows itself by its
// closeness: how much farther the rows of its nearest cells are than their centres. Outside Usual it goes by Unusual.
//
// Codes are re-ranked in the order of their scores, until both of these hold:
//
//  3. The next score, less the codes' bias, is more than Margin standard deviations of their errors above the
//     k-th exact distance. Each query learns the bias and the deviation from the rows that it has re-ranked.
//     Copies of a row all err alike, so the deviation counts as at least Noise·√τ.
//  4. The codes beyond the k-th number at least Patience times the mean of the places by
//     which the codes misranked the nearest rows. Where codes tell nothing, that mean is half
//     of their number, so any Patience above 2 goes on until they tell something again.
//
// The exponents are those at which rules that were calibrated on rows also held for questions,
// blends and noise, on sets of text, SIFT descriptors and pixels.
type Rule struct {
	Ratio    float64 `json:"ratio"`
	Gap      float64 `json:"gap"`
	LeastGap float64 `json:"-"`
	Margin   float64 `json:"-"`
	Noise    float64 `json:"-"`
	Patience float64 `json:"-"`

	Usual   [2]float64 `json:"-"` // the least and the greatest closeness
	Unusual *Rule      `json:"-"` // for cells; may be nil
}

// σ is measured on the first rows of the nearest cells.
const spreadCells, spreadRows = 4, 24

// surroundings is what a query's nearest cells tell of it.
type surroundings struct {
	least, spread float64 // D₁ and σ
	gapUnit       float64
	closeness     float64
}

func (w *walker) survey(s *seeker) surroundings {
	nearest := w.pick(s.nearness, min(spreadCells, len(s.nearness)))
	var squares, freedom, ofRows, ofCentres float64
	for _, cell := range nearest {
		list := w.job.shelf.List(cell.number())
		if rows := min(len(list.Rows), spreadRows); rows > 1 {
			mean, scatter := w.scatter(s, cell, list, rows)
			squares += scatter
			freedom += float64(rows - 1)
			ofRows += float64(rows) * s.nearnessAt(mean)
			ofCentres += float64(rows) * float64(cell.score())
		}
	}
	least := float64(nearest[0].score())
	// Cells of equal rows have no spread, which must not rule out all others.
	leastSpread := (float64(nearest[len(nearest)-1].score()) - least) / 8
	// For a query that is short beside the sphere, the lengths that the codes leave out matter more than any cell.
	unseen := 2 * s.lengths.Spread / s.slope
	spread := max(math.Sqrt(squares/max(freedom, 1)+unseen*unseen)*s.perScore(), leastSpread, 1e-30)
	if math.IsNaN(spread) {
		spread = math.MaxFloat32
	}
	unit := spread * math.Exp(0.3*math.Log(max(least/spread, 1)))
	return surroundings{least, spread, unit, ofRows / max(ofCentres, 1e-30)}
}

// noiseUnit returns that of Noise, as a score, for a k-th score.
func (q *cellQuery) noiseUnit(kth float64) float64 {
	square := kth + q.base/q.slope
	if q.ratio {
		square = q.nearnessAt(kth)
	}
	if q.metric == metric.InnerProduct { // a long row is beyond any nearness, but its code still errs
		square = max(square, 0.05)
	}
	return math.Sqrt(max(square, 1e-30)) / q.perScore()
}

// scatter returns the mean score of a list's first rows, and the sum of their squared deviations.
func (w *walker) scatter(s *seeker, cell key, list *List, rows int) (mean, squares float64) {
	table := w.table(s, cell)
	offset, step := table.Estimator()
	w.tile.Set(list.Blocks, list.Norms, w.size, 0, rows, nil, 1)
	hits := table.Pass(&w.tile, s.room(table, math.Inf(1)))
	if len(hits) == 0 {
		return 0, 0
	}
	var sum float64
	for lane, norm := range list.Norms[:rows] {
		score := float32(offset) + float32(step)*float32(hits[0].Sums[lane%scan.RunRows])
		if s.ratio {
			score /= norm
		} else {
			score += norm
		}
		sum += float64(score)
		squares += float64(score) * float64(score)
	}
	return sum / float64(rows), max(0, squares-sum*sum/float64(rows))
}

// firstCells returns the cells that rule 2 asks for, in order.
func (w *walker) firstCells(s *seeker) []key {
	rule, around := w.job.Rule, w.survey(s)
	if rule.Unusual != nil && !(rule.Usual[0] <= around.closeness && around.closeness <= rule.Usual[1]) {
		rule = rule.Unusual
	}
	s.ratioRule = rule.Ratio
	cells := w.upTo(s.nearness, float32(around.least+max(rule.Gap*around.gapUnit, rule.LeastGap*around.spread)))
	w.sort(cells)
	return cells
}

// hardening returns the n^0.1 of rule 1.
func hardening(n int) float64 { return math.Exp(0.1 * math.Log(float64(n))) }

// furtherCells returns the cells that a seeker should scan next, in order. They are none
// once it has found enough rows and rule 1 holds. They are few beside those it has scanned, since τ falls.
func (w *walker) furtherCells(s *seeker) []key {
	if s.probed == len(s.nearness) {
		return nil
	}
	kth := s.kth()
	if !math.IsInf(kth, 1) && !w.job.decides() {
		return nil
	}
	most, first := s.probed, math.Inf(1)
	kth = min(kth, s.score(s.bound))
	// Where even the k-th product is negative, a short row wins from any cell.
	anywhere := s.metric == metric.InnerProduct && kth >= 0
	if w.job.decides() && s.ratioRule > 0 && !anywhere {
		most, first = 3*s.probed+4, s.nearnessAt(kth)/s.ratioRule
	}
	limit := func(n int) float32 { return float32(first / hardening(s.probed+n)) }
	if limit(1) < s.farthest.score() {
		return nil
	}
	cells := slices.DeleteFunc(w.upTo(s.nearness, limit(1)), func(cell key) bool { return cell <= s.farthest })
	if len(cells) > 2*most {
		selectLeast(cells, most)
		cells = cells[:most]
	}
	w.sort(cells)
	cells = cells[:min(len(cells), most)]
	return cells[:sort.Search(len(cells), func(i int) bool { return cells[i].score() > limit(i+1) })]
}

// pick returns the keys of the n least scores, in order.
func (p *pickingSpace) pick(nearness []float32, n int) []key {
	const few = 16
	if n <= few {
		return p.pickFew(nearness, n)
	}
	_, p.places = bound(p.places, nearness, n)
	cells := p.placed(nearness)
	p.sort(cells)
	return cells[:n]
}

// pickFew is pick by one pass, which soon skips nearly all scores.
func (p *pickingSpace) pickFew(scores []float32, n int) []key {
	least := resize(&p.keys, n)
	for i := range least {
		least[i] = keyOf(scores[i], uint32(i))
	}
	insertionSort(least)
	for i := n; ; i++ {
		i += dense.FirstBelow(scores[i:], least[n-1].score())
		if i == len(scores) {
			return least
		}
		at, found := n-1, keyOf(scores[i], uint32(i))
		for ; at > 0 && least[at-1] > found; at-- {
			least[at] = least[at-1]
		}
		least[at] = found
	}
}

// upTo returns the cells whose nearness is at most limit, in no order.
func (p *pickingSpace) upTo(nearness []float32, limit float32) []key {
	p.places = scan.PlacesUpTo(p.places, nearness, limit)
	return p.placed(nearness)
}

func (p *pickingSpace) placed(nearness []float32) []key {
	cells := resize(&p.keys, len(p.places))
	for i, cell := range p.places {
		cells[i] = keyOf(nearness[cell], uint32(cell))
	}
	return cells
}
