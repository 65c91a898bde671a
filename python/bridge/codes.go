package main

import (
	"context"
	"errors"
	"math"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/index"
)

type codeOptions struct {
	Model      int64 `json:"model"` // 0 for codes against codes
	Bits       int   `json:"bits"`
	Asymmetric bool  `json:"asymmetric"`
}

func newCodes(_ context.Context, r *request, o codeOptions) (_ result, err error) {
	made := object{model: lookUp(o.Model).model, bits: o.Bits}
	switch {
	case made.model == nil && o.Asymmetric:
		err = errors.New("asymmetric needs a model")
	case made.model == nil:
		made.hamming, err = index.NewHamming(o.Bits)
	case o.Asymmetric:
		made.codes = made.model.NewAsymmetricIndex()
	default:
		made.codes = made.model.NewIndex()
	}
	keep(r.handle, made)
	return result{}, err
}

func addCodes(ctx context.Context, r *request) (result, error) {
	o := lookUp(r.handle)
	codes, err := r.arrays[0].codes(o.bits)
	switch {
	case err != nil:
	case o.model == nil:
		err = o.hamming.Add(ctx, codes.Data, nil)
	default:
		err = o.codes.Add(ctx, codes, nil)
	}
	return result{Count: o.hamming.Len() + o.codes.Len()}, err
}

type codeSearch struct {
	Radius    *int `json:"radius"`
	Probes    int  `json:"probes"`
	Shortlist int  `json:"shortlist"`
}

// searchCodes takes the queries, the arrays for distances and rows, and the vectors to re-rank with.
func searchCodes(ctx context.Context, r *request, s codeSearch) (result, error) {
	find := lookUp(r.handle).findByModel
	if o := lookUp(r.handle); o.model == nil {
		find = o.findByCodes
	}
	options := hashing.SearchOptions{K: r.arrays[1].cols, Probes: s.Probes, Shortlist: s.Shortlist}
	if r.arrays[3].data != nil {
		options.Rerank = hashing.InMemory(r.arrays[3].vectors())
	}
	found, err := find(ctx, r.arrays[0], s.Radius, options)
	fillResults(r.arrays[1], r.arrays[2], found)
	return result{}, err
}

func (o object) findByModel(ctx context.Context, queries array, radius *int, options hashing.SearchOptions) ([][]hashing.Neighbor, error) {
	if radius != nil {
		return o.codes.Within(ctx, queries.vectors(), *radius, options)
	}
	return o.codes.Search(ctx, queries.vectors(), options)
}

func (o object) findByCodes(ctx context.Context, queries array, radius *int, options hashing.SearchOptions) ([][]hashing.Neighbor, error) {
	codes, err := queries.codes(o.bits)
	switch {
	case err != nil:
		return nil, err
	case options.Rerank != nil || options.Probes != 0 || options.Shortlist != 0:
		return nil, errors.New("rerank, shortlist and probes need a model and query vectors")
	case radius != nil:
		return o.hamming.Within(ctx, codes.Data, *radius, index.Options{K: options.K})
	}
	return o.hamming.Search(ctx, codes.Data, index.Options{K: options.K})
}

type dedupOptions struct {
	Radius int `json:"radius"`
}

// dedup sets each row's group, or leaves it as it is if the row has no partner.
func dedup(ctx context.Context, r *request, o dedupOptions) (result, error) {
	groups, err := index.Duplicates(ctx, values[byte](r.arrays[0]), 8*r.arrays[0].cols, o.Radius, index.DuplicateOptions{})
	groupOf := values[int64](r.arrays[1])
	for group, rows := range groups {
		for _, row := range rows {
			groupOf[row] = int64(group)
		}
	}
	return result{}, err
}

// fillResults writes what each query found to the rows of two arrays, and pads them with infinity and −1.
func fillResults(distances, ids array, found [][]hashing.Neighbor) {
	near, names := values[float64](distances), values[int64](ids)
	for query, list := range found {
		for i := range distances.cols {
			entry := hashing.Neighbor{Distance: math.Inf(1), ID: -1}
			if i < len(list) {
				entry = list[i]
			}
			at := query*distances.cols + i
			near[at], names[at] = entry.Distance, entry.ID
		}
	}
}
