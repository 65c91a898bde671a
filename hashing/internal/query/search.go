package query

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// An Index is parts whose rows' numbers ascend. If it keeps no vectors, all its codes are by the first part's model.
type Index struct {
	Parts   []Part
	NextRow int64
	Offset  int64 // what is added to its rows' numbers
}

// A Request says which rows a search wants.
type Request struct {
	Selection
	// Passes, if set, is a further filter. It is asked only about rows that may be near enough.
	Passes func(id segment.ID) bool
	Metric metric.Metric
	K      int
	Radius float64 // the greatest distance
	Recall float64
	// Probes and Shortlist, if set, take the place of the rules for cells and for re-ranking.
	Probes, Shortlist int
	Work              *search.Work
}

// decides reports whether a rule is needed.
func (r *Request) decides() bool { return r.Probes == 0 || r.Shortlist == 0 }

// A Hit is a row that a search found.
type Hit struct {
	Part     *Part
	Slot     int
	Number   int64
	Distance float64
}

// Search returns the nearest rows for finite queries that are under the metric, ties by lower number.
func Search(ctx context.Context, indexes []Index, queries dense.Matrix, r Request) ([][]Hit, error) {
	var visits []visit
	rows := 0
	for _, index := range indexes {
		for i := range index.Parts {
			part := &index.Parts[i]
			if pass := part.passing(r.Selection); pass.count > 0 {
				visits = append(visits, visit{part, &index.Parts[0], index.Offset, pass})
				rows += pass.count
			}
		}
	}
	slices.SortStableFunc(visits, func(a, b visit) int { return cmp.Compare(b.pass.count, a.pass.count) })
	r.K = min(r.K, rows)
	if math.IsInf(r.Radius, 1) {
		return nearest(ctx, visits, queries, r)
	}
	return within(ctx, visits, queries, r)
}

// within asks for more and more neighbours, for those queries that have all of them within the radius.
func within(ctx context.Context, visits []visit, queries dense.Matrix, r Request) ([][]Hit, error) {
	const growth = 4
	results, open := make([][]Hit, queries.Rows), make([]int, queries.Rows)
	for query := range open {
		open[query] = query
	}
	most := r.K
	for r.K = min(most, search.DefaultK); len(open) > 0; r.K = min(most, growth*r.K) {
		if r.Shortlist > 0 {
			r.Shortlist = max(r.Shortlist, r.K)
		}
		found, err := nearest(ctx, visits, dense.Gather(queries, open), r)
		if err != nil {
			return nil, err
		}
		for i, query := range open {
			results[query] = found[i]
		}
		open = slices.DeleteFunc(open, func(query int) bool { return len(results[query]) < r.K || r.K == most })
	}
	return results, nil
}

func nearest(ctx context.Context, visits []visit, queries dense.Matrix, r Request) ([][]Hit, error) {
	t := tally{Request: r, hits: make([][]Hit, queries.Rows), bounds: slices.Repeat([]float64{r.Radius}, queries.Rows)}
	for query := 0; query < queries.Rows && !math.IsInf(r.Radius, 1); query++ {
		t.bounds[query] = max(r.Radius, resolution(visits, r.Metric, dense.Row(queries, query)))
	}
	for _, v := range visits {
		err := v.search(ctx, queries, &t)
		if (errors.Is(err, search.ErrHugeQuery) || errors.Is(err, errShortQuery)) && v.Vectors() != nil {
			return oneByOne(ctx, visits, queries, r)
		}
		if err != nil {
			return nil, err
		}
	}
	return t.hits, ctx.Err()
}

// resolution returns the distance that rounding alone may put between a query and its copy. No radius is less.
func resolution(visits []visit, m metric.Metric, query []float32) float64 {
	const ofFloat32, ofFloat16 = 0x1p-40, 0x1p-22 // of a squared length
	if m == metric.InnerProduct {
		return math.Inf(-1)
	}
	var least float64
	if m == metric.Cosine {
		least = ofFloat32
	}
	for _, v := range visits {
		kept := v.Vectors()
		if kept != nil && kept.Format == scan.Float16 && kept.Centre != nil {
			least = max(least, ofFloat16*dense.SquaredDistance(query, kept.Centre))
		} else if kept != nil && kept.Format == scan.Float16 {
			least = max(least, ofFloat16*metric.Dot(query, query))
		}
	}
	return least
}

