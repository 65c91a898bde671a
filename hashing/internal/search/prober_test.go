package search

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/cpu"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A shape describes a model with random parameters.
type shape struct {
	metric      metric.Metric
	bits, cells int
	lengths     []float32
	axes        bool
	cellSize    float32 // beside the distances between the centres
}

var shapes = []shape{
	{metric.L2, 77, 70, nil, false, 0.5},
	{metric.L2, 30, 1, nil, true, 0.5},
	{metric.L2, 100, 40, nil, false, 1e-2},
	{metric.L2, 90, 16, []float32{3}, false, 0.5},
	{metric.Cosine, 140, 70, []float32{1}, true, 0.5},
	{metric.InnerProduct, 80, 9, []float32{1, 2, 3, 5}, false, 0.5},
}

// A fixture is lists of random codes. Its vectors are what they decode to.
type fixture struct {
	*Lists
	vectors, queries dense.Matrix
	cellOf           []int
}

func newFixture(t *testing.T, s shape) fixture { return fixtureOf(t, s, 21, 4) }

func fixtureOf(t *testing.T, s shape, dim, regions int) fixture {
	const rows, queries = 2500, 24
	random := rand.New(rand.NewPCG(1, uint64(s.bits)))
	m, components := &cells.Model{Bits: s.bits, Mean: dense.Gaussian(1, dim, random).Data, Scale: 2, Lengths: s.lengths}, dim
	if s.axes {
		components = 18
		m.Axes = dense.New(components, dim)
		for i := range components {
			dense.Row(m.Axes, i)[dim-1-i] = 1
		}
	}
	regions = min(s.cells, regions)
	for cell := range s.cells {
		m.Region = append(m.Region, int32(cell%regions))
	}
	m.Decoder = cells.Decoders{Centres: dense.Gaussian(s.cells, components, random), Weights: dense.Gaussian(regions*m.ZBits(), components, random)}
	dense.Scale(m.Decoder.Weights.Data, 2*s.cellSize/float32(math.Sqrt(float64(m.ZBits()))))
	f := fixture{Lists: NewLists(m, s.metric)}
	size, z := m.CodeSize(), make([]float32, m.ZBits())
	codes, packed, ids := make([]byte, (rows+queries)*size), make([]byte, m.ZSize()), make([]int64, rows)
	for i := range rows + queries {
		for l := range z {
			z[l] = float32(random.NormFloat64())
		}
		dense.Pack(packed, z)
		head := cells.Head{Cell: random.IntN(1 + random.IntN(s.cells)), Length: random.IntN(max(len(s.lengths), 1))}
		if i%500 == 7 && s.lengths != nil {
			head.Cell = cells.ZeroVector
		}
		m.Join(codes[i*size:][:size], head, packed)
		f.cellOf = append(f.cellOf, head.Cell)
	}
	copy(codes[100*size:], codes[:50*size]) // ties
	copy(f.cellOf[100:], f.cellOf[:50])
	for i := range ids {
		ids[i] = int64(i + i/1000*5000)
	}
	all, err := m.Decode(codes)
	if err := errors.Join(err, m.Check(s.bits, dim), f.Add(t.Context(), codes[:999*size], nil), f.Add(t.Context(), codes[999*size:rows*size], ids[999:])); err != nil {
		t.Fatal(err)
	}
	f.vectors, f.queries = dense.Rows(all, 0, rows), dense.Rows(all, rows, all.Rows)
	return f
}

func eachFixture(t *testing.T, test func(t *testing.T, f fixture)) {
	for _, s := range shapes {
		cpu.Each(func(level cpu.Level) {
			t.Run(fmt.Sprint(level, s), func(t *testing.T) { test(t, newFixture(t, s)) })
		})
	}
}

func (f fixture) refining(shortlist int) Refining {
	row := func(row int) []byte { return scan.Stored(dense.Row(f.vectors, row)) }
	return Refining{Kept: Kept{Storage: metric.Plain, Row: row}, Shortlist: shortlist}
}

