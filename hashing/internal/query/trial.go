package query

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/exact"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const (
	// TrialQueries is the most queries that a calibration uses.
	TrialQueries = 1000
	// Fewer queries of the user's than this say too little, and rows serve.
	fewestGiven = 100
	// Only so many queries are followed to the greatest of the calibratedKs.
	deepQueries = 64
	// spareDepth is for the copies that are left out.
	spareDepth = 32
)

// A Trial is the rows of a segment and their codes.
type Trial struct {
	Rows  *segment.Merger
	Model segment.Model
	Shelf search.Shelf // if the model has cells
	Codes []byte       // if it has none
	// Given has the user's queries, under the metric. Without them the rows in the
	// ascending slots HeldBack stand in, which the model was not trained on; or else any.
	Given    dense.Matrix
	HeldBack []int
	// CodesOnly says that searches will have no vectors, even if the rows still have theirs.
	CodesOnly bool
	Linking   Linking
	// Progress, if set, is told how many rows have been linked.
	Progress func(done, of int)
	// Strays has the slots that are known to be such.
	Strays []uint32
	// Half, if set, is how the vectors might be kept.
	Half *metric.Storage
}

func (t *Trial) hasVectors() bool {
	return !slices.ContainsFunc(t.Rows.Parts, func(part segment.Live) bool { return part.Count() > 0 && part.Vectors() == nil })
}

// DrawSlots returns n of so many slots, or all, in ascending order.
func DrawSlots(n, of int, random *rand.Rand) []int {
	var slots []int
	for slot := 0; slot < of && len(slots) < n; slot++ {
		if random.IntN(of-slot) < n-len(slots) {
			slots = append(slots, slot)
		}
	}
	return slots
}

// An example is a query and its true neighbours.
type example struct {
	query     []float32
	neighbors []int // slots, the nearest first
	distances []float64
	// copies are the query's own row and those nearly equal to it. They would make it
	// too easy a query, so it is searched for without them.
	copies   []int
	kind     kind
	nearness float64 // of its nearest cell, once that is measured
	zone     int     // likewise
}

func (e example) filter(strays *bitset.BitSet) func(slot int64) bool {
	return func(slot int64) bool {
		return !slices.Contains(e.copies, int(slot)) && (strays == nil || !strays.Test(uint(slot)))
	}
}

// queries returns those to calibrate on in no order, and the slots of their rows, or -1.
func (t *Trial) queries() (dense.Matrix, []int, error) {
	if t.Given.Rows >= fewestGiven {
		return t.Given, slices.Repeat([]int{-1}, t.Given.Rows), nil
	}
	random := rand.New(rand.NewPCG(uint64(t.Rows.Len()), 0))
	slots := t.HeldBack
	if len(slots) == 0 {
		slots = DrawSlots(TrialQueries, t.Rows.Len(), random)
	}
	var x dense.Matrix
	var err error
	if t.hasVectors() {
		x = t.Rows.Gather(slots, t.Model.Spec().Dim)
	} else if x, err = t.decode(slots); err != nil {
		return x, nil, err
	}
	order, selves := random.Perm(len(slots)), make([]int, len(slots))
	for i, at := range order {
		selves[i] = slots[at]
	}
	return dense.Gather(x, order), selves, nil
}

// decode returns the vectors that the codes in some ascending slots of the lists stand for, but for their lengths.
func (t *Trial) decode(slots []int) (dense.Matrix, error) {
	m := t.Model.Cells()
	packed, z := make([]byte, len(slots)*m.CodeSize()), make([]byte, m.ZSize())
	for cell := range m.Region {
		list := t.Shelf.List(cell)
		for i, slot := range list.Rows {
			if at, found := slices.BinarySearch(slots, int(slot)); found {
				list.Code(z, i)
				m.Join(packed[at*m.CodeSize():][:m.CodeSize()], cells.Head{Cell: cell}, z)
			}
		}
	}
	return m.Decode(packed)
}

// depths calls find with the first few queries and the rest, and how many neighbours each needs.
func depths(queries dense.Matrix, find func(queries dense.Matrix, k int)) {
	deep, last := min(deepQueries, queries.Rows), len(calibratedKs)-1
	find(dense.Rows(queries, 0, deep), calibratedKs[last]+spareDepth)
	if deep < queries.Rows {
		find(dense.Rows(queries, deep, queries.Rows), calibratedKs[last-1]+spareDepth)
	}
}