// oneByOne is for a batch with queries that lie outside a model's range. Those are compared with all vectors.
func oneByOne(ctx context.Context, visits []visit, queries dense.Matrix, r Request) (hits [][]Hit, _ error) {
	if queries.Rows == 1 {
		r.Recall, r.Probes, r.Shortlist = 1, 0, 0
	}
	for query := range queries.Rows {
		found, err := nearest(ctx, visits, dense.Rows(queries, query, query+1), r)
		if err != nil {
			return nil, err
		}
		hits = append(hits, found...)
	}
	return hits, nil
}

// A tally is the results of a request so far.
type tally struct {
	Request
	hits   [][]Hit   // for each query, in order
	bounds []float64 // for each query, the distance beyond which no row matters
}

// take adds what was found in a part. A neighbour's Row is its slot.
func (t *tally) take(v visit, found [][]search.Neighbor) {
	for query, neighbors := range found {
		hits := slices.Grow(t.hits[query], len(neighbors))
		before := len(hits)
		for _, n := range neighbors {
			if n.Distance <= t.bounds[query] {
				hits = append(hits, Hit{v.Part, n.Row, v.offset + v.Number(n.Row), n.Distance})
			}
		}
		if before > 0 && len(hits) > before {
			slices.SortFunc(hits, func(a, b Hit) int {
				return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Number, b.Number))
			})
		}
		if len(hits) >= t.K {
			hits = hits[:t.K]
			t.bounds[query] = hits[t.K-1].Distance
		}
		t.hits[query] = hits
	}
}

// A visit is a search of one part.
type visit struct {
	*Part
	first  *Part // of its index
	offset int64
	pass   passing
}

func (v visit) search(ctx context.Context, queries dense.Matrix, t *tally) error {
	var found [][]search.Neighbor
	var err error
	switch {
	case v.Vectors() == nil:
		found, err = v.byCodes(ctx, queries, t)
	case v.Model() == nil || t.Probes == 0 && t.Shortlist == 0 && (t.Recall > greatestRecall || v.comparingIsCheaper(t.K)):
		found, err = v.compareAll(ctx, queries, t)
	default:
		return v.refine(ctx, queries, t)
	}
	if err != nil {
		return err
	}
	t.take(v, found)
	return nil
}

// comparingIsCheaper weighs rough counts of nanoseconds.
func (v visit) comparingIsCheaper(k int) bool {
	const perQuery, perRow, perVectorByte, perTableByte, perCodeByte, perFetch, usualShare = 5000, 6, 0.04, 0.015, 0.03, 3, 0.03
	spec, passed := v.Model().Spec(), float64(v.pass.count)
	row := perRow + perVectorByte*float64(spec.Dim*int(v.Vectors().Format))
	tables, share := float64(spec.Bits), 1.0
	if m := v.Model().Cells(); m != nil {
		tables = float64(len(m.Region) + min(m.Regions(), 4)*spec.Bits)
		share = min(1, usualShare*math.Sqrt(float64(max(k, search.DefaultK))/search.DefaultK*float64(v.Len())/passed))
	}
	scanning := perQuery + perTableByte*tables*float64(spec.Dim) + share*float64(v.Len())*perCodeByte*float64(spec.Bits/8)
	return passed*row <= scanning+perFetch*row*float64(2*k+20)
}

// request returns that for the part's codes. Slots in the set are left out.
func (v visit) request(t *tally, leftOut *bitset.BitSet) search.Request {
	r := search.Request{K: min(t.K, v.pass.count), Radius: math.Inf(1), Probes: t.Probes, Work: t.Work}
	part, pass, passes := v.Part, v.pass, t.Passes
	if pass.slots != nil && passes == nil && leftOut == nil {
		r.Filter = func(slot int64) bool { return pass.slots.Test(uint(slot)) }
	} else if pass.slots != nil || part.Gone > 0 || passes != nil || leftOut != nil {
		r.Filter = func(slot int64) bool {
			return part.passes(pass, int(slot)) && (leftOut == nil || !leftOut.Test(uint(slot))) && (passes == nil || passes(part.ID(int(slot))))
		}
	}
	return r
}