// nearest ranks all the rows that are wanted.
func (f fixture) nearest(t *testing.T, query, k int, wanted func(row int, id int64) bool) (found []Neighbor) {
	distances, err := f.Distances(nil, dense.Row(f.queries, query))
	if err != nil {
		t.Fatal(err)
	}
	for row, d := range distances {
		if id := int64(row + row/1000*5000); wanted(row, id) {
			found = append(found, Neighbor{row, id, d})
		}
	}
	return Best(found, k)
}

// ranks returns each cell's place in the order of a query's probes.
func (f fixture) ranks(query int) []int {
	var s seeker
	_ = s.start(f.prober.geometry, new(job), dense.Row(f.queries, query), new(pickingSpace))
	s.lineUp(len(s.nearness))
	ranks := make([]int, len(s.nearness))
	for rank, cell := range s.order {
		ranks[cell.number()] = rank
	}
	return ranks
}

func TestDistancesAreThoseToTheDecodedVectors(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		for _, query := range [][]float32{dense.Row(f.queries, 0), make([]float32, f.queries.Cols)} {
			distances, err := f.Distances(nil, query)
			for row, got := range distances {
				if want := f.prober.metric.Distance(query, dense.Row(f.vectors, row)); math.Abs(got-want) > 1e-4*(1+math.Abs(want)) {
					t.Fatalf("row %d: got %g, want %g", row, got, want)
				}
			}
			if err != nil || len(distances) != f.Len() {
				t.Fatalf("got %d distances and %v", len(distances), err)
			}
		}
	})
}

func TestProbingIsTheFullScanOfTheNearestCells(t *testing.T) {
	rare := func(id int64) bool { return id%400 == 3 } // passes 8 rows
	eachFixture(t, func(t *testing.T, f fixture) {
		for _, r := range []Request{Nearest(10, nil), Nearest(300, func(id int64) bool { return id%3 > 0 }), {K: 2, Radius: math.Inf(1), Probes: 12}, {K: 8, Radius: math.Inf(1), Probes: 1, Filter: rare}} {
			found, err := f.Search(t.Context(), f.queries, r)
			if err != nil {
				t.Fatal(err)
			}
			for query, got := range found {
				ranks := f.ranks(query)
				want := f.nearest(t, query, r.K, func(row int, id int64) bool {
					if r.Filter != nil {
						return r.Filter(id)
					}
					return r.Probes == 0 || f.cellOf[row] == cells.ZeroVector || ranks[f.cellOf[row]] < r.Probes
				})
				alone, _ := f.Search(t.Context(), dense.Rows(f.queries, query, query+1), r)
				if !slices.Equal(got, want) || !slices.Equal(alone[0], want) {
					t.Fatalf("%+v, query %d: got %v, and alone %v, want %v", r, query, got, alone[0], want)
				}
			}
		}
	})
}

func TestRefiningFindsTheNearestInAShortList(t *testing.T) {
	const k = 5
	rule := &Rule{Reach: Everywhere(8), Flattery: 1.1, Margin: Everywhere(2), Patience: Everywhere(6)}
	eachFixture(t, func(t *testing.T, f fixture) {
		for _, c := range []struct {
			filter            func(id int64) bool
			probes, shortlist int
		}{{nil, 55, 9}, {func(id int64) bool { return id%2 == 0 }, 0, 9}, {func(id int64) bool { return id%20 == 1 }, 0, 0}, {nil, 0, 0}} {
			r := Request{K: k, Radius: math.Inf(1), Probes: c.probes, Filter: c.filter, Rule: rule}
			found, err := f.prober.Refine(t.Context(), f.shelf, f.queries, r, f.refining(c.shortlist))
			if err != nil {
				t.Fatal(err)
			}
			missed := 0
			for query, got := range found {
				wanted := func(row int, _ int64) bool { return c.filter == nil || c.filter(f.shelf.ID(row)) }
				for i, want := range f.nearest(t, query, k, wanted) {
					exact := f.prober.metric.Distance(dense.Row(f.queries, query), dense.Row(f.vectors, got[i].Row))
					if !wanted(got[i].Row, 0) || math.Abs(got[i].Distance-exact) > 1e-12*math.Abs(exact) {
						t.Fatalf("query %d: got %v at the distance %g", query, got[i], exact)
					}
					if !slices.ContainsFunc(got, func(n Neighbor) bool { return n.Row == want.Row }) {
						missed++
					}
				}
				if alone, _ := f.prober.Refine(t.Context(), f.shelf, dense.Rows(f.queries, query, query+1), r, f.refining(c.shortlist)); !slices.Equal(alone[0], got) {
					t.Fatalf("query %d: got %v, but alone %v", query, got, alone[0])
				}
			}
			if missed > k*len(found)/20 {
				t.Errorf("%d probes: missed %d of %d", c.probes, missed, k*len(found))
			}
		}
	})
}

