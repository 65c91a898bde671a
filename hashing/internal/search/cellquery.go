package search

import (
	"errors"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// ErrHugeQuery is the error for a query that lies too far outside a model's range.
var ErrHugeQuery = errors.New("a query's values are too large for this model: float32 overflows")

// A cellQuery is a query in a geometry. A distance is base + slope × score.
type cellQuery struct {
	*geometry
	centred     []float32 // the query before the axes
	p           []float32
	gauge       scan.Gauge // from p
	gauged      bool       // once an exact term has needed that
	rounded     scan.RoughVector
	base, slope float64
	ofZero      float64 // the distance to the zero vector
	along       float64 // with lengths: qᵀMean
	offAxes     float64 // without: the squared length that the axes leave out
}

func resize[T any](s *[]T, n int) []T {
	*s = slices.Grow((*s)[:0], n)[:n]
	return *s
}

// set takes a query. Unless it is exact, it is projected on the axes in bytes.
func (q *cellQuery) set(g *geometry, query []float32, exact bool) error {
	q.geometry, q.gauged, q.base, q.ofZero, q.offAxes = g, false, 0, 0, 0
	centred := resize(&q.centred, len(query))
	if g.ratio {
		dense.Unit(centred, query)
	} else {
		copy(centred, query)
		dense.Axpy(centred, -1, g.model.Mean)
		dense.Scale(centred, 1/g.model.Scale)
		if !(dense.Dot(centred, centred) < math.MaxFloat32/4) {
			return ErrHugeQuery
		}
	}
	q.project(exact)
	scale := float64(g.model.Scale)
	if !g.ratio {
		q.offAxes = leftOut(centred, q.p)
		q.base, q.slope = q.offAxes*scale*scale, scale*scale
		return nil
	}
	length := dense.Norm(query)
	if q.along, q.slope = float64(dense.Dot(centred, g.model.Mean))/scale, scale; length > 0 {
		q.slope *= length
	}
	switch radius := float64(g.model.Lengths[0]); g.metric {
	case metric.InnerProduct:
	case metric.Cosine:
		q.base, q.slope, q.ofZero = metric.Orthogonal, 2*q.slope, metric.Orthogonal
	default:
		q.base, q.slope, q.ofZero = length*length+radius*radius, 2*q.slope, length*length
	}
	return nil
}

func (q *cellQuery) project(exact bool) {
	switch components := q.model.Axes.Rows; {
	case components == 0:
		q.p = append(q.p[:0], q.centred...)
	case exact:
		q.axes.exact().Mul(dense.View(resize(&q.p, components), 1, components), dense.View(q.centred, 1, len(q.centred)))
	default:
		q.rounded.Set(q.centred)
		q.p = q.axes.rough().Apply(q.p, &q.rounded, 0, 0, 1)
	}
	q.rounded.Set(q.p)
}

// measureCells returns the nearness of each cell: the lower it is, the sooner the cell
// is probed: about the squared distance to its centre, or with lengths 1 − cos(q, d).
// Under the inner product the cosine counts by the share of the cell's longest row.
//
// Rounding to bytes moves p and c by about a fiftieth of their lengths. So the centres
// within a fifth of p's length are measured again, exactly, and tooClose says whether
// there are any: then bytes are too rough for the query's tables as well.
func (q *cellQuery) measureCells(dst []float32) (_ []float32, tooClose bool) {
	const closeSquare = 0.2 * 0.2
	var bound float32
	if q.ratio {
		beyond := float32(q.along) + dense.Dot(q.p, dense.Row(q.anchors, 0))
		dst, bound = q.centres().Apply(dst, &q.rounded, 1, -beyond, -1), closeSquare/2
	} else {
		square := dense.Dot(q.p, q.p)
		dst, bound = q.centres().Apply(dst, &q.rounded, square+float32(q.offAxes), 1, -2), closeSquare*square
	}
	for cell := 0; ; cell++ {
		if cell += dense.FirstBelow(dst[cell:], bound); cell == len(dst) {
			break
		}
		if tooClose = true; q.ratio {
			dst[cell] = float32(1 + q.term(cell)/q.gaps[cell])
		} else {
			dst[cell] = float32(q.term(cell) + q.gaps[cell] + q.offAxes)
		}
	}
	for cell, share := range q.lengths.Shares {
		dst[cell] = 1 - share*(1-dst[cell])
	}
	return dst, tooClose
}

// perScore returns the nearness that a unit of score stands for. Under the inner product
// that depends on a row's length, and the longest counts.
func (q *cellQuery) perScore() float64 {
	if !q.ratio {
		return 1
	}
	return float64(q.model.Scale) / q.longest
}

// nearnessAt returns the nearness of a cell whose centre has the given score.
func (q *cellQuery) nearnessAt(score float64) float64 {
	if !q.ratio {
		return score + q.offAxes
	}
	return 1 + score*q.perScore()
}

// scoreAt is the inverse of nearnessAt.
func (q *cellQuery) scoreAt(nearness float64) float32 {
	if !q.ratio {
		return float32(nearness - q.offAxes)
	}
	return float32((nearness - 1) / q.perScore())
}

// term returns the part of a score that is the same for all codes of a cell.
func (q *cellQuery) term(cell int) float64 {
	if !q.gauged {
		q.gauge.Set(scan.Float32, q.ratio, q.p, nil, 1, 0)
		q.gauged = true
	}
	sum := q.gauge.Sum(scan.Stored(q.centre(cell)), nil)
	if q.ratio {
		return -q.along - sum
	}
	return sum - q.gaps[cell]
}

// roughTerm is term, as well as a cell's nearness tells it.
func (q *cellQuery) roughTerm(cell int, nearness float32) float64 {
	return float64(q.termBase[cell]) + float64(q.termSlope[cell])*(float64(nearness)-q.offAxes)
}

// tableSpace is the memory for making tables.
type tableSpace struct {
	factor, products []float32
	weights          []float64
}

// setTable makes a region's table. Unless it is exact, only its sieve works.
func (q *cellQuery) setTable(table *scan.Linear, region int, exact bool, space *tableSpace) {
	var ofAnchor, ofQuery float32 = 2, -2
	if q.ratio {
		ofAnchor, ofQuery = 0, -1
	}
	weights := resize(&space.weights, q.model.ZBits())
	if !exact {
		space.products = q.decoders[region].rough().Apply(space.products, &q.rounded, 0, ofAnchor, ofQuery)
		dense.Convert(weights, space.products)
		table.Sieve.Set(weights, 0)
		return
	}
	factor, products := resize(&space.factor, len(q.p)), resize(&space.products, len(weights))
	copy(factor, q.p)
	dense.Scale(factor, ofQuery)
	dense.Axpy(factor, ofAnchor, dense.Row(q.anchors, region))
	q.decoders[region].exact().Mul(dense.View(products, 1, len(products)), dense.View(factor, 1, len(factor)))
	dense.Convert(weights, products)
	table.Set(weights, 0)
}

// exactScore returns that of the i-th code of a list, whose cell's term is the table's constant.
func (q *cellQuery) exactScore(table *scan.Linear, l *List, i int) float64 {
	block, lane := l.block(i, q.size), i%scan.BlockRows
	if q.ratio {
		return table.Score(block, lane, 0) / float64(l.Norms[i])
	}
	return table.Score(block, lane, l.Norms[i])
}

// distance returns the distance that exactScore stands for.
func (q *cellQuery) distance(table *scan.Linear, l *List, i int) float64 {
	distance := q.base + q.slope*q.exactScore(table, l, i)
	if distance == 0 || distance < 0 && q.metric != metric.InnerProduct {
		return 0
	}
	return distance
}

// score is the inverse of distance, rounded up.
func (q *cellQuery) score(distance float64) float64 {
	return (distance - q.base + 0x1p-40*(math.Abs(distance)+q.base)) / q.slope
}

// room admits the codes of the table's cell whose score may be at most limit.
func (q *cellQuery) room(table *scan.Linear, limit float64) scan.Room {
	if q.ratio {
		return table.RatioRoom(limit)
	}
	return table.Room(limit)
}
