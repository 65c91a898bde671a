package query

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime/debug"
	"slices"
	"sort"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/parallel"
)

// A Result is what a calibration found.
type Result struct {
	Calibration *segment.Calibration
	Strays      []uint32
	// HalvingLoses says that the trial's float16 would cost a share of the true neighbours that counts.
	HalvingLoses bool
}

// Calibrate measures the rules for every recall at once: it finds the true neighbours of some
// queries, and for each of those the rule at which a search would just find it.
func Calibrate(ctx context.Context, t Trial) (Result, error) {
	result := Result{Calibration: new(segment.Calibration), Strays: slices.Sorted(slices.Values(t.Strays))}
	t.CodesOnly = t.CodesOnly || !t.hasVectors()
	if t.Rows.Len() < 2 || t.Shelf == nil && !t.hasVectors() {
		return result, nil
	}
	c := result.Calibration
	byLength, err := t.measureLengths(ctx, c)
	if err != nil {
		return result, err
	}
	result.Strays = slices.Compact(slices.Sorted(slices.Values(append(byLength, t.Strays...))))
	strays := setOf(result.Strays)
	queries, selves, err := t.queries()
	if err != nil {
		return result, err
	}
	c.Given = selves[0] < 0
	if !t.CodesOnly {
		queries = withMadeUp(t.Model.Spec().Metric, queries)
	}
	var examples []example
	if t.hasVectors() {
		found, err := t.trueNeighbors(ctx, queries, strays)
		if err != nil {
			return result, err
		}
		examples = examplesOf(t.Model.Spec().Metric, queries, selves, found)
		result.HalvingLoses = t.Half != nil && (t.halvingLoses(examples) || t.halvingBlurs(ctx, examples))
	}
	if t.CodesOnly {
		found, err := t.neighborsByCode(ctx, queries)
		if errors.Is(err, search.ErrHugeQuery) {
			return result, nil
		}
		if err != nil {
			return result, err
		}
		c.Ceilings = segment.Ceilings{ByK: ceilings(examples, found), Rows: t.Rows.Len()}
		examples = examplesOf(t.Model.Spec().Metric, queries, selves, found)
	}
	examples = slices.DeleteFunc(examples, func(e example) bool { return len(e.neighbors) == 0 })
	c.Queries = len(examples)
	if t.Shelf != nil {
		prober := search.NewProber(t.Model.Cells(), t.Model.Spec().Metric)
		prober.SetLengths(c.Lengths())
		t.measureCells(ctx, c, prober, examples, strays)
		t.measureCaution(ctx, c, prober, examples, strays)
	}
	return result, cmp.Or(t.Rows.Failure(), ctx.Err())
}

// ceilings returns the recalls of the neighbours that the codes gave.
func ceilings(examples []example, byCode [][]search.Neighbor) (measured []segment.Ceiling) {
	for _, k := range calibratedKs {
		met, all := 0, 0
		for i, e := range examples {
			found := slices.DeleteFunc(slices.Clone(byCode[i]), func(n search.Neighbor) bool { return slices.Contains(e.copies, n.Row) })
			if len(e.neighbors) < k || len(found) < k {
				continue
			}
			truth := slices.Sorted(slices.Values(e.neighbors[:k]))
			for _, n := range found[:k] {
				if _, isTrue := slices.BinarySearch(truth, n.Row); isTrue {
					met++
				}
			}
			all += k
		}
		if all > 0 {
			measured = append(measured, segment.Ceiling{K: k, Recall: max(float64(met), 1) / float64(all)})
		}
	}
	return measured
}

// measureCells sets the rules for each k that enough examples have neighbours for, the noise and the usual closeness.
func (t *Trial) measureCells(ctx context.Context, c *segment.Calibration, prober *search.Prober, examples []example, strays *bitset.BitSet) {
	const fewestQueries, fewestRemote = 20, 25 // the latter as one in so many
	places, remote := t.places(examples), t.remoteness(examples)
	needs := make([][][]search.Rule, len(examples)) // by example, k and neighbour
	_ = parallel.ForContext(ctx, len(examples), 8, func(lo, hi int) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		for i := lo; i < hi; i++ {
			e := examples[i]
			ks := calibratedKs[:sort.SearchInts(calibratedKs, len(e.neighbors)+1)]
			neighbors := make([]search.Place, ks[len(ks)-1])
			for j := range neighbors {
				neighbors[j] = places[e.neighbors[j]]
				neighbors[j].Distance = e.distances[j]
			}
			// An error is a query that is too large, or one that the context or the rows keep.
			needs[i], _ = prober.Needs(ctx, t.Shelf, e.query, e.filter(strays), neighbors, ks)
		}
	})
	for i, k := range calibratedKs {
		var all, ofMadeUp, ofRemote []search.Rule
		for j, byK := range needs {
			switch {
			case i >= len(byK):
			case examples[j].madeUp:
				ofMadeUp = append(ofMadeUp, byK[i]...)
			case examples[j].distances[0] > remote:
				ofRemote = append(ofRemote, byK[i]...)
				fallthrough
			default:
				all = append(all, byK[i]...)
			}
		}
		if len(ofRemote) < len(all)/fewestRemote {
			ofRemote = nil
		}
		if queries := len(all) / k; queries >= fewestQueries {
			c.Curves = append(c.Curves, segment.Curve{K: k, Steps: steps(all, [][]search.Rule{ofMadeUp, ofRemote}, queries, t.CodesOnly)})
			if ofRemote != nil && i == len(calibratedKs)-1 {
				widen(c.Curves[i].Steps, c.Curves[i-1].Steps)
			}
			if k <= search.DefaultK {
				closeness := sortedBy(all, func(r search.Rule) float64 { return r.Usual[0] })
				c.Noise, c.Usual = noiseOf(all), [2]float64{finite(closeness[len(all)/12]), finite(closeness[len(all)*19/20])}
			}
		}
	}
}