// refine takes the nearest of a shortlist of the part's codes, and of its strays.
func (v visit) refine(ctx context.Context, queries dense.Matrix, t *tally) error {
	router, err := v.route(ctx, t.decides())
	if err != nil {
		return err
	}
	if t.decides() && v.lengthsDecide(router.calibration, queries) {
		return errShortQuery
	}
	// Under the inner product the strays are the likely winners, and spare cells. Else they are mostly far away.
	if t.Metric == metric.InnerProduct {
		if err := v.takeStrays(ctx, queries, t, router); err != nil {
			return err
		}
	}
	found, err := v.shortlisted(ctx, queries, t, router)
	if err != nil {
		return err
	}
	t.take(v, found)
	if t.Metric == metric.InnerProduct {
		return nil
	}
	return v.takeStrays(ctx, queries, t, router)
}

func (v visit) takeStrays(ctx context.Context, queries dense.Matrix, t *tally, router *router) error {
	if len(router.strays) == 0 {
		return nil
	}
	found, err := v.compare(ctx, queries, t, router.strays)
	t.take(v, found)
	return err
}

func (v visit) shortlisted(ctx context.Context, queries dense.Matrix, t *tally, router *router) ([][]search.Neighbor, error) {
	refining := search.Refining{Kept: v.Vectors().Kept, Shortlist: min(t.Shortlist, v.Len()), Bounds: t.bounds}
	r := v.request(t, router.listed)
	if v.Segment.Lists == nil {
		scanner, err := v.scan(ctx, v.Model())
		if err != nil {
			return nil, err
		}
		r.Rule = uncalibratedRule(r.K, t.Recall)
		return search.Refine(ctx, scanner, t.Metric, queries, v.forScanner(r), refining)
	}
	if t.decides() {
		r.Rule = router.rule(r.K, t.Recall)
	}
	// Links lead through the rows that a filter rejects, so they serve only if those are not most.
	if t.Passes == nil && 5*v.pass.count >= 2*v.Len() {
		refining.Links = v.Segment.Links
	}
	return router.Refine(ctx, v.Segment.Lists, queries, r, refining)
}

// byCodes ranks the codes of a part that has no vectors.
func (v visit) byCodes(ctx context.Context, queries dense.Matrix, t *tally) ([][]search.Neighbor, error) {
	r := v.request(t, nil)
	if v.first.Segment.Lists != nil && t.Probes == 0 && t.Recall < 1 {
		router, err := v.first.route(ctx, true)
		if err != nil {
			return nil, err
		}
		// These rules are for a share of what all the codes would give.
		const nearlyAll = 0.995
		share := t.Recall / cmp.Or(ceilingOf(v.first.Segment, t.K), 1)
		r.Rule = router.rule(r.K, min(share, max(t.Recall, nearlyAll)))
	}
	if v.Segment == nil || v.Segment.Lists == nil {
		scanner, err := v.scan(ctx, v.first.Model())
		if err != nil {
			return nil, err
		}
		return scanner.Search(ctx, queries, v.forScanner(r))
	}
	router, err := v.route(ctx, false)
	if err != nil {
		return nil, err
	}
	return router.Search(ctx, v.Segment.Lists, queries, r)
}

// forScanner suits a request to a scanner, which may hold a longer tail than the part, and
// whose goroutines could not survive a fault in the mapping.
func (v visit) forScanner(r search.Request) search.Request {
	passes := r.Filter
	if passes == nil && v.Segment != nil {
		return r
	}
	r.Filter = func(slot int64) (passed bool) {
		if slot >= int64(v.Len()) || passes == nil {
			return slot < int64(v.Len())
		}
		// The search's own guard meets the same fault when it ends.
		_ = segment.Guard(nil, func() error {
			passed = passes(slot)
			return nil
		})
		return passed
	}
	return r
}
