package hashing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// DefaultRecall is what a Store's search aims for unless it is told.
const DefaultRecall = 0.95

const defaultK = search.DefaultK

// StoreSearch adjusts a Store's search. The zero value gives the defaults.
type StoreSearch[ID StoreID] struct {
	// K is the most rows to return for a query. Zero means 10, or with Within all.
	K int
	// Within, if set, leaves out the rows that are farther away.
	Within Threshold
	// Recall is the share of the true neighbours to find, on average, for queries of any kind
	// and under any filter. Zero means DefaultRecall. Above 0.999 all kept vectors are compared.
	Recall float64
	// Probes and Shortlist, if set, replace what each query would choose: the number of
	// cells to scan, and of their nearest codes to re-rank. Links from row to row are then not followed.
	Probes, Shortlist int

	// These leave out rows; K others are still found. Among, unless it is nil, has the ids that
	// are allowed. Filter is called from several goroutines at once, and is the slowest of the three.
	Where  Condition
	Among  []ID
	Filter func(id ID) bool

	// Attributes asks for those of the hits.
	Attributes bool
	// Warn is told if the recall is out of reach, or unknown, since no vectors are kept.
	// If it is nil, that goes to the default slog logger, once for each store.
	Warn func(message string)

	work *search.Work
}

// A Threshold is a greatest distance. The zero value is none.
type Threshold struct {
	distance    float64
	cosine, set bool
}

// MaxDistance returns the threshold of a Hit's Distance, which under L2 is a squared one.
func MaxDistance(distance float64) Threshold { return Threshold{distance: distance, set: true} }

// MinCosine returns the threshold of a cosine, for a store whose metric is Cosine.
func MinCosine(cosine float64) Threshold {
	return Threshold{distance: 2 - 2*cosine, cosine: true, set: true}
}

func (t Threshold) radius(m metric.Metric) (float64, error) {
	switch {
	case !t.set:
		return math.Inf(1), nil
	case t.cosine && m != metric.Cosine:
		return 0, fmt.Errorf("a least cosine needs an index whose metric is cosine, not %s: give a greatest distance", m)
	case t.cosine && !(t.distance >= 0 && t.distance <= 4):
		return 0, fmt.Errorf("a cosine lies between -1 and 1, but the least is given as %v", 1-t.distance/2)
	case math.IsNaN(t.distance) || t.distance < 0 && m != metric.InnerProduct:
		return 0, fmt.Errorf("the greatest distance must be 0 or more, not %v", t.distance)
	}
	return min(t.distance, math.MaxFloat64), nil
}

// A Hit is a row that a Store found.
type Hit[ID StoreID] struct {
	ID  ID
	Row int64 // the number that it got when it was added
	// Distance is to the kept vector, or with KeepNone by the code. It is the squared
	// distance under L2, 2 − 2·cos under Cosine, and minus the product under InnerProduct.
	Distance   float64
	Attributes Attributes // if they were asked for
}

// Search returns the nearest rows for each row of queries, nearest first, ties by lower row.
// A query's answer does not depend on the others, but many in one call are quicker than one by one.
func (s *Store[ID]) Search(ctx context.Context, queries Matrix, opts StoreSearch[ID]) ([][]Hit[ID], error) {
	return SearchStores(ctx, []*Store[ID]{s}, queries, opts)
}

// SearchStores searches several stores as one. They must have the same width and metric. A hit's Row
// counts on through them, in each from where the NextRow of those before has got to.
func SearchStores[ID StoreID](ctx context.Context, stores []*Store[ID], queries Matrix, opts StoreSearch[ID]) (hits [][]Hit[ID], err error) {
	if len(stores) == 0 {
		return nil, errors.New("there is no index to search")
	}
	var snapshots []*engine.Snapshot
	// Each store's guard encloses those of the next.
	var pinRest func() error
	pinRest = func() (err error) {
		if len(snapshots) == len(stores) {
			hits, err = searchSnapshots(ctx, stores, snapshots, queries, opts)
			return err
		}
		return stores[len(snapshots)].read(func(now *engine.Snapshot) error {
			snapshots = append(snapshots, now)
			return pinRest()
		})
	}
	if err := pinRest(); err != nil {
		return nil, err
	}
	return hits, nil
}

func searchSnapshots[ID StoreID](ctx context.Context, stores []*Store[ID], snapshots []*engine.Snapshot, queries Matrix, opts StoreSearch[ID]) ([][]Hit[ID], error) {
	r, err := opts.request(snapshots)
	if err != nil {
		return nil, err
	}
	opts.K, opts.Recall = r.K, r.Recall
	indexes := make([]query.Index, len(snapshots))
	dim, offset := 0, int64(0)
	for i, now := range snapshots {
		dim = cmp.Or(dim, now.Dim)
		if cmp.Or(now.Dim, dim) != dim || !sameMeasure(now, snapshots[0]) {
			return nil, fmt.Errorf("%s cannot be searched together with %s: they differ in width, in metric or in what their distances count", stores[i].fileName(), stores[0].fileName())
		}
		stores[i].warnOfCeiling(now, opts)
		indexes[i] = now.Index(offset)
		offset += now.NextRow
	}
	if err := checkRows("queries", queries, dim); err != nil || queries.Rows == 0 {
		return nil, cmp.Or(err, ctx.Err())
	}
	underMetric := queries
	if r.Metric == metric.Cosine {
		unit := unitQueries.Get().(*Matrix)
		defer unitQueries.Put(unit)
		dense.Resize(unit, queries.Rows, queries.Cols)
		underMetric = dense.UnitRows(*unit, queries)
	}
	found, err := query.Search(ctx, indexes, underMetric, r)
	if err != nil {
		return nil, publicRowError(err, queries)
	}
	return publicHits[ID](found, opts.Attributes), nil
}

