package hashing

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/reservoir"
)

// A Trainer is Train for rows that come in batches, and may not fit in memory. It keeps
// Options.MaxRows of them, drawn evenly: first from those that have labels or that the
// truth names, then from the others. It is not safe for concurrent use.
type Trainer struct {
	// Options is read again by Train, so its Layout and callbacks may be set until then.
	Options Options

	named    map[int64]bool
	next     int64 // the next row's number
	sample   *reservoir.Sample
	rows     []sampledRow // by the sample's slots
	data     []float32    // likewise
	most     int          // rows to keep
	dim      int
	labelled bool // by Add
}

type sampledRow struct {
	number int64
	labels []string
}

// NewTrainer returns a trainer without rows. Options.Labels and Options.Truth count
// all the rows that it will be given, skipped ones too.
func NewTrainer(options Options) (*Trainer, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	truth, err := options.namedRows(math.MaxInt64)
	if err != nil {
		return nil, err
	}
	t := &Trainer{Options: options, named: map[int64]bool{}, most: options.settings().MaxRows}
	t.sample = reservoir.New(t.most, options.Seed)
	for _, row := range slices.Concat(truth...) {
		t.named[row] = true
	}
	return t, nil
}

// Add offers the next rows, and copies those that it keeps. Their labels, unless nil,
// take the place of Options.Labels. A bad vector gives a *RowError.
func (t *Trainer) Add(x Matrix, labels Labels) error {
	if x.Rows == 0 {
		return nil
	}
	if err := checkVectors(x); err != nil {
		return err
	}
	t.dim = cmp.Or(t.dim, x.Cols)
	if x.Cols != t.dim {
		return fmt.Errorf("the vectors have %d dimensions, but those before them have %d", x.Cols, t.dim)
	}
	if labels != nil {
		if err := labels.fit(int64(x.Rows)); err != nil {
			return err
		}
		t.labelled = true
	}
	for i := range x.Rows {
		row := sampledRow{number: t.next}
		if labels != nil {
			row.labels = labels[i]
		} else if t.next < int64(len(t.Options.Labels)) {
			row.labels = t.Options.Labels[t.next]
		}
		t.next++
		switch slot := t.sample.Next(t.named[row.number] || hasLabel(row.labels)); {
		case slot == len(t.rows):
			if len(t.data)+t.dim > cap(t.data) { // append would copy the rows many times over
				t.data = slices.Grow(t.data, min(7*slot+16, t.most-slot)*t.dim)
			}
			t.rows, t.data = append(t.rows, row), append(t.data, dense.Row(x, i)...)
		case slot >= 0:
			t.rows[slot] = row
			copy(t.data[slot*t.dim:], dense.Row(x, i))
		}
	}
	return nil
}

// Skip counts rows that have no vector.
func (t *Trainer) Skip(rows int64) { t.next += max(rows, 0) }

// Rows returns how many rows are kept, and how many were added.
func (t *Trainer) Rows() (kept int, added int64) { return len(t.rows), t.sample.Seen }

// Train fits a model to the rows that are kept. It may be called again, as after
// a cancellation, but no rows may be added after it.
func (t *Trainer) Train(ctx context.Context) (*Model, error) {
	options := t.Options
	truth, err := options.namedRows(t.next)
	if err == nil && options.Labels != nil && !t.labelled {
		err = options.Labels.fit(t.next)
	}
	if err != nil {
		return nil, err
	}
	x := dense.View(t.data, len(t.rows), t.dim)
	slices.SortFunc(t.rows, func(a, b sampledRow) int { return cmp.Compare(a.number, b.number) })
	dense.PermuteRows(x, t.sample.Order())
	slices.Sort(t.sample.Kept)

	if options.Labels != nil || t.labelled {
		options.Labels = make(Labels, len(t.rows))
		for i, row := range t.rows {
			options.Labels[i] = row.labels
		}
	}
	if options.Truth != nil {
		options.Truth = make([][]int64, len(truth))
	}
	for query, named := range truth {
		for _, number := range named {
			place, kept := slices.BinarySearchFunc(t.rows, number, func(row sampledRow, number int64) int { return cmp.Compare(row.number, number) })
			if kept {
				options.Truth[query] = append(options.Truth[query], int64(place))
			}
		}
	}
	return Train(ctx, x, options)
}
