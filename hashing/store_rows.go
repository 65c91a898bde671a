package hashing

import (
	"context"
	"fmt"
	"iter"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Record is a row of a Store.
type Record[ID StoreID] struct {
	ID  ID
	Row int64 // the number that it got when it was added
	// Vector is as it is kept: under Cosine of length 1, with KeepFloat16 perhaps rounded, and with KeepNone nil.
	Vector     []float32
	Attributes Attributes
}

func recordOf[ID StoreID](part query.Part, slot, dim int) Record[ID] {
	r := Record[ID]{ID: publicID[ID](part.ID(slot)), Row: part.Number(slot), Attributes: Attributes(part.Attributes(slot))}
	if vectors := part.Vectors(); vectors != nil {
		r.Vector = make([]float32, dim)
		vectors.Read(r.Vector, slot)
	}
	return r
}

// Has reports whether a row has the id.
func (s *Store[ID]) Has(id ID) (found bool, err error) {
	err = s.read(func(now *engine.Snapshot) error {
		_, _, found = now.Find(internalIDs([]ID{id})[0])
		return nil
	})
	return found && err == nil, err
}

// Get returns the rows that have some ids and meet a condition, which may be zero, in the order of the ids.
func (s *Store[ID]) Get(ids []ID, where Condition) (records []Record[ID], err error) {
	err = s.read(func(now *engine.Snapshot) error {
		filter, err := where.parse(now)
		if err != nil {
			return err
		}
		var passing []*bitset.BitSet // by part
		for i := 0; filter != nil && i < len(now.Parts); i++ {
			passing = append(passing, now.Parts[i].Select(query.Selection{Where: filter}))
		}
		for _, id := range internalIDs(ids) {
			part, slot, found := now.Find(id)
			if found && (filter == nil || passing[part].Test(uint(slot))) {
				records = append(records, recordOf[ID](now.Parts[part], slot, now.Dim))
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return records, nil
}

// Count returns the number of rows that meet a condition, which may be zero.
func (s *Store[ID]) Count(where Condition) (rows int, err error) {
	err = s.read(func(now *engine.Snapshot) error {
		filter, err := where.parse(now)
		for i := 0; i < len(now.Parts) && err == nil; i++ {
			rows += now.Parts[i].Passing(query.Selection{Where: filter})
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	return rows, nil
}

// Rows lists the rows that meet a condition, which may be zero, in the order of their numbers.
// They are those that there were when the loop began, which may change the store. An error ends the list.
func (s *Store[ID]) Rows(ctx context.Context, where Condition) iter.Seq2[Record[ID], error] {
	return func(yield func(Record[ID], error) bool) {
		now, err := s.pin()
		if err != nil {
			yield(Record[ID]{}, err)
			return
		}
		defer now.Release()
		err = s.eachBlock(ctx, now, where, func(block []Record[ID]) bool {
			for _, record := range block {
				if !yield(record, nil) {
					return false
				}
			}
			return true
		})
		if err != nil {
			yield(Record[ID]{}, err)
		}
	}
}

// eachBlock calls visit with the rows that meet a condition, some at a time, until that returns false.
// Each block has been checked for damage by then.
func (s *Store[ID]) eachBlock(ctx context.Context, now *engine.Snapshot, where Condition, visit func([]Record[ID]) bool) error {
	const blockBytes, perRow = 2 << 20, 256
	var selection query.Selection
	err := s.guard(now, func() (err error) {
		selection.Where, err = where.parse(now)
		return err
	})
	if err != nil {
		return err
	}
	for _, part := range now.Parts {
		var slots *bitset.BitSet
		for next, more := uint(0), true; more; {
			var block []Record[ID]
			err := s.guard(now, func() error {
				if slots == nil {
					slots = part.Select(selection)
				}
				first, size := next, 0
				for next, more = slots.NextSet(next); more && size < blockBytes; next, more = slots.NextSet(next + 1) {
					block = append(block, recordOf[ID](part, int(next), now.Dim))
					size += perRow + 4*now.Dim + len(block[len(block)-1].Attributes)
				}
				if more {
					part.Vectors().Forget(int(first), int(next))
				}
				return ctx.Err()
			})
			if err != nil || !visit(block) {
				return err
			}
		}
	}
	return nil
}

func (s *Store[ID]) needVectors(now *engine.Snapshot) error {
	if now.Keep == segment.None {
		return fmt.Errorf("%s keeps no vectors to compare its rows by", s.fileName())
	}
	return nil
}

// vectorsOf returns those of the rows that have some ids.
func (s *Store[ID]) vectorsOf(now *engine.Snapshot, ids []ID) (Matrix, error) {
	if err := s.needVectors(now); err != nil {
		return Matrix{}, err
	}
	x := dense.New(len(ids), now.Dim)
	for i, id := range internalIDs(ids) {
		part, slot, found := now.Find(id)
		if !found {
			return Matrix{}, fmt.Errorf("%s has no row with the id %q", s.fileName(), id)
		}
		now.Parts[part].Vectors().Read(dense.Row(x, i), slot)
	}
	return x, nil
}