// widen makes rules ask for no less than those for fewer neighbours, which rest on more queries.
func widen(steps, forFewer []segment.Step) {
	for i, fewer := range forFewer {
		steps[i].Ratio, steps[i].Gap = min(steps[i].Ratio, fewer.Ratio), max(steps[i].Gap, fewer.Gap)
	}
}

// remoteness returns the distance to the nearest row from which on an example belongs to rows of a larger scale.
func (t *Trial) remoteness(examples []example) float64 {
	const ofMedian = 9
	var nearest []float64
	for _, e := range examples {
		if !e.madeUp {
			nearest = append(nearest, e.distances[0])
		}
	}
	if len(nearest) == 0 || t.Model.Spec().Metric != metric.L2 {
		return math.Inf(1)
	}
	slices.Sort(nearest)
	return ofMedian * nearest[len(nearest)/2]
}

// noiseOf returns a little less than the standard deviation of the errors, by their quartiles.
// It compares the errors of different queries, so copies of rows do not hide it.
func noiseOf(needs []search.Rule) float64 {
	errs := sortedBy(needs, func(r search.Rule) float64 { return r.Noise })
	const share, quartilesApart = 0.6, 1.35
	return finite(share * (errs[len(errs)*3/4] - errs[len(errs)/4]) / quartilesApart)
}

func sortedBy(needs []search.Rule, value func(search.Rule) float64) []float64 {
	values := make([]float64, len(needs))
	for i, need := range needs {
		values[i] = value(need)
	}
	slices.Sort(values)
	return values
}

// finite returns a number from 0 to a million, which a file can hold.
func finite(value float64) float64 {
	if !(value > 0) {
		return 0
	}
	return min(value, 1e6)
}

// places returns where the codes of the examples' neighbours lie, by slot.
func (t *Trial) places(examples []example) map[int]search.Place {
	wanted := bitset.New(uint(t.Rows.Len()))
	for _, e := range examples {
		for _, slot := range e.neighbors {
			wanted.Set(uint(slot))
		}
	}
	places := make(map[int]search.Place, wanted.Count())
	for cell := cells.ZeroVector; cell < len(t.Model.Cells().Region); cell++ {
		for i, slot := range t.Shelf.List(cell).Rows {
			if wanted.Test(uint(slot)) {
				places[int(slot)] = search.Place{Cell: cell, Index: i}
			}
		}
	}
	return places
}

// steps returns, for each recall, the rule that meets enough of the needs of some queries' neighbours, and of each minority's, which their average would hide.
func steps(needs []search.Rule, minorities [][]search.Rule, queries int, codesOnly bool) (all []segment.Step) {
	ratios := sortedBy(needs, func(r search.Rule) float64 { return r.Ratio })
	gaps := sortedBy(needs, func(r search.Rule) float64 { return -r.Gap })
	// Rule 1 is the thriftier for rows, so it fails fewer of their neighbours. Rule 2 is there for other queries.
	gap := func(n int) float64 { return gaps[min(n*3/2, len(gaps)-1)] }
	// The shortlist loses the rest of what may be missed.
	cellShare := 0.75
	if codesOnly {
		cellShare = 1
	}
	// A neighbour is missed if both rules fail it.
	missed := func(needs []search.Rule, n int) float64 {
		count, ratio, gap := 0, ratios[n], gap(n)
		for _, need := range needs {
			if need.Ratio <= ratio && -need.Gap <= gap {
				count++
			}
		}
		return float64(count) / float64(max(len(needs), 1))
	}
	for _, recall := range calibratedRecalls {
		// A query's neighbours are mostly missed together, so it is the queries that count for the standard error.
		miss, caution := 1-recall, 0.6+float64(queries)/float64(len(needs))
		miss = max(miss-caution*math.Sqrt(miss/float64(queries)), miss/3)
		failed := sort.Search(len(needs)-1, func(n int) bool {
			fails := func(minority []search.Rule) bool { return missed(minority, n) > cellShare*(1-recall) }
			return missed(needs, n) > cellShare*miss || slices.ContainsFunc(minorities, fails)
		})
		const below = 0.999
		rule := search.Rule{Ratio: finite(below * ratios[failed]), Gap: finite(-gap(failed) / below)}
		all = append(all, segment.Step{Recall: recall, Rule: rule})
	}
	return all
}
