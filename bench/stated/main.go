// Command stated measures the true recall of a saved index against the one that it is
// asked for, on the benchmark sets and in hard situations. It prints the table of docs/performance.md.
//
//	go run ./bench/stated [-sets passages,sift] [-only TEXT] [-all]
package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bahash/bahash/bench/hard"
	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/peers"
)

var (
	recalls = []float64{0.9, 0.95, 0.99}
	ks      = []int{1, 10, 100, 1000}
	metrics = map[string]hashing.Metric{
		"passages": hashing.Cosine, "glosses": hashing.Cosine, "features": hashing.Cosine, "sentences": hashing.Cosine, "tokens": hashing.InnerProduct,
	}
)

const (
	caseRows  = 16_000
	caseCount = 1000 // queries
	// This set has all its rows in the hard situations, since only so many get links.
	linkedSet = "glosses"
)

// A bench is one run.
type bench struct {
	data, folder, only string
	table              table
}

func main() {
	var b bench
	sets := flag.String("sets", "passages,glosses,sentences,features,tokens,fashion,sift,sift-large,words,patches", "a `list` of sets")
	hardSets := flag.String("hard", "passages,glosses,features,sift,words", "the `list` of those that also get the filters and the hard situations")
	flag.StringVar(&b.only, "only", "", "measure only the situations whose names hold this `text`")
	flag.BoolVar(&b.table.all, "all", false, "print each figure as it comes, by set and k")
	flag.StringVar(&b.data, "data", peers.Cache("data"), "the `folder` that bench/sets filled")
	flag.Parse()
	if err := b.run(context.Background(), strings.Split(*sets, ","), strings.Split(*hardSets, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "stated:", err)
		os.Exit(1)
	}
}

func (b *bench) run(ctx context.Context, sets, hardSets []string) (err error) {
	if b.folder, err = os.MkdirTemp("", "stated"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.folder) }()
	for _, name := range sets {
		s := set{name: name, metric: metrics[name], isHard: slices.Contains(hardSets, name)}
		if s.base, err = datasets.Load(filepath.Join(b.data, name+"-base.npy"), datasets.Options{}); err != nil {
			return err
		}
		if s.queries, err = datasets.Load(filepath.Join(b.data, name+"-query.npy"), datasets.Options{}); err != nil {
			return err
		}
		if err := b.wholeSet(ctx, s); err != nil {
			return err
		}
		if !s.isHard {
			continue
		}
		if err := b.hardCases(ctx, s); err != nil {
			return err
		}
	}
	return b.table.print()
}

type set struct {
	name          string
	metric        hashing.Metric
	base, queries dense.Matrix
	isHard        bool
}

func (b *bench) wants(situation string) bool { return strings.Contains(situation, b.only) }

func (b *bench) build(ctx context.Context, opts hashing.StoreOptions, rows hashing.StoreBatch[int64]) (*hashing.Store[int64], error) {
	return hashing.BuildStore(ctx, filepath.Join(b.folder, "x.bhi"), opts, hashing.Batches(rows))
}

// measure adds the recalls of a situation to the table.
func (b *bench) measure(ctx context.Context, situation string, s set, store *hashing.Store[int64], truth hard.Truth, opts hashing.StoreSearch[int64]) (err error) {
	for _, opts.K = range ks {
		got := make([]float64, len(recalls))
		for i := range recalls {
			opts.Recall = recalls[i]
			if got[i], err = truth.Recall(ctx, store, opts); err != nil {
				return err
			}
		}
		b.table.add(situation, s.name, opts.K, got)
	}
	return nil
}

