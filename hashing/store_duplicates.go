package hashing

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Duplicates returns the groups of rows that a chain of steps within a threshold links, each step checked against the
// vectors. A group's rows ascend, and so do the groups' first rows; a hit's Distance is that to its nearest partner.
// Rows without a partner are left out. Progress, which may be nil, is told the share of the rows that are done.
func (s *Store[ID]) Duplicates(ctx context.Context, within Threshold, progress func(fraction float64)) ([][]Hit[ID], error) {
	if !within.set {
		return nil, errors.New("duplicates need a threshold")
	}
	now, err := s.pin()
	if err != nil {
		return nil, err
	}
	defer now.Release()
	if _, err := within.radius(now.Metric); err != nil || s.needVectors(now) != nil {
		return nil, cmp.Or(err, s.needVectors(now))
	}
	links := linkage[ID]{rows: map[int64]Hit[ID]{}, parent: map[int64]int64{}}
	var failure error
	done := 0
	err = s.eachBlock(ctx, now, Condition{}, func(block []Record[ID]) bool {
		failure = s.guard(now, func() error { return s.link(ctx, now, block, within, links) })
		if done += len(block); progress != nil && done > 0 {
			progress(float64(done) / float64(now.Rows()))
		}
		return failure == nil
	})
	if err = cmp.Or(err, failure); err != nil {
		return nil, err
	}
	return links.groups(), nil
}

// link finds the partners of some rows. Most have none, which a search for the row and one other shows soonest.
func (s *Store[ID]) link(ctx context.Context, now *engine.Snapshot, rows []Record[ID], within Threshold, links linkage[ID]) error {
	const firstK, allK, rowsAtOnce = 2, 0, 256
	search := func(rows []Record[ID], k int) ([][]Hit[ID], error) {
		queries := dense.New(len(rows), now.Dim)
		for i, row := range rows {
			copy(dense.Row(queries, i), row.Vector)
		}
		found, err := searchSnapshots(ctx, []*Store[ID]{s}, []*engine.Snapshot{now}, queries, StoreSearch[ID]{K: k, Within: within})
		for i, hits := range found {
			links.add(rows[i], hits)
		}
		return found, err
	}
	found, err := search(rows, firstK)
	if err != nil {
		return err
	}
	var open []Record[ID]
	for i, hits := range found {
		if len(hits) < firstK {
			continue
		}
		// The partners of a row that equals an earlier one are that one's. So many copies cost no more than one.
		nearest, err := s.vectorsOf(now, []ID{hits[0].ID})
		if err != nil {
			return err
		}
		if hits[0].Row >= rows[i].Row || !slices.Equal(nearest.Data, rows[i].Vector) {
			open = append(open, rows[i])
		}
	}
	for some := range slices.Chunk(open, rowsAtOnce) {
		if _, err := search(some, allK); err != nil {
			return err
		}
	}
	return nil
}

// A linkage is disjoint sets of the rows that have a partner, by their numbers.
type linkage[ID StoreID] struct {
	rows   map[int64]Hit[ID]
	parent map[int64]int64 // a lower row of the same set; the lowest has none
}

func (l linkage[ID]) add(row Record[ID], partners []Hit[ID]) {
	for _, partner := range partners {
		if partner.Row == row.Row {
			continue
		}
		for _, h := range []Hit[ID]{partner, {ID: row.ID, Row: row.Row, Distance: partner.Distance}} {
			if known, ok := l.rows[h.Row]; !ok || h.Distance < known.Distance {
				l.rows[h.Row] = h
			}
		}
		if a, b := l.lowest(row.Row), l.lowest(partner.Row); a != b {
			l.parent[max(a, b)] = min(a, b)
		}
	}
}

func (l linkage[ID]) lowest(row int64) int64 {
	for {
		parent, has := l.parent[row]
		if !has {
			return row
		}
		if above, has := l.parent[parent]; has {
			l.parent[row] = above
		}
		row = parent
	}
}

func (l linkage[ID]) groups() (groups [][]Hit[ID]) {
	places := map[int64]int{}
	for _, row := range slices.Sorted(maps.Keys(l.rows)) {
		first := l.lowest(row)
		if first == row {
			places[row], groups = len(groups), append(groups, nil)
		}
		groups[places[first]] = append(groups[places[first]], l.rows[row])
	}
	return groups
}
