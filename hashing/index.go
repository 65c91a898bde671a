package hashing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/bahash/bahash/hashing/index"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// ErrNotHamming is the error for a Hamming-distance operation on a quantize model.
var ErrNotHamming = errors.New("a radius in bits needs a hash-mode model: " +
	"quantize codes are compared by what they decode to, and near vectors can differ in many bits")

// Neighbor is a code that a search found: its row in the order of adding, its
// id, and its distance from the query. That distance is in bits in hash mode,
// unless the index is from NewAsymmetricIndex,
// and the squared distance to the decoded vector in quantize mode. After
// re-ranking it is the exact squared distance. For Cosine, squared distances
// are measured after scaling to length 1, so the exact one is 2 − 2·cos. For
// InnerProduct, a distance is minus the inner product. In hash mode for Cosine,
// a zero vector lies as far away as the opposite of the query's code.
type Neighbor = index.Neighbor

// SearchOptions adjusts a search. The zero value gives the defaults.
type SearchOptions struct {
	// K is the most neighbours to return for a query. Zero means 10 for
	// Search, and no limit for Within.
	K int

	// Filter, if set, leaves out the codes whose ids it rejects. It is called
	// from several goroutines at once. If it panics, so does the search, on the
	// caller's goroutine.
	Filter func(id int64) bool

	// RerankByID, if set, supplies the original vectors by their ids. The nearest
	// codes then form a shortlist, which is ordered by exact distance.
	RerankByID VectorsByID

	// Rerank is like RerankByID, but by row, for codes that were added without
	// ids. Once any were added with ids, a search with it gives ErrRowOrder.
	Rerank VectorSource

	// Shortlist is the number of codes to re-rank for a query, at least K. Zero
	// means the greater of 100 and 10·K for Search, and no limit for Within.
	Shortlist int

	// Probes, for a model with cells, is how many of the cells nearest to a query are
	// searched: fewer are quicker, and miss more. Further ones are searched while too
	// few codes have been found. Zero means all.
	Probes int
}

// An Index holds a model's codes and finds those nearest to query vectors, by
// the distance that suits the model's mode and metric. It scans all the codes,
// on all cores. Results come nearest first, ties by lower row.
//
// An Index is safe for concurrent use. A search sees the batches that were
// added before it began.
type Index struct {
	model      *Model
	scanner    search.Scanner
	failure    error // why there is no scanner
	asymmetric bool

	batchesWithIDs atomic.Int64
}

var errNoModel = errors.New("an index must come from NewIndex on a trained or loaded model")

// NewIndex returns an empty index for the model's codes.
func (m *Model) NewIndex() *Index { return m.newIndex(codec.Codec.NewScanner) }

func (m *Model) newIndex(newScanner func(codec.Codec) (search.Scanner, error)) *Index {
	x := &Index{model: m}
	if !m.empty() {
		x.scanner, x.failure = newScanner(m.codec)
	}
	return x
}

func (x *Index) unusable() error {
	if x == nil || x.scanner == nil {
		return errNoModel
	}
	return x.failure
}

// Len returns the number of codes added.
func (x *Index) Len() int {
	if x.unusable() != nil {
		return 0
	}
	return x.scanner.Len()
}

// Add copies a batch of the model's codes into the index. There is an id for
// each code, or ids is nil and row numbers serve as ids. Ids need not be
// unique. On an error nothing is added. Another model's codes give ErrOtherModel.
func (x *Index) Add(ctx context.Context, codes Codes, ids []int64) error {
	if err := x.unusable(); err != nil {
		return err
	}
	if err := x.model.checkCodes(codes); err != nil {
		return err
	}
	if len(ids) == 0 {
		return x.scanner.Add(ctx, codes.Data, ids)
	}
	// The batch is counted first, so that no search sees its codes without the count.
	x.batchesWithIDs.Add(1)
	err := x.scanner.Add(ctx, codes.Data, ids)
	if err != nil {
		x.batchesWithIDs.Add(-1)
	}
	return err
}

