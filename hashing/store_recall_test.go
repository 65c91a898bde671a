package hashing_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/bahash/bahash/bench/hard"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// topics returns rows about 40 centres, whose columns differ in their spread.
func topics(rows int, seed uint64) hashing.Matrix {
	const dim = 48
	x, centres, random := gaussian(rows, dim, seed), gaussian(40, dim, 99), rand.New(rand.NewPCG(seed, 1))
	for i := range rows {
		dense.Axpy(dense.Row(x, i), 0.8, dense.Row(centres, random.IntN(centres.Rows)))
		for j := range dim {
			dense.Row(x, i)[j] /= float32(math.Sqrt(float64(1 + j/2)))
		}
	}
	return x
}

// wantRecall searches at a stated 0.95.
func wantRecall(t *testing.T, s *hashing.Store[int64], truth hard.Truth, opts hashing.StoreSearch[int64]) {
	t.Helper()
	for _, opts.K = range []int{1, 10, 50} {
		if got := must(truth.Recall(t.Context(), s, opts)); got < 0.93 {
			t.Errorf("k = %d: the recall is %.3f", opts.K, got)
		}
	}
}

func TestStatedRecallHoldsInHardCases(t *testing.T) {
	skipIfShort(t)
	hashing.UseDisk(t, quickDisk{}, 0)
	for _, c := range hard.Cases(topics(9000, 1), topics(900, 2), hashing.L2) {
		t.Run(c.Name, func(t *testing.T) {
			s, _ := built(t, c.Rows, c.Options)
			truth := must(c.Truth(t.Context(), 50))
			must(s.Apply(t.Context(), hashing.Change[int64]{Remove: c.Removed, Add: hashing.Batches(hashing.StoreBatch[int64]{Vectors: c.Added})}))
			wantRecall(t, s, truth, hashing.StoreSearch[int64]{})
			if !c.Changes() {
				return
			}
			check(s.Compact(t.Context()))
			wantRecall(t, s, truth, hashing.StoreSearch[int64]{})
			if c.Added.Rows == 0 {
				return
			}
			// A model that stays codes the new rows badly, as it did in a file of version 1.
			c.Options.Model = must(hashing.Train(t.Context(), c.Rows, hashing.Options{
				Mode: hashing.Quantize, Metric: c.Options.Metric, Bits: 96, Cells: 128, Effort: 1, Iterations: 8, NoTuning: true,
			}))
			s, _ = built(t, c.Rows, c.Options)
			check(cmp.Or(s.Add(t.Context(), c.Added, nil), s.Compact(t.Context())))
			wantRecall(t, s, truth, hashing.StoreSearch[int64]{})
		})
	}
}

func TestStatedRecallCostsLittleAndHoldsUnderFilters(t *testing.T) {
	skipIfShort(t)
	ctx, x, queries := t.Context(), topics(20_000, 1), topics(400, 2)
	far, attributes := make([]int, x.Rows), make([]hashing.Attributes, x.Rows)
	for place, row := range hard.ByDistance(x, dense.Row(queries, 0)) {
		far[row], attributes[row] = place, hashing.Attributes(fmt.Sprintf(`{"far": %d}`, place))
	}
	s, _ := built(t, x, hashing.StoreOptions{}, attributes...)
	truth := must(s.Truth(ctx, queries, hashing.StoreSearch[int64]{}))
	for _, recall := range []float64{0.8, 0.95} {
		got := must(s.Measure(ctx, queries, truth, hashing.StoreSearch[int64]{Recall: recall}))
		if got.Recall < recall-0.01 || got.Recall > 1-(1-recall)/4 || got.Probes == 0 || got.Probes > 100 || got.Shortlist > 100 {
			t.Errorf("got %+v", got)
		}
	}

	near := dense.Gather(queries, hard.ByDistance(queries, dense.Row(queries, 0))[:150])
	for _, from := range []int{10_000, 18_000, 19_920} {
		passes := func(row int64) bool { return far[row] >= from }
		truth := must(hard.NewTruth(ctx, x, near, hashing.L2, 50, passes))
		wantRecall(t, s, truth, hashing.StoreSearch[int64]{Where: hashing.Where("far >= $from", hashing.Param("from", from))})
		wantRecall(t, s, truth, hashing.StoreSearch[int64]{Filter: passes})
	}

	// Neither the batch nor earlier queries count, whichever way the rows are found.
	check(s.Add(ctx, topics(300, 3), nil))
	for _, opts := range []hashing.StoreSearch[int64]{{}, {Recall: 1}, {K: 100, Where: hashing.Where("far > 5000")}, {Within: hashing.MaxDistance(6)}} {
		together := must(s.Search(ctx, queries, opts))
		for i := 0; i < queries.Rows; i += 7 {
			if alone := must(s.Search(ctx, dense.Rows(queries, i, i+1), opts)); !reflect.DeepEqual(alone[0], together[i]) {
				t.Fatalf("query %d got %v, but alone %v", i, together[i], alone[0])
			}
		}
	}
}

