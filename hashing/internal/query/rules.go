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
	if len(c.Curves) == 0 { // there were no queries to measure with
		return uncalibratedRule(k, recall)
	}
	rule := search.Rule{Zones: c.Zones, Noise: c.Noise}
	lo, hi, weight := around(c.Curves, math.Log(float64(k)), func(c segment.Curve) float64 { return math.Log(float64(c.K)) })
	rule.Flattery = lo.Flattery + weight*(hi.Flattery-lo.Flattery)
	step := between(onCurve(lo, recall), onCurve(hi, recall), weight)
	for zone, reach := range step.Reach {
		if step.Stride[zone] > 0 && k <= hi.K {
			rule.Stride[zone] = max(step.Stride[zone], leastStride(k, recall))
		}
		caution := max(c.Caution[zone], 1)
		rule.Reach[zone] = max(reach, leastReach(k, recall))
		rule.Margin[zone], rule.Patience[zone] = caution*margin(k, recall), caution*patience(k, recall)
		// No caution was enough for such queries, as where a few dark patches win by their cosines. So they re-rank all rows.
		if zone >= search.Far && caution >= mostCaution {
			rule.Reach[zone], rule.Stride[zone], rule.Margin[zone] = math.Inf(1), 0, 1e9
		}
	}
	return &rule
}

func onCurve(c segment.Curve, recall float64) segment.Step {
	lo, hi, weight := around(c.Steps, rarity(recall), func(s segment.Step) float64 { return rarity(s.Recall) })
	return between(lo, hi, weight)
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

// between interpolates. There is a stride only where both steps have one.
func between(a, b segment.Step, weight float64) segment.Step {
	if weight == 1 {
		return b
	}
	for zone := range a.Reach {
		a.Reach[zone] += weight * (b.Reach[zone] - a.Reach[zone])
		if a.Stride[zone] == 0 || b.Stride[zone] == 0 {
			a.Stride[zone] = 0
		} else {
			a.Stride[zone] += weight * (b.Stride[zone] - a.Stride[zone])
		}
	}
	return a
}

// rarity is what the rules grow with.
func rarity(recall float64) float64 { return -math.Log(1 - min(recall, greatestRecall)) }

// These four follow what questions, blends and noise needed on sets of text, SIFT descriptors and pixels.

// leastReach returns that of rule 1. It is a little less than what every set of distinct rows needs,
// and holds for the harder queries of a segment whose own rows are mostly easy ones.
func leastReach(k int, recall float64) float64 {
	return 1.58 * math.Pow(rarity(recall), 0.73) * math.Pow(float64(k), -0.055)
}

// leastStride is likewise for rule 4.
func leastStride(k int, recall float64) float64 {
	return 1 + 0.055*rarity(recall)*math.Sqrt(search.DefaultK/float64(max(k, search.DefaultK)))
}

// margin returns that of rule 2. The fewer the neighbours, the more of them lie near to the k-th.
func margin(k int, recall float64) float64 {
	return 0.15 + 0.45*rarity(recall) + 1.3/math.Sqrt(float64(k))
}

// patience returns that of rule 3. It judges by at least ten rows, and fewer need less.
func patience(k int, recall float64) float64 {
	fewer := math.Pow(float64(min(k, search.DefaultK))/search.DefaultK, 0.1)
	return max(4, 2.4*fewer*rarity(recall))
}

// uncalibratedRule scans all cells, and is twice as cautious about the shortlist.
func uncalibratedRule(k int, recall float64) *search.Rule {
	return &search.Rule{
		Reach:    search.Everywhere(math.Inf(1)),
		Margin:   search.Everywhere(2 * margin(k, recall)),
		Patience: search.Everywhere(2 * patience(k, recall)),
	}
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