// Search returns the opts.K nearest codes for each row of queries, or fewer
// where there are too few. Many queries in one call are quicker than one by one.
func (x *Index) Search(ctx context.Context, queries Matrix, opts SearchOptions) ([][]Neighbor, error) {
	const leastShortlist, shortlistPerK = 100, 10
	opts.K = cmp.Or(opts.K, search.DefaultK)
	if opts.reranks() && opts.Shortlist == 0 {
		opts.Shortlist = max(leastShortlist, opts.K, shortlistPerK*min(opts.K, math.MaxInt/shortlistPerK))
	}
	return search.As[Neighbor](x.find(ctx, queries, math.Inf(1), opts))
}

// Within returns, for each row of queries, the codes that differ from its code
// in at most radius bits. On a quantize model it returns ErrNotHamming.
func (x *Index) Within(ctx context.Context, queries Matrix, radius int, opts SearchOptions) ([][]Neighbor, error) {
	if x != nil && x.model.Mode() == Quantize {
		return nil, ErrNotHamming
	}
	if x != nil && x.asymmetric {
		return nil, errAsymmetricRadius
	}
	return search.As[Neighbor](x.find(ctx, queries, float64(radius), opts))
}

// Distances returns the distance by which Search ranks from one query to every
// code, by row, in dst's memory if that is large enough. It runs on the caller's goroutine.
func (x *Index) Distances(dst []float64, query []float32) ([]float64, error) {
	if err := x.unusable(); err != nil {
		return nil, err
	}
	row := dense.View(query, 1, len(query))
	if err := x.model.checkQueries(row); err != nil {
		return nil, err
	}
	dst, err := x.scanner.Distances(dst, x.model.header.Metric.Apply(row).Data)
	return dst, publicRowError(err, row)
}

// find checks the arguments, scans, and re-ranks if opts asks for it.
func (x *Index) find(ctx context.Context, queries Matrix, radius float64, opts SearchOptions) ([][]search.Neighbor, error) {
	if err := cmp.Or(x.unusable(), opts.check()); err != nil {
		return nil, err
	}
	if err := x.checkRerank(opts); err != nil {
		return nil, err
	}
	if queries.Rows == 0 {
		return nil, ctx.Err()
	}
	if err := x.model.checkQueries(queries); err != nil {
		return nil, err
	}
	queries = x.model.header.Metric.Apply(queries)
	wanted := opts.K
	if opts.reranks() {
		wanted = opts.Shortlist
	}
	request := search.Within(radius, wanted, opts.Filter)
	request.Probes = opts.Probes
	found, err := x.scanner.Search(ctx, queries, request)
	if err != nil || !opts.reranks() {
		return found, publicRowError(err, queries)
	}
	// A batch with ids may have arrived just before the scan.
	if err := x.checkRerank(opts); err != nil {
		return nil, err
	}
	if err := x.rerank(ctx, found, queries, opts); err != nil {
		return nil, fmt.Errorf("re-ranking: %w", err)
	}
	return found, nil
}

func (o SearchOptions) reranks() bool { return o.Rerank != nil || o.RerankByID != nil }

func (o SearchOptions) check() error {
	switch {
	case o.K < 0:
		return fmt.Errorf("the number of neighbours must not be negative, but is %d", o.K)
	case o.Rerank != nil && o.RerankByID != nil:
		return errors.New("set Rerank or RerankByID, not both")
	case o.Probes < 0:
		return fmt.Errorf("the number of probes must not be negative, but is %d", o.Probes)
	case o.Shortlist < 0:
		return fmt.Errorf("the shortlist's size must not be negative, but is %d", o.Shortlist)
	case o.Shortlist > 0 && !o.reranks():
		return errors.New("a shortlist is only for re-ranking, but no vectors were given to re-rank with")
	case o.Shortlist > 0 && o.Shortlist < o.K:
		return fmt.Errorf("a shortlist of %d is too short for %d neighbours", o.Shortlist, o.K)
	}
	return nil
}

func (m *Model) checkQueries(queries Matrix) error {
	if err := cmp.Or(m.checkWidth(queries.Cols), dense.Check("queries", queries)); err != nil {
		return err
	}
	return checkFiniteRows(queries)
}