func TestNeedsTellWhichCellsARuleReaches(t *testing.T) {
	f, skipped := newFixture(t, shapes[0]), 0
	var places []Place
	for cell := range f.shelf.Cells() {
		if len(f.shelf.List(cell).Rows) > 0 {
			places = append(places, Place{Cell: cell})
		}
	}
	for query := range f.queries.Rows {
		q := dense.Rows(f.queries, query, query+1)
		_, needs, err := f.prober.Needs(t.Context(), f.shelf, q.Data, nil, places, []int{1, len(places)})
		if err != nil {
			t.Fatal(err)
		}
		visited, rule := visitedShelf{f.shelf, map[int]int{}}, &Rule{Reach: Everywhere(0.5 + 0.05*float64(query))}
		if _, err := f.prober.Refine(t.Context(), visited, q, Request{K: len(places), Rule: rule}, f.refining(len(places))); err != nil {
			t.Fatal(err)
		}
		for i, at := range places {
			// A search asks its rule less often, so it may go a little further.
			need, reached := needs[1][i].Reach, visited.cells[at.Cell] > 0
			if need < rule.Reach[0] && !reached || need > 2*rule.Reach[0] && reached {
				t.Fatalf("%+v: cell %d needs %v, and was reached: %v", rule, at.Cell, need, reached)
			}
			if !reached {
				skipped++
			}
		}
	}
	if skipped == 0 {
		t.Error("no cell was out of reach")
	}
}

type visitedShelf struct {
	Shelf
	cells map[int]int
}

func (s visitedShelf) List(cell int) *List {
	s.cells[cell]++
	return s.Shelf.List(cell)
}