// trueNeighbors finds each query's nearest rows but for the strays. A neighbour's Row is its slot.
func (t *Trial) trueNeighbors(ctx context.Context, queries dense.Matrix, strays *bitset.BitSet) ([][]search.Neighbor, error) {
	rows, spec := t.Rows, t.Model.Spec()
	var finders []*exact.Finder
	depths(queries, func(queries dense.Matrix, k int) { finders = append(finders, exact.NewFinder(spec.Metric, queries, k)) })
	var slots []uint32 // of the rows that the finders have seen, if that is not all
	err := rows.Pass(ctx, spec.Dim, func(first int, block dense.Matrix) error {
		if strays != nil {
			var kept []int
			for i := range block.Rows {
				if !strays.Test(uint(first + i)) {
					kept, slots = append(kept, i), append(slots, uint32(first+i))
				}
			}
			block = dense.Gather(block, kept)
		}
		for _, finder := range finders {
			if err := finder.Add(ctx, block); err != nil {
				return err
			}
		}
		return nil
	})
	var found [][]search.Neighbor
	for _, finder := range finders {
		for _, nearest := range finder.Nearest {
			neighbors := make([]search.Neighbor, len(nearest))
			for i, n := range nearest {
				neighbors[i] = search.Neighbor{Row: n.Row, Distance: n.Distance}
				if strays != nil {
					neighbors[i].Row = int(slots[n.Row])
				}
			}
			found = append(found, neighbors)
		}
	}
	return found, err
}

// neighborsByCode is trueNeighbors by a scan of all codes.
func (t *Trial) neighborsByCode(ctx context.Context, queries dense.Matrix) (found [][]search.Neighbor, err error) {
	var scan func(dense.Matrix, search.Request) ([][]search.Neighbor, error)
	if t.Shelf != nil {
		prober := search.NewProber(t.Model.Cells(), t.Model.Spec().Metric)
		scan = func(x dense.Matrix, r search.Request) ([][]search.Neighbor, error) {
			return prober.Search(ctx, t.Shelf, x, r)
		}
	} else {
		scanner, err := t.Model.Codec().NewScanner()
		if err != nil {
			return nil, err
		}
		if err := scanner.Add(ctx, t.Codes, nil); err != nil {
			return nil, err
		}
		scan = func(x dense.Matrix, r search.Request) ([][]search.Neighbor, error) { return scanner.Search(ctx, x, r) }
	}
	depths(queries, func(queries dense.Matrix, k int) {
		if err == nil {
			var more [][]search.Neighbor
			more, err = scan(queries, search.Nearest(k, nil))
			found = append(found, more...)
		}
	})
	return found, err
}

// examplesOf takes the copies out of each query's neighbours. A query that tells nothing gets no neighbours.
func examplesOf(m metric.Metric, queries dense.Matrix, selves []int, found [][]search.Neighbor) []example {
	// A copy's squared distance is at most this share of the hundredth neighbour's.
	const copyShare, far = 0.02, 100
	examples := make([]example, len(found))
	for i, neighbors := range found {
		e := example{query: dense.Row(queries, i), kind: kindOf(i, len(selves))}
		self := -1
		if e.kind == ofRows {
			self = selves[i]
		}
		if self >= 0 {
			e.copies = []int{self}
		}
		if len(neighbors) > 0 && (m == metric.L2 || !metric.IsZero(e.query)) { // or else all rows are equally near
			own, farthest := m.Distance(e.query, e.query), neighbors[min(far, len(neighbors))-1].Distance
			for _, n := range neighbors {
				isCopy := n.Distance <= copyShare*farthest
				if m == metric.InnerProduct {
					isCopy = math.Abs(n.Distance-own) <= 1e-6*math.Abs(own)
				}
				if isCopy || n.Row == self {
					e.copies = append(e.copies, n.Row)
				} else {
					e.neighbors, e.distances = append(e.neighbors, n.Row), append(e.distances, n.Distance)
				}
			}
		}
		examples[i] = e
	}
	return examples
}
