package query

import (
	"context"
	"math"
	"runtime/debug"
	"sync/atomic"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/parallel"
)

// measureCaution raises the margin and the patience until re-ranking loses no more than its share of the misses.
// Most data needs none of that. Sparse rows and remote queries do, since a few codes err far more for them than the rest.
func (t *Trial) measureCaution(ctx context.Context, c *segment.Calibration, prober *search.Prober, examples []example, strays *bitset.BitSet) {
	const tried = 500
	if t.CodesOnly || len(c.Curves) == 0 {
		return
	}
	var rows []example
	var groups [kinds][len(search.ByZone{})][]example
	for _, e := range examples {
		if len(e.neighbors) < search.DefaultK {
			continue
		}
		if e.kind == ofRows {
			rows = append(rows, e)
		}
		if e.kind != ofRows && t.isLarge() {
			continue
		}
		group := &groups[e.kind][e.zone]
		*group = append(*group, e)
	}
	c.Caution = search.Everywhere(t.cautionFor(ctx, *c, 1, prober, rows[:min(tried, len(rows))], strays))
	// A made-up query may re-rank millions of a large segment's rows, from the disk. So that
	// gets what such queries needed on sets of text, image features and SIFT descriptors.
	if t.isLarge() {
		c.Caution[search.Far] *= 1.3
		c.Caution[search.Remote] *= 3
	}
	for _, ofKind := range groups {
		for _, zone := range []int{search.Near, search.Far, search.Remote} {
			if len(ofKind[zone]) >= fewestQueries {
				c.Caution[zone] = t.cautionFor(ctx, *c, c.Caution[zone], prober, ofKind[zone][:min(tried/4, len(ofKind[zone]))], strays)
			}
		}
	}
}

// isLarge reports whether the vectors may not fit in memory.
func (t *Trial) isLarge() bool { return t.Rows.Len()*t.Model.Spec().Dim > 1<<28 }

// mostCaution is where measuring gives up.
const mostCaution = 8

// cautionFor returns the caution that some examples need, from a least one on.
func (t *Trial) cautionFor(ctx context.Context, c segment.Calibration, caution float64, prober *search.Prober, examples []example, strays *bitset.BitSet) float64 {
	const recall, tolerated, step = 0.95, 0.02, 1.3
	for _, k := range []int{search.DefaultK, 1} {
		for ; caution < mostCaution && ctx.Err() == nil; caution *= step {
			c.Caution = search.Everywhere(caution)
			// The cells are those for a far higher recall, so that what is missed is the shortlist's.
			rule := ruleFor(&c, k, recall)
			rule.Reach = ruleFor(&c, k, 0.998).Reach
			if !t.misses(ctx, prober, nil, examples, strays, search.Request{K: k, Rule: rule}, tolerated) {
				break
			}
		}
	}
	return caution
}

// misses reports whether a search misses more than a share of the examples' true neighbours. It stops once that is sure.
func (t *Trial) misses(ctx context.Context, prober *search.Prober, links *search.Links, examples []example, strays *bitset.BitSet, r search.Request, share float64) bool {
	// Each read may bring a huge page into the process's memory, and in a large segment those must not add up.
	const readsBetween = 128
	dim, large := t.Model.Spec().Dim, t.isLarge()
	var reads atomic.Int64
	vector := func(slot int) []byte {
		rows, slot := t.Rows.At(slot)
		if rows.Vectors().Format == scan.Float32 && !large {
			return rows.Vectors().Row(slot)
		}
		wide := make([]float32, dim)
		rows.Vectors().Read(wide, slot)
		if large && reads.Add(1)%readsBetween == 0 {
			t.Rows.Forget()
		}
		return scan.Stored(wide)
	}
	refining := search.Refining{Kept: search.Kept{Storage: metric.Plain, Row: vector}, Links: links}
	var missed atomic.Int64
	tooMany := func() bool { return float64(missed.Load()) > share*float64(r.K*len(examples)) }
	_ = parallel.ForContext(ctx, len(examples), 8, func(lo, hi int) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		for _, e := range examples[lo:hi] {
			if tooMany() {
				return
			}
			own := r
			own.Filter = e.filter(strays)
			found, err := prober.Refine(ctx, t.Shelf, dense.View(e.query, 1, dim), own, refining)
			if err != nil { // a query that is too large, or an error that the context or the rows keep
				continue
			}
			last := e.distances[r.K-1]
			for _, n := range found[0] {
				if n.Distance > last+1e-9*math.Abs(last) {
					missed.Add(1)
				}
			}
		}
	})
	return tooMany()
}