// The vectors have nothing to do with their codes, so only re-ranking all of them finds the nearest.
func TestRefiningGoesOnWhereCodesTellNothing(t *testing.T) {
	f := newFixture(t, shapes[0])
	f.vectors = dense.Gaussian(f.vectors.Rows, f.vectors.Cols, rand.New(rand.NewPCG(5, 5)))
	got, err := f.prober.Refine(t.Context(), f.shelf, f.queries, Request{K: 3, Rule: &Rule{Reach: Everywhere(math.Inf(1)), Patience: Everywhere(8)}}, f.refining(0))
	if want, _ := f.prober.Refine(t.Context(), f.shelf, f.queries, Nearest(3, nil), f.refining(f.vectors.Rows)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

// Otherwise calibrating on such rows would ask for a reach that takes other queries through all cells.
func TestCopiesDoNotShrinkTheUnitOfReach(t *testing.T) {
	f := newFixture(t, shapes[0])
	var s seeker
	_ = s.start(f.prober.geometry, &job{}, dense.Row(f.vectors, 0), new(pickingSpace))
	s.take(firstCells)
	s.short.start(s.job, judged)
	for range judged {
		s.short.add(float32(s.score(0)), rankedList{List: &List{Rows: []uint32{0}}}, 0)
	}
	if unit, first := s.reachUnit(1), float64(s.order[0].score()); unit < first/2 || unit > first {
		t.Errorf("the unit is %v, where the nearest cell is at %v", unit, first)
	}
}

func TestScanGoesOnWhereCodesUnderstateTheDistance(t *testing.T) {
	f := newFixture(t, shapes[0])
	dense.Scale(f.vectors.Data, 3)
	cellsFor := func(flattery float64) int64 {
		rule, work := &Rule{Reach: Everywhere(1), Flattery: flattery, Margin: Everywhere(2), Patience: Everywhere(6)}, new(Work)
		if _, err := f.prober.Refine(t.Context(), f.shelf, f.queries, Request{K: 3, Rule: rule, Work: work}, f.refining(0)); err != nil {
			t.Fatal(err)
		}
		return work.Cells.Load()
	}
	if trusting, wary := cellsFor(0), cellsFor(1.1); wary < 2*trusting {
		t.Errorf("scanned %d cells, and %d when it trusted the codes", wary, trusting)
	}
}

func TestRefiningScalesHalves(t *testing.T) {
	f := newFixture(t, shapes[0])
	halves := make([]byte, 0, 2*len(f.vectors.Data))
	for i := range f.vectors.Data {
		halves = binary.LittleEndian.AppendUint16(halves, uint16(0x3c00+i%1000))
		f.vectors.Data[i] = 4 * (1 + float32(i%1000)/1024)
	}
	width := 2 * f.vectors.Cols
	got, err := f.prober.Refine(t.Context(), f.shelf, f.queries, Nearest(3, nil), Refining{Kept: Kept{metric.Storage{Format: scan.Float16, Scale: 4, Usual: 2}, func(row int) []byte { return halves[row*width:][:width] }}, Shortlist: 20})
	want, _ := f.prober.Refine(t.Context(), f.shelf, f.queries, Nearest(3, nil), f.refining(20))
	alike := func(a, b Neighbor) bool { return a.Row == b.Row && math.Abs(a.Distance/b.Distance-1) < 1e-6 }
	if err != nil || !slices.EqualFunc(slices.Concat(got...), slices.Concat(want...), alike) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func TestShortlistOfEqualScoresStaysShort(t *testing.T) {
	var s shortlist
	var space pickingSpace
	s.start(new(job), 3)
	for row := uint32(1000); row > 0; row-- {
		s.add(1, rankedList{List: &List{Rows: []uint32{row}}}, 0)
		if s.tidy(&space); len(s.Scores) > 80 {
			t.Fatalf("it holds %d rows", len(s.Scores))
		}
	}
	if got := slices.Sorted(slices.Values(s.best(&space, 3))); !slices.Equal(got, []key{keyOf(1, 1), keyOf(1, 2), keyOf(1, 3)}) {
		t.Errorf("got %x", got)
	}
}

func TestHugeQueryIsRefused(t *testing.T) {
	f := newFixture(t, shapes[0])
	f.queries.Data[0] = 1e30
	if _, err := f.Search(t.Context(), f.queries, Nearest(1, nil)); !errors.Is(err, ErrHugeQuery) {
		t.Errorf("got %v", err)
	}
}

func TestLeastScores(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		scores := make([]float32, 1+random.IntN(700))
		for i := range scores {
			scores[i] = float32(random.IntN(99) - 50)
		}
		n, want := 1+random.IntN(1+random.IntN(len(scores))), make([]key, len(scores))
		for i, score := range scores {
			want[i] = keyOf(score, uint32(i))
		}
		got := new(pickingSpace).least(scores, n)
		slices.Sort(got)
		if slices.Sort(want); len(got) < n || !slices.Equal(got, want[:len(got)]) || got[0].score() != slices.Min(scores) {
			t.Fatalf("the least %d of %v: got %v", n, scores, got)
		}
	}
}

func TestSorterSorts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	var s sorter
	for round := range 500 {
		keys := make([]key, random.IntN(400)+round%50/49*9000)
		for i := range keys {
			score := float32(random.NormFloat64() * math.Pow(10, float64(round%75-37)))
			if random.IntN(200) == 0 {
				score = []float32{0, math.MaxFloat32, float32(math.Inf(-1)), float32(math.NaN())}[round%4]
			}
			keys[i] = keyOf(score, uint32(i))
		}
		want := slices.Sorted(slices.Values(keys))
		if keys = s.sort(keys); !slices.Equal(keys, want) {
			t.Fatalf("got %x", keys)
		}
	}
}
