package hashing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/hashing/internal/train"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Train fits a model to the rows of x, which it does not change. A bad vector
// gives a *RowError. Rows that lie very far from all the rest, 1% at most, are
// left out, and so are zero vectors under Cosine; Model.TrainingRows shows both.
// If ctx is cancelled, Train calls options.Checkpoint and returns the context's error.
func Train(ctx context.Context, x Matrix, options Options) (*Model, error) {
	return trainWith(ctx, x, options, options.settings())
}

// trainWith is Train with settings that Options has no field for.
func trainWith(ctx context.Context, x Matrix, options Options, settings train.Settings) (*Model, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	if x.Rows == 0 {
		return nil, errors.New("there are no vectors to train on")
	}
	if err := cmp.Or(checkTrainingWidth(x.Cols), checkVectors(x)); err != nil {
		return nil, err
	}
	aim, classes, err := options.aim(x)
	if err != nil {
		return nil, err
	}
	settings.Classes = classes
	result, err := train.Run(ctx, x, aim, settings, options.hooks())
	if err != nil {
		return nil, err
	}
	return newModel(modelHeader{Settings: result.Settings, Dim: x.Cols, Rows: result.Rows, Layout: options.Layout, History: result.History}, result.Parameters)
}

func checkTrainingWidth(dim int) error {
	if dim > MaxTrainingDim {
		return fmt.Errorf("the vectors have %d dimensions, and a model can be trained on at most %d", dim, MaxTrainingDim)
	}
	return nil
}

func checkVectors(x Matrix) error {
	if err := dense.Check("vectors", x); err != nil {
		return err
	}
	return checkFiniteRows(x)
}

// aim checks the queries, the truth and the labels against the rows. It also counts the classes.
func (o Options) aim(x Matrix) (aim train.Aim, classes int, _ error) {
	if o.Queries.Rows > 0 {
		if err := checkVectors(o.Queries); err != nil {
			return aim, 0, fmt.Errorf("the queries: %s", err.Error()) // a *RowError would pass for one of x
		}
		if o.Queries.Cols != x.Cols {
			return aim, 0, fmt.Errorf("the queries have %d dimensions, but the vectors have %d", o.Queries.Cols, x.Cols)
		}
		aim.Queries = o.Queries
	}
	truth, err := o.namedRows(int64(x.Rows))
	if err != nil {
		return aim, 0, err
	}
	for _, named := range truth {
		rows := make([]int32, len(named))
		for i, row := range named {
			rows[i] = int32(row)
		}
		aim.Truth = append(aim.Truth, rows)
	}
	if o.Labels == nil {
		return aim, 0, nil
	}
	if err := o.Labels.fit(int64(x.Rows)); err != nil {
		return aim, 0, err
	}
	var names lesson.Names
	for _, labels := range o.Labels[:x.Rows] {
		aim.Classes = append(aim.Classes, names.Classes(labels))
	}
	if names.Len() < 2 {
		return aim, 0, fmt.Errorf("%w: codes need at least two classes to tell apart, but there are %d", ErrLabels, names.Len())
	}
	return aim, names.Len(), nil
}

// namedRows returns what counts of the truth, for a base of so many rows.
func (o Options) namedRows(rows int64) (truth [][]int64, _ error) {
	const counted, padding = 10, -1
	if o.Truth != nil && len(o.Truth) != o.Queries.Rows {
		return nil, fmt.Errorf("%w: it has %d rows for %d queries", ErrTruth, len(o.Truth), o.Queries.Rows)
	}
	for query, given := range o.Truth {
		var named []int64
		for _, row := range given[:min(len(given), counted)] {
			if row < padding {
				return nil, fmt.Errorf("%w: row %d lists %d, which is no row number", ErrTruth, query, row)
			}
			if row >= rows {
				return nil, fmt.Errorf("%w: row %d lists %d, but the vectors are rows 0 to %d", ErrTruth, query, row, rows-1)
			}
			if row != padding && !slices.Contains(named, row) {
				named = append(named, row)
			}
		}
		truth = append(truth, named)
	}
	return truth, nil
}

func (o Options) hooks() train.Hooks {
	hooks := train.Hooks{Warn: o.Warn, CheckpointEvery: o.CheckpointEvery}
	if o.Progress != nil {
		hooks.Progress = func(step train.Step) { o.Progress(publicStep(step)) }
	}
	if o.Checkpoint != nil {
		hooks.Checkpoint = func(state *train.State) error { return o.Checkpoint(&Checkpoint{*state}) }
	}
	if o.Resume != nil {
		hooks.Resume = &o.Resume.state
	}
	return hooks
}
