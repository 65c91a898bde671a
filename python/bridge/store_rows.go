package main

import (
	"context"
	"iter"

	"github.com/bahash/bahash/hashing"
)

// getRows takes the ids.
func getRows(_ context.Context, r *request, s *store, o whereOptions) (result, error) {
	records, err := s.Get(ids(r.arrays[0], r.arrays[1]), o.condition())
	if err != nil {
		return result{}, err
	}
	var t table
	for _, record := range records {
		t.addRecord(record)
	}
	return t.result(s)
}

func countRows(_ context.Context, _ *request, s *store, o whereOptions) (result, error) {
	rows, err := s.Count(o.condition())
	return result{Count: rows}, err
}

// hasRow takes one id, and counts its rows.
func hasRow(_ context.Context, r *request, s *store, _ struct{}) (result, error) {
	found, err := s.Has(ids(r.arrays[0], r.arrays[1])[0])
	if found {
		return result{Count: 1}, err
	}
	return result{}, err
}

// A listing goes through the rows of one snapshot, over several calls.
type listing struct {
	next func() (hashing.Record[string], error, bool)
	stop func()
}

type listOptions struct {
	whereOptions
	Listing int64 `json:"listing"`
}

func listRows(ctx context.Context, _ *request, s *store, o listOptions) (result, error) {
	next, stop := iter.Pull2(s.Rows(context.WithoutCancel(ctx), o.condition()))
	keep(o.Listing, object{listing: &listing{next, stop}})
	return result{}, nil
}

// nextRows returns some more rows of a listing, or none at its end.
func nextRows(_ context.Context, _ *request, s *store, o listOptions) (result, error) {
	const mostRows, mostBytes = 4096, 4 << 20
	rows := lookUp(o.Listing).listing
	var t table
	for len(t.ids) < mostRows && 4*len(t.vectors)+len(t.attributes) < mostBytes {
		record, err, more := rows.next()
		if err != nil {
			return result{}, err
		}
		if !more {
			break
		}
		t.addRecord(record)
	}
	return t.result(s)
}