// unitQueries spares a search under Cosine most of its garbage.
var unitQueries = sync.Pool{New: func() any { return new(Matrix) }}

// sameMeasure reports whether two indexes' distances mean the same. Those in bits do only for one model.
func sameMeasure(a, b *engine.Snapshot) bool {
	inBits := func(s *engine.Snapshot) bool { return s.Keep == segment.None && publicModel(s.Model()).Mode() == Hash }
	if inBits(a) || inBits(b) {
		return inBits(a) && inBits(b) && a.Model().Fingerprint() == b.Model().Fingerprint()
	}
	return a.Metric == b.Metric
}

func publicHits[ID StoreID](found [][]query.Hit, withAttributes bool) [][]Hit[ID] {
	total := 0
	for _, list := range found {
		total += len(list)
	}
	hits, all := make([][]Hit[ID], len(found)), make([]Hit[ID], total)
	for i, list := range found {
		hits[i], all = all[:len(list):len(list)], all[len(list):]
		for j, h := range list {
			hits[i][j] = Hit[ID]{ID: publicID[ID](h.Part.ID(h.Slot)), Row: h.Number, Distance: h.Distance}
			if withAttributes {
				hits[i][j].Attributes = Attributes(h.Part.Attributes(h.Slot))
			}
		}
	}
	return hits
}

// request checks the options, and fills in the defaults.
func (o StoreSearch[ID]) request(snapshots []*engine.Snapshot) (query.Request, error) {
	r := query.Request{
		Metric: snapshots[0].Metric, K: cmp.Or(o.K, defaultK), Recall: cmp.Or(o.Recall, DefaultRecall),
		Probes: o.Probes, Shortlist: o.Shortlist, Work: o.work,
	}
	switch {
	case r.K < 0 || r.Probes < 0 || r.Shortlist < 0:
		return r, fmt.Errorf("k, probes and shortlist must not be negative, but are %d, %d and %d", r.K, r.Probes, r.Shortlist)
	case !(r.Recall > 0 && r.Recall <= 1):
		return r, fmt.Errorf("the recall must lie between 0 and 1, not %v", r.Recall)
	case r.Shortlist > 0 && snapshots[0].Keep == segment.None:
		return r, errors.New("a shortlist is only for re-ranking, but this index keeps no vectors")
	case r.Shortlist > 0 && r.Shortlist < r.K:
		return r, fmt.Errorf("a shortlist of %d is too short for %d neighbours", r.Shortlist, r.K)
	}
	if o.K == 0 && o.Within.set {
		r.K = math.MaxInt
	}
	if o.Filter != nil {
		r.Passes = func(id segment.ID) bool { return o.Filter(publicID[ID](id)) }
	}
	var err error
	if r.Radius, err = o.Within.radius(r.Metric); err != nil {
		return r, err
	}
	r.Among = internalIDs(o.Among)
	r.Where, err = o.Where.parse(snapshots...)
	return r, err
}

// warnOfCeiling says so if a store without vectors may not reach the recall.
func (s *Store[ID]) warnOfCeiling(now *engine.Snapshot, opts StoreSearch[ID]) {
	if now.Keep != segment.None || opts.Probes > 0 || now.Rows() == 0 {
		return
	}
	ceiling := now.Index(0).Ceiling(opts.K)
	if ceiling >= opts.Recall {
		return
	}
	message := s.fileName() + " has no vectors, so its true recall is unknown: it can only find what a scan of all its codes would"
	if ceiling > 0 {
		message = fmt.Sprintf("%s can reach a recall of %.3f, not %v, since it keeps no vectors; build it to keep float16, or with more bits", s.fileName(), ceiling, opts.Recall)
	}
	if opts.Warn != nil {
		opts.Warn(message)
	} else {
		s.warned.Do(func() { slog.Warn(message) })
	}
}

// SearchLike is Search for the vectors of the rows that have some ids. It leaves each such row out of its own hits.
func (s *Store[ID]) SearchLike(ctx context.Context, ids []ID, opts StoreSearch[ID]) (hits [][]Hit[ID], err error) {
	most := math.MaxInt - 1
	if opts.K != 0 || !opts.Within.set {
		most = min(cmp.Or(opts.K, defaultK), most)
	}
	if most > 0 && most < math.MaxInt-1 {
		opts.K = most + 1
	}
	if opts.Shortlist >= most {
		opts.Shortlist++
	}
	err = s.read(func(now *engine.Snapshot) error {
		queries, err := s.vectorsOf(now, ids)
		if err == nil {
			hits, err = searchSnapshots(ctx, []*Store[ID]{s}, []*engine.Snapshot{now}, queries, opts)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, found := range hits {
		found = slices.DeleteFunc(found, func(h Hit[ID]) bool { return h.ID == ids[i] })
		hits[i] = found[:min(len(found), most)]
	}
	return hits, nil
}
