package query

import (
	"context"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/exact"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// A comparison is the exact search of some of a part's vectors.
type comparison struct {
	visit
	tally
	vectors *segment.Vectors
	dim     int
	slots   []uint32  // that may be wanted, in ascending order; nil for all
	chunks  *sketched // nil if there is no sketch
}

// compareAll finds the nearest rows among those that pass.
func (v visit) compareAll(ctx context.Context, queries dense.Matrix, t *tally) ([][]search.Neighbor, error) {
	const sparse = 8
	if v.pass.slots == nil || v.pass.count > v.Len()/sparse {
		return v.compare(ctx, queries, t, nil)
	}
	return v.compare(ctx, queries, t, v.pass.list())
}

// compare finds the nearest rows that pass among some ascending slots, or among all if those are nil.
func (v visit) compare(ctx context.Context, queries dense.Matrix, t *tally, slots []uint32) ([][]search.Neighbor, error) {
	// A matrix product repays what it costs to prepare from so many queries and rows on.
	const manyQueries, manyRows, mostNeighbors, sharedBytes = 64, 8192, 2000, 2 << 20
	c := comparison{visit: v, tally: *t, vectors: v.Vectors(), dim: queries.Cols, slots: slots}
	rows := v.Len()
	if slots != nil {
		rows = len(slots)
	}
	if queries.Rows >= manyQueries && rows >= manyRows && t.K <= mostNeighbors {
		return c.byProducts(ctx, queries)
	}
	if v.Model() == nil && slots == nil {
		c.chunks = v.sketch.of(v.Rows, queries.Cols)
	}
	found := make([][]search.Neighbor, queries.Rows)
	var mu sync.Mutex
	// A task is a few queries, and all the rows unless the cores would then lack work.
	const queriesTogether = 8
	groups, shares := (queries.Rows+queriesTogether-1)/queriesTogether, 1
	if rows*queries.Cols*int(c.vectors.Format) > sharedBytes {
		shares = (runtime.GOMAXPROCS(0) + groups - 1) / groups
	}
	step := (rows/shares/chunkRows + 1) * chunkRows
	err := parallel.ForContext(ctx, groups*shares, 1, func(task, _ int) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		first, lo := task/shares*queriesTogether, task%shares*step
		space := spaces.Get().(*compareSpace)
		space.start(&c, queries, first, min(first+queriesTogether, queries.Rows))
		for hi := min(lo+step, rows); lo < hi && ctx.Err() == nil; lo += chunkRows {
			space.compareChunk(&c, lo, min(lo+chunkRows, hi))
		}
		mu.Lock()
		defer mu.Unlock()
		for i := range space.queries {
			found[first+i] = search.Best(append(space.queries[i].top.Rows(), found[first+i]...), t.K)
		}
		clear(space.rows[:cap(space.rows)])
		spaces.Put(space)
	})
	return found, err
}

func (c *comparison) wants(slot int) bool {
	return c.passes(c.pass, slot) && (c.Passes == nil || c.Passes(c.ID(slot)))
}

// A compareSpace takes a few queries through the rows, a chunk at a time.
type compareSpace struct {
	queries []comparedQuery
	wanted  []int // slots of the chunk
	rows    [][]byte
}

type comparedQuery struct {
	ruler  metric.Ruler
	top    search.Top
	sketch sketchQuery
}

var spaces = sync.Pool{New: func() any { return new(compareSpace) }}

func (s *compareSpace) start(c *comparison, queries dense.Matrix, lo, hi int) {
	s.queries = append(s.queries[:cap(s.queries)], make([]comparedQuery, max(0, hi-lo-cap(s.queries)))...)[:hi-lo]
	for i := range s.queries {
		q, query := &s.queries[i], dense.Row(queries, lo+i)
		q.ruler.Set(c.Metric, query, c.vectors.Storage)
		q.top = search.NewTop(c.K, c.bounds[lo+i])
		if c.chunks != nil {
			q.sketch.set(c.chunks, c.Metric, query)
		}
	}
}

func (s *compareSpace) compareChunk(c *comparison, lo, hi int) {
	if chunk := c.chunks.at(lo, hi); chunk != nil {
		for i := range s.queries {
			q := &s.queries[i]
			q.sketch.eachNear(chunk, &q.top, func(row int) {
				if vector := c.vectors.Row(lo + row); vector != nil && c.wants(lo+row) {
					q.top.Offer(lo+row, q.ruler.Distance(vector, nil))
				}
			})
		}
		return
	}
	s.gather(c, lo, hi)
	ahead := c.vectors.RowsAhead(c.dim)
	for i := range s.queries {
		q := &s.queries[i]
		for j, vector := range s.rows {
			q.top.Offer(s.wanted[j], q.ruler.Distance(vector, s.rows[min(j+ahead, len(s.rows)-1)]))
		}
	}
}

// gather finds the vectors that are wanted among places lo to hi-1 of the slots.
func (s *compareSpace) gather(c *comparison, lo, hi int) {
	s.wanted, s.rows = s.wanted[:0], s.rows[:0]
	for place := lo; place < hi; place++ {
		slot := place
		if c.slots != nil {
			slot = int(c.slots[place])
		}
		if !c.wants(slot) {
			continue
		}
		if vector := c.vectors.Row(slot); vector != nil {
			s.wanted, s.rows = append(s.wanted, slot), append(s.rows, vector)
		}
	}
}

// byProducts is compare by the exact finder. The distances are measured again, so that they do not depend on the way.
func (c *comparison) byProducts(ctx context.Context, queries dense.Matrix) ([][]search.Neighbor, error) {
	unwanted := bitset.New(uint(c.Len()))
	for slot := range c.Len() {
		_, listed := slices.BinarySearch(c.slots, uint32(slot))
		unwanted.SetTo(uint(slot), c.slots != nil && !listed || !c.wants(slot))
	}
	rows := segment.Merge(segment.Live{Rows: c.Rows}.Without(unwanted))
	// Rows that nearly tie may come in another order then.
	const spare = 8
	finder := exact.NewFinder(c.Metric, queries, c.K+spare)
	if err := rows.Pass(ctx, queries.Cols, func(_ int, block dense.Matrix) error { return finder.Add(ctx, block) }); err != nil {
		return nil, err
	}
	found := make([][]search.Neighbor, queries.Rows)
	var ruler metric.Ruler
	for query, nearest := range finder.Nearest {
		ruler.Set(c.Metric, dense.Row(queries, query), c.vectors.Storage)
		for _, n := range nearest {
			_, slot := rows.At(n.Row)
			found[query] = append(found[query], search.Neighbor{Row: slot, Distance: ruler.Distance(c.vectors.Row(slot), nil)})
		}
		found[query] = search.Best(found[query], c.K)
	}
	return found, nil
}
