package search

import (
	"math"
	"math/bits"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Rule lets each query decide from what it has seen how far to look.
//
// Let D be a cell's nearness and D₁ the least, τ the k-th score so far in the same units, and σ the
// spread of the scores within the query's nearest cells. Cells are scanned in the order
// of D, until both of these hold:
//
//  1. τ/D of the next cell is at most Ratio. This goes on where the nearest cells hold
//     little that is wanted, as under a filter, or after a topic was removed.
//  2. D − D₁ is more than Gap·σ^0.7·D₁^0.3, and more than LeastGap·σ. This goes on for a query that is
//     about equally far from many cells. The codes show less of σ the farther a query is from the
//     rows, for which D₁ makes up.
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
// The exponents of rule 2 are those at which rules that were calibrated on rows also held for questions,
// blends and noise, on sets of text, SIFT descriptors and pixels.
type Rule struct {
	Ratio    float64 `json:"ratio"`
	Gap      float64 `json:"gap"`
	LeastGap float64 `json:"-"`
	Margin   float64 `json:"-"`
	Noise    float64 `json:"-"`
	Patience float64 `json:"-"`
}

// spreadCells is how many cells' first runs σ is measured on.
const spreadCells = 4

// gapUnits returns D₁, σ, and the unit of Gap.
func (w *walker) gapUnits(s *seeker) (least, spread, unit float64) {
	nearest := w.pick(s.nearness, min(spreadCells, len(s.nearness)))
	slices.Sort(nearest)
	var squares, freedom float64
	for _, cell := range nearest {
		list := w.job.shelf.List(cell.number())
		if rows := min(len(list.Rows), scan.RunRows); rows > 1 {
			squares += w.scatter(s, cell, list, rows)
			freedom += float64(rows - 1)
		}
	}
	least = float64(nearest[0].score())
	// Cells of equal rows have no spread, which must not rule out all others.
	leastSpread := (float64(nearest[len(nearest)-1].score()) - least) / 8
	spread = max(math.Sqrt(squares/max(freedom, 1))*s.perScore(), leastSpread, 1e-30)
	if math.IsNaN(spread) {
		spread = math.MaxFloat32
	}
	return least, spread, spread * math.Exp(0.3*math.Log(max(least/spread, 1)))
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

// scatter returns the sum of the squared deviations of the scores of a list's first rows.
func (w *walker) scatter(s *seeker, cell key, list *List, rows int) float64 {
	table := w.table(s, cell)
	offset, step := table.Estimator()
	w.tile.Set(list.Blocks, list.Norms, w.size, 0, rows, nil, 1)
	var sum, squares float64
	for _, hit := range table.Pass(&w.tile, s.room(table, math.Inf(1))) {
		for lanes := hit.Lanes; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros64(lanes) % scan.RunRows
			score := offset + step*float64(hit.Sums[lane])
			if s.ratio {
				score /= float64(list.Norms[lane])
			} else {
				score += float64(list.Norms[lane])
			}
			sum += score
			squares += score * score
		}
	}
	return max(0, squares-sum*sum/float64(rows))
}

// firstCells returns the cells that rule 2 asks for, the farthest last.
func (w *walker) firstCells(s *seeker) []key {
	rule := w.job.Rule
	least, spread, unit := w.gapUnits(s)
	cells := w.upTo(s.nearness, float32(least+max(rule.Gap*unit, rule.LeastGap*spread)))
	selectLeast(cells, len(cells))
	return cells
}

// furtherCells returns the cells that a seeker should scan next, the farthest last. They are
// none once it has found enough rows and rule 1 holds, and else at most as many as it has scanned.
func (w *walker) furtherCells(s *seeker) []key {
	if s.probed == len(s.nearness) {
		return nil
	}
	limit := math.Inf(1)
	if kth := s.kth(); !math.IsInf(kth, 1) && !w.job.decides() {
		return nil
	} else if w.job.decides() && w.job.Rule.Ratio > 0 {
		limit = s.nearnessAt(min(kth, s.score(s.bound))) / w.job.Rule.Ratio
	}
	if limit < float64(s.farthest.score()) {
		return nil
	}
	cells := slices.DeleteFunc(w.upTo(s.nearness, float32(limit)), func(cell key) bool { return cell <= s.farthest })
	n := min(len(cells), max(s.probed, 2))
	selectLeast(cells, n)
	return cells[:n]
}

// pick returns the keys of the n least scores, the greatest last.
func (p *pickingSpace) pick(nearness []float32, n int) []key {
	_, p.places = bound(p.places, nearness, n)
	cells := p.placed(nearness)
	selectLeast(cells, n)
	return cells[:n]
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
