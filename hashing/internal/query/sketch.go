package query

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// chunkRows is how many rows are compared at a time, and are sketched together.
const chunkRows = 64

// A sketch is a copy in bytes of rows that have no codes. It bounds their distances
// from below, several times as quickly as they can be measured.
//
// With q̃ and x̃ the rounded vectors, ‖q − x‖ ≥ ‖q̃ − x̃‖ − ‖q − q̃‖ − ‖x − x̃‖, and
// qᵀx ≤ q̃ᵀx̃ + ‖q − q̃‖·‖x̃‖ + ‖q‖·‖x − x̃‖.
type sketch struct {
	growing sync.Mutex
	current atomic.Pointer[sketched]
}

// sketched is the chunks so far, of (x − centre)/scale. It never changes.
type sketched struct {
	centre []float32
	scale  float64
	chunks []*chunk // nil for one whose values are too large
}

type chunk struct {
	rounded         *scan.Rough // whose biases are ‖x̃‖²
	longest, errors float64     // the greatest ‖x̃‖ and ‖x − x̃‖
}

// Within these lengths no square leaves the range of float32.
const shortest, longest = 1e-15, 1e15

// of returns the sketch of rows, as far as it goes. Each call adds to it for a
// moment, unless another is doing so. It returns nil for rows that are too many or too few.
func (s *sketch) of(rows segment.Rows, dim int) *sketched {
	const mostValues, valuesAtOnce = 1 << 26, 1 << 15
	now := s.current.Load()
	if rows.Len()*dim > mostValues || rows.Len() < chunkRows {
		return nil
	}
	if now != nil && len(now.chunks) >= rows.Len()/chunkRows || !s.growing.TryLock() {
		return now
	}
	defer s.growing.Unlock()
	next := new(sketched)
	if now = s.current.Load(); now != nil {
		*next = *now
	}
	x := dense.New(chunkRows, dim)
	for done := 0; done < valuesAtOnce && len(next.chunks) < rows.Len()/chunkRows; done += len(x.Data) {
		for i := range chunkRows {
			rows.Vectors().Read(dense.Row(x, i), len(next.chunks)*chunkRows+i)
		}
		next.add(x)
	}
	s.current.Store(next)
	return next
}

// add spoils x.
func (s *sketched) add(x dense.Matrix) {
	if s.centre == nil {
		s.centre = dense.Mean(x)
		s.scale = cmp.Or(math.Sqrt(dense.SquaredDistance(dense.Row(x, 0), s.centre)), 1)
	}
	for i := range x.Rows {
		if !s.place(dense.Row(x, i)) {
			s.chunks = append(s.chunks, nil)
			return
		}
	}
	c := new(chunk)
	c.rounded = scan.NewRough(x, func(i int, rounded []float32) float32 {
		length := dense.Norm(rounded)
		c.longest = max(c.longest, length)
		c.errors = max(c.errors, math.Sqrt(dense.SquaredDistance(rounded, dense.Row(x, i))))
		return float32(length * length)
	})
	s.chunks = append(s.chunks, c)
}

// place sets x to (x − centre)/scale, and reports whether that is short enough.
func (s *sketched) place(x []float32) bool {
	dense.Axpy(x, -1, s.centre)
	dense.Scale(x, float32(1/s.scale))
	return s.scale > 1e-30 && s.scale < 1e30 && dense.Norm(x) < longest
}

// at returns the chunk of slots lo to hi-1, or nil if there is none.
func (s *sketched) at(lo, hi int) *chunk {
	if s == nil || hi-lo < chunkRows || lo/chunkRows >= len(s.chunks) {
		return nil
	}
	return s.chunks[lo/chunkRows]
}

// A sketchQuery is a query that is ready for the chunks of a sketch.
type sketchQuery struct {
	usable, dot    bool
	scale          float64
	toCentre       float64 // under the inner product, qᵀcentre
	length, errors float64 // ‖q̃‖ and ‖q − q̃‖

	placed, values []float32
	rounded        scan.RoughVector
	scores         []float32
}

func (q *sketchQuery) set(s *sketched, m metric.Metric, query []float32) {
	q.dot, q.scale, q.placed = m == metric.InnerProduct, s.scale, append(q.placed[:0], query...)
	if q.dot {
		length := dense.Norm(query)
		q.usable, q.toCentre = length > shortest && length < longest, metric.Dot(query, s.centre)
	} else {
		q.usable = s.place(q.placed)
	}
	if q.usable {
		q.values = append(q.values[:0], q.placed...)
		q.rounded.Round(q.values)
		q.length, q.errors = dense.Norm(q.values), math.Sqrt(dense.SquaredDistance(q.values, q.placed))
	}
}

// eachNear calls visit with each row of a chunk that may be near enough for the top.
func (q *sketchQuery) eachNear(c *chunk, top *search.Top, visit func(row int)) {
	switch {
	case !q.usable:
		q.scores = append(q.scores[:0], slices.Repeat([]float32{float32(math.Inf(-1))}, chunkRows)...)
	case q.dot:
		q.scores = c.rounded.Apply(q.scores, &q.rounded, 0, 0, -1)
	default:
		q.scores = c.rounded.Apply(q.scores, &q.rounded, float32(q.length*q.length), 1, -2)
	}
	for row := 0; ; row++ {
		row += dense.FirstBelow(q.scores[row:], q.limit(c, top.Limit()))
		if row == chunkRows {
			return
		}
		visit(row)
	}
}

// limit returns a score that every row of a chunk within a distance lies below.
func (q *sketchQuery) limit(c *chunk, distance float64) float32 {
	// These cover the rounding of float32, and products that vanish in it.
	const rounding, vanishing = 1e-4, 1e-30
	var limit float64
	switch {
	case !q.usable:
	case q.dot:
		limit = (distance+q.toCentre)/q.scale + q.errors*c.longest + (q.length+q.errors)*c.errors + rounding*q.length*c.longest
	default:
		reach := math.Sqrt(max(distance, 0))/q.scale + q.errors + c.errors
		limit = reach*reach + rounding*(q.length+c.longest)*(q.length+c.longest)
	}
	return float32(limit + rounding*math.Abs(limit) + vanishing)
}
