package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Each attribute has so many values, all as common, so "topic < 10" passes 1% of the rows.
const steps = 1000

// A set has vectors of length 1, and two attributes. The attribute random is drawn by lot. The attribute topic
// is a row's rank by nearness to one row, so a filter on it passes one region, which most queries lie outside of.
type set struct {
	base, queries hashing.Matrix
	columns       map[string][]int
}

func loadSet() (set, error) {
	base, err := loadUnit("base", *rows)
	if err != nil {
		return set{}, err
	}
	asked, err := loadUnit("query", *queries)
	if err != nil {
		return set{}, err
	}
	random := rand.New(rand.NewPCG(1, 1))
	centre := dense.Row(base, random.IntN(base.Rows))
	nearness := make([]float32, base.Rows)
	for i := range nearness {
		nearness[i] = cosine(centre, dense.Row(base, i))
	}
	byTopic := random.Perm(base.Rows)
	slices.SortFunc(byTopic, func(a, b int) int { return cmp.Compare(nearness[b], nearness[a]) })
	columns := map[string][]int{"random": ranks(random.Perm(base.Rows)), "topic": ranks(byTopic)}
	return set{base, asked, columns}, nil
}

func dataPath(part string) string { return filepath.Join(*data, "glosses-"+part+".npy") }

// loadUnit returns the first rows of a file, or for 0 all, at length 1.
func loadUnit(part string, most int) (hashing.Matrix, error) {
	x, err := datasets.Load(dataPath(part), datasets.Options{})
	if err != nil {
		return x, fmt.Errorf(`%w; "python bench/sets glosses" builds the set`, err)
	}
	x = dense.Rows(x, 0, min(cmp.Or(most, x.Rows), x.Rows))
	for i := range x.Rows {
		row := vector(dense.Row(x, i))
		blas32.Scal(1/blas32.Nrm2(row), row)
	}
	return x, nil
}

func vector(values []float32) blas32.Vector {
	return blas32.Vector{N: len(values), Inc: 1, Data: values}
}

func cosine(a, b []float32) float32 { return blas32.Dot(vector(a), vector(b)) }

// ranks returns each row's place in an order, in steps.
func ranks(order []int) []int {
	values := make([]int, len(order))
	for place, row := range order {
		values[row] = place * steps / len(order)
	}
	return values
}

func (s set) attributes() []hashing.Attributes {
	all := make([]hashing.Attributes, s.base.Rows)
	for i := range all {
		all[i] = hashing.Attributes(fmt.Sprintf(`{"random":%d,"topic":%d}`, s.columns["random"][i], s.columns["topic"][i]))
	}
	return all
}

func (s set) build(ctx context.Context, path string, attributes []hashing.Attributes) (*hashing.Store[int64], error) {
	options := hashing.StoreOptions{Metric: hashing.Cosine, Keep: hashing.Keep(*keep)}
	return hashing.BuildStore(ctx, path, options, hashing.Batches(hashing.StoreBatch[int64]{Vectors: s.base, Attributes: attributes}))
}