// wholeSet measures a set's own queries, and for a hard set filters too.
func (b *bench) wholeSet(ctx context.Context, s set) error {
	const atRandom, farAway = "a filter that passes rows at random", "a filter that passes only far rows"
	own := "the queries of `" + s.name + "`"
	filters := s.isHard && (b.wants(atRandom) || b.wants(farAway))
	if !b.wants(own) && !filters {
		return nil
	}
	queries := dense.Rows(s.queries, 0, min(caseCount, s.queries.Rows))
	// Each row has its place in two orders. The second begins with the rows that are farthest from the first query.
	orders := map[string][]int{atRandom: rand.New(rand.NewPCG(2, 2)).Perm(s.base.Rows), farAway: make([]int, s.base.Rows)}
	for place, row := range hard.ByDistance(s.base, dense.Row(queries, 0)) {
		orders[farAway][row] = s.base.Rows - 1 - place
	}
	rows := hashing.StoreBatch[int64]{Vectors: s.base}
	for row := 0; s.isHard && row < s.base.Rows; row++ {
		rows.Attributes = append(rows.Attributes, hashing.Attributes(fmt.Sprintf(`{"random":%d,"far":%d}`, orders[atRandom][row], orders[farAway][row])))
	}
	store, err := b.build(ctx, hashing.StoreOptions{Metric: s.metric, Keep: hashing.KeepFloat16}, rows)
	if err != nil {
		return err
	}
	defer func() { _ = store.Close() }()
	if b.wants(own) {
		truth, err := hard.NewTruth(ctx, s.base, queries, s.metric, slices.Max(ks), nil)
		if err != nil {
			return err
		}
		if err := b.measure(ctx, own, s, store, truth, hashing.StoreSearch[int64]{}); err != nil {
			return err
		}
	}
	near := dense.Gather(s.queries, hard.ByDistance(s.queries, dense.Row(queries, 0))[:queries.Rows/3])
	for _, f := range []filter{{atRandom, "random", orders[atRandom], queries}, {farAway, "far", orders[farAway], near}} {
		if !s.isHard || !b.wants(f.situation) {
			continue
		}
		if err := b.filtered(ctx, s, store, f); err != nil {
			return err
		}
	}
	return nil
}

// A filter passes the rows that come first in an order, which an attribute holds.
type filter struct {
	situation, attribute string
	places               []int
	queries              dense.Matrix
}

func (b *bench) filtered(ctx context.Context, s set, store *hashing.Store[int64], f filter) error {
	for _, share := range []float64{0.5, 0.1, 0.01, 0.001, 0.0001} {
		passing := int(share * float64(s.base.Rows))
		truth, err := hard.NewTruth(ctx, s.base, f.queries, s.metric, slices.Max(ks), func(row int64) bool { return f.places[row] < passing })
		if err != nil {
			return err
		}
		opts := hashing.StoreSearch[int64]{Where: hashing.Where(f.attribute+" < $n", hashing.Param("n", passing))}
		if err := b.measure(ctx, f.situation, set{name: fmt.Sprint(s.name, " ", share)}, store, truth, opts); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) hardCases(ctx context.Context, s set) error {
	drawn := rand.New(rand.NewPCG(3, 3)).Perm(s.base.Rows)
	if s.name != linkedSet {
		drawn = drawn[:caseRows]
	}
	base := dense.Gather(s.base, drawn)
	queries := dense.Rows(s.queries, 0, min(3*caseCount, s.queries.Rows))
	for _, c := range hard.Cases(base, queries, s.metric) {
		if !b.wants(c.Name) {
			continue
		}
		if err := b.hardCase(ctx, s, c); err != nil {
			return err
		}
	}
	return nil
}

// hardCase measures right after the change, and again once the index has been compacted.
func (b *bench) hardCase(ctx context.Context, s set, c hard.Case) error {
	truth, err := c.Truth(ctx, slices.Max(ks))
	if err != nil {
		return err
	}
	store, err := b.build(ctx, c.Options, hashing.StoreBatch[int64]{Vectors: c.Rows})
	if err != nil {
		return err
	}
	defer func() { _ = store.Close() }()
	change := hashing.Change[int64]{Remove: c.Removed, Add: hashing.Batches(hashing.StoreBatch[int64]{Vectors: c.Added})}
	if _, err := store.Apply(ctx, change); err != nil {
		return err
	}
	if err := b.measure(ctx, c.Name, s, store, truth, hashing.StoreSearch[int64]{}); err != nil || !c.Changes() {
		return err
	}
	if err := store.Compact(ctx); err != nil {
		return err
	}
	return b.measure(ctx, c.Name, set{name: s.name + ", compacted"}, store, truth, hashing.StoreSearch[int64]{})
}
