package query

import (
	"context"
	"math/rand/v2"
	"runtime/debug"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// Linking says when a trial makes links.
type Linking int

// The choices. The last is for tests, whose rows are few.
const (
	NoLinks Linking = iota
	LinksThatPay
	AnyLinks
)

// As many bytes of the lists are scanned in the time that it takes to set out on the links, and to meet a row along them.
const bytesToSetOut, bytesPerMet = 64 << 10, 350

// link returns the links of the rows but for the strays in some slots, and gives a calibration its strides.
// It returns nil where links would not pay.
func (t *Trial) link(ctx context.Context, c *segment.Calibration, prober *search.Prober, examples []example, slots []uint32) (*search.Links, error) {
	// Below the first a query's time is mostly its fixed costs. The second bounds the time that each row's links take.
	const leastBytes, mostBytes = 320 << 10, 512 << 10
	if t.Linking == NoLinks || t.CodesOnly || len(c.Curves) < 2 || t.Rows.Len() > search.MostLinked || t.Model.Cells().Regions() > 1 || t.isCrowded() {
		return nil, nil
	}
	strays := setOf(slots)
	scanned := t.bytesRead(ctx, prober, nil, likely(examples, search.Usual, 200), strays, search.DefaultK, ruleFor(c, search.DefaultK, 0.9))
	if scanned < leastBytes && t.Linking == LinksThatPay {
		return nil, nil
	}
	const heldValues = 16 << 20
	linker := prober.NewLinker(t.Shelf, t.Rows.Len(), 1+int(min(scanned, mostBytes)/t.cellBytes()), slots)
	err := t.Rows.PassIn(ctx, t.Model.Spec().Dim, heldValues, func(first int, block dense.Matrix) error {
		if t.Progress != nil {
			t.Progress(first, t.Rows.Len())
		}
		return linker.Add(ctx, first, block)
	})
	if err != nil {
		return nil, err
	}
	links, err := linker.Links(ctx)
	if err != nil || !t.measureStrides(ctx, c, prober, links, examples, strays) {
		return nil, err
	}
	return links, nil
}

// isCrowded reports whether a cell has so many rows, such as copies of one, that comparing those would take longer than all else.
func (t *Trial) isCrowded() bool {
	const comparisonsPerRow = 1024
	for cell := range t.Shelf.Cells() {
		if rows := int64(len(t.Shelf.List(cell).Rows)); rows*rows > comparisonsPerRow*int64(t.Rows.Len()) {
			return true
		}
	}
	return false
}

// cellBytes returns the mean size of a list's codes and norms.
func (t *Trial) cellBytes() float64 {
	return float64(t.Rows.Len()) / float64(t.Shelf.Cells()) * float64(t.Model.Cells().ZSize()+4)
}

// likely returns up to so many examples that stand for the queries of a zone: rows, or where few of those are, any kind.
func likely(examples []example, zone, most int) (some []example) {
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(len(examples)) {
		if e := examples[i]; e.zone == zone && (e.kind == ofRows || zone == search.Far) && len(some) < most {
			some = append(some, e)
		}
	}
	return some
}

// bytesRead returns what finding a shortlist for an example costs on average, in bytes of the lists.
func (t *Trial) bytesRead(ctx context.Context, prober *search.Prober, links *search.Links, examples []example, strays *bitset.BitSet, k int, rule *search.Rule) float64 {
	var work search.Work
	examples = slices.DeleteFunc(slices.Clone(examples), func(e example) bool { return len(e.neighbors) < k })
	t.misses(ctx, prober, links, examples, strays, search.Request{K: k, Rule: rule, Work: &work}, 1)
	return (float64(work.Cells.Load())*t.cellBytes() + float64(work.Met.Load())*bytesPerMet) / float64(max(len(examples), 1))
}

// measureStrides sets the strides for up to 100 neighbours, wherever links reach a recall sooner than
// cells do. Remote queries get none, since links lead from row to row. It reports whether they ever do for usual queries.
func (t *Trial) measureStrides(ctx context.Context, c *segment.Calibration, prober *search.Prober, links *search.Links, examples []example, strays *bitset.BitSet) (pays bool) {
	const tried, farShare = 32, 1.25
	var needs [][]float64
	for i, curve := range c.Curves[:min(len(c.Curves), 3)] {
		if k := max(curve.K, search.DefaultK); i == 0 || k > search.DefaultK {
			needs = t.strides(ctx, prober, links, c.Zones, examples, strays, k)
		}
		steps := stridesFor(demands{k: max(curve.K, search.DefaultK)}, examples, needs)
		if curve.K == 1 {
			// The nearest row may be either of a pair, and its few examples call for caution.
			widen(steps, stridesFor(demands{k: 2, wary: true}, examples, needs), search.Near, search.Usual, search.Far)
		}
		for j, step := range steps {
			// Questions, and queries about what no row is about, need more than any far kind that can be made up.
			step.Reach[search.Far] = max(step.Reach[search.Far], 1+farShare*(step.Reach[search.Usual]-1))
			for zone := range search.Remote {
				stride := &curve.Steps[j].Stride[zone]
				*stride = step.Reach[zone]
				if *stride > search.MostStride || !t.linksPay(ctx, prober, links, likely(examples, zone, tried), strays, curve.K, ruleFor(c, curve.K, step.Recall)) {
					*stride = 0
				}
				pays = pays || *stride > 0 && zone == search.Usual
			}
		}
	}
	return pays
}

// stridesFor returns the steps whose reaches are the strides that meet the examples' needs.
func stridesFor(d demands, examples []example, needs [][]float64) []segment.Step {
	for i, e := range examples {
		for _, stride := range needs[i][:min(len(needs[i]), d.k)] {
			d.add(e, stride)
		}
	}
	return d.steps(false)
}

func (t *Trial) linksPay(ctx context.Context, prober *search.Prober, links *search.Links, examples []example, strays *bitset.BitSet, k int, rule *search.Rule) bool {
	return t.Linking == AnyLinks || bytesToSetOut+t.bytesRead(ctx, prober, links, examples, strays, k, rule) < t.bytesRead(ctx, prober, nil, examples, strays, k, rule)
}

// strides returns, by example, those that its first k neighbours need, or nil.
func (t *Trial) strides(ctx context.Context, prober *search.Prober, links *search.Links, zones search.Zones, examples []example, strays *bitset.BitSet, k int) [][]float64 {
	needs := make([][]float64, len(examples))
	_ = parallel.ForContext(ctx, len(examples), 8, func(lo, hi int) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		for i := lo; i < hi; i++ {
			if e := examples[i]; len(e.neighbors) >= k && e.zone != search.Remote {
				needs[i] = prober.Strides(ctx, t.Shelf, links, zones, e.query, e.filter(strays), e.copies, e.neighbors[:k])
			}
		}
	})
	return needs
}