// Such rows find their neighbours in their own cells, which says nothing about other queries.
func TestStatedRecallHoldsAmongSiblings(t *testing.T) {
	skipIfShort(t)
	parents, x, queries := topics(300, 1), topics(12_000, 3), topics(300, 2)
	for i := range x.Rows {
		dense.Scale(dense.Row(x, i), 0.2)
		dense.Axpy(dense.Row(x, i), 0.8, dense.Row(parents, i%parents.Rows))
	}
	s, _ := built(t, x, hashing.StoreOptions{})
	wantRecall(t, s, must(hard.NewTruth(t.Context(), x, queries, hashing.L2, 50, nil)), hashing.StoreSearch[int64]{})
	passes := func(row int64) bool { return row%int64(parents.Rows) >= 150 }
	removed := dense.Rows(parents, 0, 150)
	wantRecall(t, s, must(hard.NewTruth(t.Context(), x, removed, hashing.L2, 50, passes)), hashing.StoreSearch[int64]{Filter: passes})
}

// The model leaves out the directions in which the rows hardly vary, but a query may lie along those.
func TestStatedRecallHoldsInFewerComponents(t *testing.T) {
	skipIfShort(t)
	narrow := func(rows int, seed uint64) hashing.Matrix {
		x, leading := gaussian(rows, 768, seed), topics(rows, seed+10)
		for i := range rows {
			dense.Scale(dense.Row(x, i), 0.01)
			dense.Axpy(dense.Row(x, i)[:48], 1, dense.Row(leading, i))
		}
		return x
	}
	x := narrow(4000, 1)
	for _, metric := range []hashing.Metric{hashing.L2, hashing.Cosine} {
		s, _ := built(t, x, hashing.StoreOptions{Metric: metric})
		for _, queries := range []hashing.Matrix{narrow(200, 2), gaussian(100, x.Cols, 3), dense.Rows(x, 0, 100)} {
			wantRecall(t, s, must(hard.NewTruth(t.Context(), x, queries, metric, 50, nil)), hashing.StoreSearch[int64]{})
		}
	}
}

func TestThresholdsFindAllRowsWithin(t *testing.T) {
	ctx, x, queries := t.Context(), topics(6000, 1), topics(100, 2)
	s, _ := built(t, x, hashing.StoreOptions{Metric: hashing.Cosine})
	met, all := 0, 0
	for i, hits := range must(s.Search(ctx, queries, hashing.StoreSearch[int64]{Within: hashing.MinCosine(0.6)})) {
		cosine := func(row int) float64 {
			q, v := dense.Row(queries, i), dense.Row(x, row)
			return float64(dense.Dot(q, v)) / dense.Norm(q) / dense.Norm(v)
		}
		for row := range x.Rows {
			if cosine(row) >= 0.6 {
				all++
			}
		}
		if slices.ContainsFunc(hits, func(h hashing.Hit[int64]) bool { return cosine(int(h.Row)) < 0.6-1e-5 }) {
			t.Fatalf("query %d got %v", i, hits)
		}
		met += len(hits)
	}
	if all < 20*queries.Rows || float64(met) < 0.94*float64(all) {
		t.Errorf("found %d of %d", met, all)
	}
}

