package query

import (
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
)

// The recalls and the numbers of neighbours that rules are calibrated for. Others are interpolated.
var (
	calibratedRecalls = []float64{0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, greatestRecall}
	calibratedKs      = []int{1, 10, 100, 1000}
)

// Above greatestRecall all vectors are compared.
const greatestRecall = 0.999

// ruleFor returns a segment's rule for k neighbours at a recall.
func ruleFor(c *segment.Calibration, k int, recall float64) *search.Rule {
	if len(c.Curves) == 0 { // there were no queries to measure with, so all cells are scanned
		return &search.Rule{Margin: 2 * margin(k, recall), Patience: 2 * patience(k, recall)}
	}
	const unusualMisses = 0.4
	rule, unusual := forCells(c, k, recall), forCells(c, k, 1-unusualMisses*(1-recall))
	caution := max(c.Caution, 1)
	rule.Margin, rule.Patience = caution*margin(k, recall), caution*patience(k, recall)
	rule.Noise, rule.Usual, rule.Unusual = c.Noise, c.Usual, &unusual
	return &rule
}

func forCells(c *segment.Calibration, k int, recall float64) search.Rule {
	lo, hi, weight := around(c.Curves, math.Log(float64(k)), func(c segment.Curve) float64 { return math.Log(float64(c.K)) })
	rule := between(onCurve(lo, recall), onCurve(hi, recall), weight)
	rule.LeastGap = leastGap(k, recall)
	return rule
}

func onCurve(c segment.Curve, recall float64) search.Rule {
	lo, hi, weight := around(c.Steps, rarity(recall), func(s segment.Step) float64 { return rarity(s.Recall) })
	return between(lo.Rule, hi.Rule, weight)
}

// around returns the points on either side of a position, and how far it lies from the first
// to the second. Beyond the points it returns the last, or the first.
func around[T segment.Curve | segment.Step | segment.Ceiling](points []T, position float64, positionOf func(T) float64) (lo, hi T, weight float64) {
	i := slices.IndexFunc(points, func(p T) bool { return positionOf(p) >= position })
	if i < 0 {
		return points[len(points)-1], points[len(points)-1], 0
	}
	if i == 0 {
		return points[0], points[0], 0
	}
	lo, hi = points[i-1], points[i]
	return lo, hi, (position - positionOf(lo)) / (positionOf(hi) - positionOf(lo))
}

func between(a, b search.Rule, weight float64) search.Rule {
	return search.Rule{
		Ratio: a.Ratio + weight*(b.Ratio-a.Ratio),
		Gap:   a.Gap + weight*(b.Gap-a.Gap),
	}
}

// rarity is what the rules grow with.
func rarity(recall float64) float64 { return -math.Log(1 - min(recall, greatestRecall)) }

// These three follow what questions, blends and noise needed on sets of text, SIFT descriptors and pixels.

// leastGap returns that of rule 2. It is a little less than what every set of distinct rows needs,
// and holds for the harder queries of a segment whose own rows are mostly easy ones.
func leastGap(k int, recall float64) float64 {
	return (0.34 + 0.094*math.Log(float64(k))) * math.Pow(rarity(recall), 0.75)
}

// margin returns that of rule 3. The fewer the neighbours, the more of them lie near to the k-th.
func margin(k int, recall float64) float64 {
	return 0.15 + 0.45*rarity(recall) + 1.3/math.Sqrt(float64(k))
}

// patience returns that of rule 4. It judges by at least ten rows, and fewer need less.
func patience(k int, recall float64) float64 {
	fewer := math.Pow(float64(min(k, search.DefaultK))/search.DefaultK, 0.25)
	return max(4, 2.4*fewer*rarity(recall))
}

// uncalibratedRule scans all cells, and leaves the shortlist to a very patient rule 4.
func uncalibratedRule(k int, recall float64) *search.Rule {
	return &search.Rule{Patience: 2 * patience(k, recall)}
}

// Ceiling returns the best recall for k neighbours of an index that keeps no vectors, or 0 if
// that is unknown: it was never measured, or a fifth of the rows have come or gone since.
func (x Index) Ceiling(k int) float64 {
	then, rows := x.Parts[0].Segment.Ceilings(), int64(0)
	for _, part := range x.Parts {
		rows += int64(part.Count())
	}
	// An index that was measured on its sample has fewer rows at first.
	added := x.NextRow - then.NextRow
	if gone := int64(then.Rows) + added - rows; max(added, -added, gone) > int64(then.Rows/5) {
		return 0
	}
	return ceilingOf(x.Parts[0].Segment, k)
}

func ceilingOf(s *segment.Segment, k int) float64 {
	ceilings := s.Ceilings().ByK
	if len(ceilings) == 0 {
		return 0
	}
	lo, hi, weight := around(ceilings, math.Log(float64(k)), func(c segment.Ceiling) float64 { return math.Log(float64(c.K)) })
	return lo.Recall + weight*(hi.Recall-lo.Recall)
}
