package hashing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bahash/bahash/hashing/internal/search"
)

// A Measurement is what a Store's search gave for some queries.
type Measurement struct {
	Asked  float64 `json:"asked"`
	Recall float64 `json:"recall"`
	Speed  float64 `json:"queries_per_second"` // in one batch on all cores
	// Probes and Shortlist are the mean numbers of cells that a query scanned, and of codes that it re-ranked.
	// Both are 0 if all vectors were compared.
	Probes    float64 `json:"probes"`
	Shortlist float64 `json:"shortlist"`
	// Linked is the mean number of codes that it met on its way along the links from row to row, in place of further cells.
	Linked float64 `json:"linked"`
}

// Truth returns the numbers of the rows that a search which compares all vectors finds.
func (s *Store[ID]) Truth(ctx context.Context, queries Matrix, opts StoreSearch[ID]) ([][]int64, error) {
	if s.Info().Keep == KeepNone {
		return nil, errors.New(s.fileName() + " keeps no vectors to find the true neighbours with")
	}
	opts.Recall, opts.Probes, opts.Shortlist = 1, 0, 0
	found, err := s.Search(ctx, queries, opts)
	truth := make([][]int64, len(found))
	for i, hits := range found {
		for _, h := range hits {
			truth[i] = append(truth[i], h.Row)
		}
	}
	return truth, err
}

// Measure searches for some queries, and compares the hits with the numbers of their true
// neighbours. It takes the quickest of a few searches, since the first has to read the file.
func (s *Store[ID]) Measure(ctx context.Context, queries Matrix, truth [][]int64, opts StoreSearch[ID]) (Measurement, error) {
	const rounds, patience = 3, 2 * time.Second
	m := Measurement{Asked: opts.Recall}
	if len(truth) != queries.Rows || queries.Rows == 0 {
		return m, fmt.Errorf("%w: it has %d rows for %d queries", ErrTruth, len(truth), queries.Rows)
	}
	var found [][]Hit[ID]
	for round, began := 0, time.Now(); round < rounds && time.Since(began) < patience; round++ {
		opts.work = new(search.Work)
		started := time.Now()
		var err error
		if found, err = s.Search(ctx, queries, opts); err != nil {
			return m, err
		}
		m.Speed = max(m.Speed, float64(queries.Rows)/max(time.Since(started), time.Microsecond).Seconds())
	}
	met, all := 0, 0
	for i, hits := range found {
		sorted := slices.Sorted(slices.Values(truth[i]))
		for _, h := range hits {
			if _, isTrue := slices.BinarySearch(sorted, h.Row); isTrue {
				met++
			}
		}
		all += len(sorted)
	}
	m.Recall = 1
	if all > 0 {
		m.Recall = float64(met) / float64(all)
	}
	m.Probes = float64(opts.work.Cells.Load()) / float64(queries.Rows)
	m.Linked = float64(opts.work.Met.Load()) / float64(queries.Rows)
	m.Shortlist = float64(opts.work.Reranked.Load()) / float64(queries.Rows)
	return m, nil
}