func TestEveryAddedRowFindsItself(t *testing.T) {
	skipIfShort(t)
	hashing.UseDisk(t, quickDisk{}, 0)
	sphere := topics(5000, 1)
	dense.UnitRows(sphere, sphere)
	odd := topics(70, 2)
	for i := range odd.Rows {
		dense.Scale(dense.Row(odd, i), []float32{1e-20, 1e-3, 0.1, 10, 1e6, 1e20, 1e36}[i%7])
	}
	for name, x := range map[string]hashing.Matrix{"plain": topics(5000, 1), "sphere": sphere} {
		s, _ := built(t, x, hashing.StoreOptions{Keep: hashing.KeepFloat16})
		check(s.Add(t.Context(), odd, nil))
		for range 2 {
			for i, hits := range must(s.Search(t.Context(), odd, hashing.StoreSearch[int64]{K: 1})) {
				if hits[0].Row != int64(x.Rows+i) {
					t.Errorf("%s: row %d found %v", name, i, hits)
				}
			}
			check(s.Compact(t.Context()))
		}
	}
}

func TestFloat16KeepsTheNeighbours(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		size, offset, otherOffset float32
		halved                    bool
	}{{1e-12, 0, 0, true}, {1e12, 0, 0, true}, {1, 5000, 5000, true}, {1, 5000, -5000, false}} {
		x := gaussian(3000, 32, 1)
		for i := range x.Data {
			x.Data[i] = c.size*x.Data[i] + []float32{c.offset, c.otherOffset}[i/x.Cols%2]
		}
		s, _ := built(t, x, hashing.StoreOptions{Keep: hashing.KeepFloat16})
		truth := must(hard.NewTruth(t.Context(), x, dense.Rows(x, 0, 200), hashing.L2, 10, nil))
		got := must(truth.Recall(t.Context(), s, hashing.StoreSearch[int64]{K: 10, Recall: 1}))
		kept := must(s.Get([]int64{0}, hashing.Condition{}))[0].Vector
		if halved := !slices.Equal(kept, dense.Row(x, 0)); got < 0.995 || halved != c.halved {
			t.Errorf("%+v: the recall is %v, and row 0 is %v", c, got, kept)
		}
	}
}

func TestStoreWithoutVectorsSaysWhatItCanReach(t *testing.T) {
	skipIfShort(t)
	ctx, x, queries := t.Context(), topics(3000, 1), topics(500, 2)
	var warnings []string
	warn := func(message string) { warnings = append(warnings, message) }
	wantWarning := func(part string) {
		t.Helper()
		if len(warnings) != 1 || !strings.Contains(warnings[0], part) {
			t.Errorf("got %q, want %q", warnings, part)
		}
		warnings = nil
	}
	opts, search := hashing.StoreOptions{Keep: hashing.KeepNone, Bits: 64, Warn: warn}, hashing.StoreSearch[int64]{K: 10, Warn: warn}
	whole, _ := built(t, x, opts)
	wantWarning("can reach a recall of 0.")
	added, _ := create[int64](t, x, opts)
	check(cmp.Or(added.Add(ctx, x, nil), added.Save(ctx)))
	for _, s := range []*hashing.Store[int64]{whole, added} {
		got := must(must(hard.NewTruth(ctx, x, queries, hashing.L2, 10, nil)).Recall(ctx, s, search))
		if best := s.Info().BestRecall; best > 0.9 || math.Abs(got-best) > 0.04 {
			t.Errorf("got %v of a best %v", got, best)
		}
		wantWarning("not 0.95")
	}
	must(whole.Search(ctx, queries, hashing.StoreSearch[int64]{Recall: 0.2, Warn: warn}))
	check(whole.Add(ctx, x, nil))
	must(whole.Search(ctx, queries, search))
	wantWarning("true recall is unknown")
	// As many rows as were measured, but others.
	var all []int64
	for row := range x.Rows {
		all = append(all, int64(row))
	}
	must(whole.Remove(ctx, all...))
	check(whole.Compact(ctx))
	must(whole.Search(ctx, queries, search))
	wantWarning("true recall is unknown")
}

func TestHashModelReachesTheStatedRecall(t *testing.T) {
	x, queries := topics(5000, 1), topics(200, 2)
	s, _ := built(t, x, hashing.StoreOptions{Model: train(t, x, hashing.Options{Bits: 32, Method: hashing.ITQ})})
	wantRecall(t, s, must(hard.NewTruth(t.Context(), x, queries, hashing.L2, 50, nil)), hashing.StoreSearch[int64]{})
}

