package main

import (
	"context"
	"errors"

	"github.com/bahash/bahash/hashing"
)

type thresholdOptions struct {
	MinCosine   *float64 `json:"min_cosine"`
	MaxDistance *float64 `json:"max_distance"`
}

func (o thresholdOptions) threshold() (hashing.Threshold, error) {
	switch {
	case o.MinCosine != nil && o.MaxDistance != nil:
		return hashing.Threshold{}, errors.New("give min_cosine or max_distance, not both")
	case o.MinCosine != nil:
		return hashing.MinCosine(*o.MinCosine), nil
	case o.MaxDistance != nil:
		return hashing.MaxDistance(*o.MaxDistance), nil
	}
	return hashing.Threshold{}, nil
}

type storeSearch struct {
	whereOptions
	thresholdOptions
	Stores     []int64 `json:"stores"`
	K          int     `json:"k"`
	Recall     float64 `json:"recall"`
	Probes     int     `json:"probes"`
	Shortlist  int     `json:"shortlist"`
	Attributes bool    `json:"attributes"`
}

// searchStores takes the queries, the ids that are allowed, and the ids that stand for queries if there are none.
func searchStores(ctx context.Context, r *request, o storeSearch) (result, error) {
	within, err := o.threshold()
	if err != nil {
		return result{}, err
	}
	stores := make([]*store, len(o.Stores))
	for i, handle := range o.Stores {
		stores[i], err = current(handle)
		if err != nil {
			return result{}, err
		}
	}
	search := hashing.StoreSearch[string]{
		K: o.K, Within: within, Recall: o.Recall, Probes: o.Probes, Shortlist: o.Shortlist,
		Where: o.condition(), Among: ids(r.arrays[1], r.arrays[2]), Attributes: o.Attributes, Warn: r.warn,
	}
	var found [][]hashing.Hit[string]
	if like := ids(r.arrays[3], r.arrays[4]); like != nil {
		found, err = stores[0].SearchLike(ctx, like, search)
	} else {
		found, err = hashing.SearchStores(ctx, stores, r.arrays[0].vectors(), search)
	}
	if err != nil {
		return result{}, err
	}
	return tableOfHits(found, o.Attributes).result(stores...)
}

func findDuplicates(ctx context.Context, _ *request, s *store, o thresholdOptions) (result, error) {
	within, err := o.threshold()
	if err != nil {
		return result{}, err
	}
	groups, err := s.Duplicates(ctx, within, nil)
	if err != nil {
		return result{}, err
	}
	return tableOfHits(groups, false).result(s)
}
