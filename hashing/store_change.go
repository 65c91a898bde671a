package hashing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/query"
)

// A StoreBatch is rows to add.
type StoreBatch[ID StoreID] struct {
	Vectors Matrix
	// IDs may be nil, and then the rows' numbers serve: they count on from 0 in the order of adding, and are never used again.
	IDs        []ID
	Attributes []Attributes // may be nil
	// Codes, if set, are the vectors' codes by StoreOptions.Model, which spares a
	// build encoding them. With KeepNone, Vectors may then be empty.
	Codes Codes
	// Gaps keeps the numbers of an input whose bad rows were left out. It has an entry
	// for each of those, in order: the number of the batch's rows that came before it.
	Gaps []int
	// Layout, if set, takes the place of StoreOptions.Layout in an index that has had no rows.
	Layout string
}

// A Feed calls add with batches of rows, which are only lent to that, and returns its first error.
type Feed[ID StoreID] func(add func(StoreBatch[ID]) error) error

// Batches returns the feed of some batches.
func Batches[ID StoreID](batches ...StoreBatch[ID]) Feed[ID] {
	return func(add func(StoreBatch[ID]) error) error {
		for _, b := range batches {
			if err := add(b); err != nil {
				return err
			}
		}
		return nil
	}
}

// A Change is several changes made one. The removals come first.
type Change[ID StoreID] struct {
	Remove      []ID
	RemoveWhere Condition
	// Add, which may be nil, is called before the file is locked. A row replaces any
	// earlier one with its id, but one change may not add an id twice.
	Add Feed[ID]
	// TextIDs marks the ids of a Store[string] as text, as StoreOptions.TextIDs does.
	TextIDs bool
}

// Changed is what a Change did.
type Changed[ID StoreID] struct {
	FirstRow                 int64 // the number from which it counted the new rows
	Added, Replaced, Removed int   // rows; a new row counts as one of the first two
	Unknown                  []ID  // those of Change.Remove that no row had
}

// ErrRepeatedID is the cause when the rows of one change or build do not have unique ids.
var ErrRepeatedID = engine.ErrRepeatedID

// Apply makes a change. It is on the disk when Apply returns, and after an error none of it is.
// A bad row gives a *RowError: from add for a row of its batch, or from Apply for a row of the whole feed.
func (s *Store[ID]) Apply(ctx context.Context, c Change[ID]) (Changed[ID], error) {
	var stage *engine.Stage
	err := s.withEngine(func(e *engine.Engine) (err error) {
		stage, err = e.NewStage()
		return err
	})
	if err != nil {
		return Changed[ID]{}, err
	}
	defer stage.Close()
	if err := fill(ctx, s.fileName(), stage, c.Add); err != nil {
		return Changed[ID]{}, err
	}
	prepare := func(now *engine.Snapshot) (*query.Selection, error) {
		where, err := c.RemoveWhere.parse(now)
		if err = cmp.Or(checkIDType[ID](now), err); err != nil || where == nil {
			return nil, err
		}
		return &query.Selection{Where: where}, nil
	}
	outcome, err := s.engine.Apply(ctx, engine.Change{Prepare: prepare, Remove: internalIDs(c.Remove), Add: stage, TextIDs: c.TextIDs && isText[ID]()})
	changed := Changed[ID]{FirstRow: outcome.First, Added: outcome.Added, Replaced: outcome.Replaced, Removed: outcome.Removed}
	for _, id := range outcome.Unknown {
		changed.Unknown = append(changed.Unknown, publicID[ID](id))
	}
	return changed, named(s.fileName(), err)
}

// Add is Apply for new rows alone, with their ids or nil, and with attributes for each or for none.
func (s *Store[ID]) Add(ctx context.Context, vectors Matrix, ids []ID, attributes ...Attributes) error {
	_, err := s.Apply(ctx, Change[ID]{Add: Batches(StoreBatch[ID]{Vectors: vectors, IDs: ids, Attributes: attributes})})
	return err
}

// Remove is Apply for removals alone. It returns how many of the ids had a row.
func (s *Store[ID]) Remove(ctx context.Context, ids ...ID) (removed int, err error) {
	changed, err := s.Apply(ctx, Change[ID]{Remove: ids})
	return changed.Removed, err
}

// fill gives a stage the rows of a feed, which may be nil, for the index that has a name.
func fill[ID StoreID](ctx context.Context, name string, stage *engine.Stage, feed Feed[ID]) error {
	if feed == nil {
		return nil
	}
	var refused error // kept here too, in case the feed drops it
	err := feed(func(b StoreBatch[ID]) error {
		if refused == nil {
			refused = cmp.Or(ctx.Err(), b.check(stage))
		}
		if refused == nil {
			stage.Layout = cmp.Or(b.Layout, stage.Layout)
			refused = named(name, stage.Add(ctx, b.internal()))
		}
		return refused
	})
	return cmp.Or(err, refused)
}

func (b StoreBatch[ID]) check(stage *engine.Stage) error {
	if err := checkRows("vectors", b.Vectors, stage.Dim); err != nil {
		return err
	}
	if stage.Keep == string(KeepNone) && stage.Model == nil {
		if err := checkTrainingWidth(b.Vectors.Cols); err != nil {
			return err
		}
	}
	rows := b.Vectors.Rows
	if len(b.Codes.Data) > 0 {
		if stage.Model == nil {
			return errors.New("codes need the model that made them, in StoreOptions.Model")
		}
		if err := publicModel(stage.Model).checkCodes(b.Codes); err != nil {
			return err
		}
		if rows = b.Codes.Len(); b.Vectors.Rows != 0 && b.Vectors.Rows != rows {
			return fmt.Errorf("%d codes for %d rows", rows, b.Vectors.Rows)
		}
	}
	switch {
	case b.IDs != nil && len(b.IDs) != rows:
		return fmt.Errorf("%d ids for %d rows", len(b.IDs), rows)
	case len(b.Attributes) != 0 && len(b.Attributes) != rows:
		return fmt.Errorf("attributes of %d rows for %d rows", len(b.Attributes), rows)
	case len(b.Gaps) > 0 && (!slices.IsSorted(b.Gaps) || b.Gaps[0] < 0 || b.Gaps[len(b.Gaps)-1] > rows):
		return errors.New("the gaps must ascend, and lie within the batch")
	}
	return nil
}

func (b StoreBatch[ID]) internal() engine.Batch {
	batch := engine.Batch{Vectors: b.Vectors, Codes: b.Codes.Data, IDs: internalIDs(b.IDs), Gaps: b.Gaps}
	for _, attributes := range b.Attributes {
		batch.Attributes = append(batch.Attributes, []byte(attributes))
	}
	return batch
}