// A tail is searched through its sketch, which must never rule out a true neighbour.
func TestTailIsSearchedExactly(t *testing.T) {
	for _, metric := range []hashing.Metric{hashing.L2, hashing.Cosine, hashing.InnerProduct} {
		x, queries := topics(1000, 1), topics(40, 2)
		for i := 0; i < x.Rows; i += 131 {
			dense.Scale(dense.Row(x, i), []float32{0, 1e-8, 50, 1e25}[i%4])
		}
		for i := range 4 {
			dense.Scale(dense.Row(queries, i), []float32{1e-25, 1e-4, 1e4, 1e25}[i])
		}
		s, _ := create[int64](t, hashing.Matrix{}, hashing.StoreOptions{Metric: metric})
		check(s.Add(t.Context(), x, nil))
		truth := must(hard.NewTruth(t.Context(), x, queries, metric, 10, nil))
		for range 3 { // the sketch grows with each search
			if got := must(truth.Recall(t.Context(), s, hashing.StoreSearch[int64]{K: 10})); got != 1 {
				t.Errorf("%s: the recall is %v", metric, got)
			}
		}
	}
}

func TestStatedRecallHoldsWhereLengthsDecide(t *testing.T) {
	skipIfShort(t)
	random := rand.New(rand.NewPCG(1, 1))
	cone, shell, sparse := topics(6000, 1), topics(6000, 1), dense.New(6200, 128)
	for i := range cone.Rows {
		for j := range cone.Cols {
			dense.Row(cone, i)[j] += 2
		}
		dense.Scale(dense.Row(cone, i), float32(math.Exp(random.NormFloat64()/2)))
		dense.Unit(dense.Row(shell, i), dense.Row(shell, i))
		dense.Scale(dense.Row(shell, i), 500+float32(random.NormFloat64()))
	}
	for i := range sparse.Data {
		sparse.Data[i] = random.Float32() * float32(random.IntN(25)/24)
	}
	away := dense.Clone(dense.Rows(cone, 0, 200))
	dense.Scale(away.Data, -1)
	for name, c := range map[string]hard.Case{
		"all products negative":     {Rows: cone, Queries: away, Options: hashing.StoreOptions{Metric: hashing.InnerProduct}},
		"products about zero":       {Rows: cone, Queries: topics(200, 2), Options: hashing.StoreOptions{Metric: hashing.InnerProduct}},
		"short queries in a sphere": {Rows: shell, Queries: topics(200, 2)},
		"sparse rows":               {Rows: dense.Rows(sparse, 0, 6000), Queries: dense.Rows(sparse, 6000, 6200), Options: hashing.StoreOptions{Metric: hashing.InnerProduct}},
	} {
		t.Run(name, func(t *testing.T) {
			s, _ := built(t, c.Rows, c.Options)
			wantRecall(t, s, must(c.Truth(t.Context(), 50)), hashing.StoreSearch[int64]{})
		})
	}
}

func TestFloat16SparesASmallFarGroup(t *testing.T) {
	skipIfShort(t)
	x := gaussian(6000, 32, 1)
	for i := range 8 * x.Cols {
		x.Data[i] += 1000
	}
	s, _ := built(t, x, hashing.StoreOptions{Keep: hashing.KeepFloat16})
	if kept := must(s.Get([]int64{0}, hashing.Condition{}))[0].Vector; !slices.Equal(kept, dense.Row(x, 0)) {
		t.Errorf("row 0 became %v", kept)
	}
}

// In float32 the query's distance would swallow those between the rows.
func TestFloat16RanksRowsForAQueryThatIsAsFarOutAsOneOfThem(t *testing.T) {
	x, queries := gaussian(3000, 32, 1), gaussian(20, 32, 2)
	dense.Row(x, 1)[0] = 999_999
	for i := range queries.Rows {
		dense.Row(queries, i)[0] = 999_999
	}
	s, _ := built(t, x, hashing.StoreOptions{Keep: hashing.KeepFloat16})
	var kept []float32
	for record, err := range s.Rows(t.Context(), hashing.Condition{}) {
		kept = append(kept, must(record, err).Vector...)
	}
	for i, hits := range must(s.Search(t.Context(), queries, hashing.StoreSearch[int64]{K: 50, Recall: 1})) {
		for _, h := range hits {
			if want := dense.SquaredDistance(dense.Row(queries, i), kept[h.Row*32:][:32]); math.Abs(h.Distance-want) > 1e-12*want {
				t.Fatalf("row %d is at %v, want %v", h.Row, h.Distance, want)
			}
		}
	}
	if slices.Equal(kept, x.Data) {
		t.Error("the rows were kept as float32")
	}
}
