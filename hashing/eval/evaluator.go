package eval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const defaultK = 10

// Options adjusts an evaluation. The zero value gives the defaults.
type Options struct {
	// K is the number of true neighbours of a query. 0 means 10, or as many as
	// Truth lists if that is fewer. A base of fewer than K rows lowers it too.
	K int
	// Truth lists the base's row numbers for each query, nearest first. If it is
	// nil, exact neighbours are computed under each model's metric.
	Truth [][]int64
	// Labels and QueryLabels have a row for each of the base and of the queries. They
	// give Result.ClassMAP and Result.ClassPrecision.
	Labels, QueryLabels hashing.Labels
	// Correlation asks for CodeStats.Correlation, which costs bits² for each row.
	Correlation bool
	// Asymmetric ranks hash codes as hashing.Model.NewAsymmetricIndex does. Their
	// results then have no figures within a radius.
	Asymmetric bool
	// Progress, if set, is called as the queries are ranked, with the share that
	// is done, on the caller's goroutine.
	Progress func(fraction float64)
}

// Evaluate encodes base with the model, and measures how well the codes serve the queries.
func Evaluate(ctx context.Context, model *hashing.Model, base, queries hashing.Matrix, opts Options) (*Result, error) {
	e, err := NewEvaluator(ctx, []*hashing.Model{model}, queries, opts)
	if err != nil {
		return nil, err
	}
	if err := e.Add(ctx, base); err != nil {
		return nil, err
	}
	results, err := e.Results(ctx)
	if err != nil {
		return nil, err
	}
	return results[0], nil
}

// An Evaluator measures several models in one pass over a base of any size. It
// keeps the queries and, for each model and base row, the code and up to 12
// bytes more. It is not safe for concurrent use, and after an error from Add it
// returns only that error.
type Evaluator struct {
	opts     Options
	dim      int
	rows     int
	spaces   []*space
	subjects []*subject
	classes  *classes
	failure  error
}

// NewEvaluator prepares to measure the models on the queries, which it does not
// copy. A query that a model cannot encode gives a *hashing.RowError.
func NewEvaluator(ctx context.Context, models []*hashing.Model, queries hashing.Matrix, opts Options) (_ *Evaluator, err error) {
	switch {
	case len(models) == 0 || slices.Contains(models, nil):
		return nil, errors.New("there is no model to evaluate")
	case opts.K < 0:
		return nil, fmt.Errorf("the number of true neighbours must not be negative, but is %d", opts.K)
	}
	if err := dense.CheckData("queries", queries); err != nil {
		return nil, err
	}
	if opts.Truth != nil {
		if opts.Truth, err = cutTruth(opts.Truth, queries.Rows, opts.K); err != nil {
			return nil, err
		}
		opts.K = len(opts.Truth[0])
	}
	e := &Evaluator{opts: opts, dim: queries.Cols}
	if e.classes, err = newClasses(opts, queries.Rows); err != nil {
		return nil, err
	}
	for _, model := range models {
		if model.Dim() != e.dim {
			return nil, fmt.Errorf("the queries have %d dimensions, but the model was trained on %d", e.dim, model.Dim())
		}
		s, err := newSubject(ctx, model, e.space(metric.Metric(model.Metric()), queries), queries, opts)
		if err != nil {
			return nil, err
		}
		e.subjects = append(e.subjects, s)
	}
	return e, nil
}

func (e *Evaluator) space(m metric.Metric, queries hashing.Matrix) *space {
	for _, s := range e.spaces {
		if s.metric == m {
			return s
		}
	}
	s := newSpace(m, queries, e.opts.Truth, cmp.Or(e.opts.K, defaultK))
	e.spaces = append(e.spaces, s)
	return s
}

// Add takes the next rows of the base, and does not keep them. A bad vector
// gives a *hashing.RowError, whose row counts from the start of this batch.
func (e *Evaluator) Add(ctx context.Context, base hashing.Matrix) error {
	if e.failure == nil && base.Rows != 0 {
		e.failure = dense.CheckShape("base", base, base.Rows, e.dim)
	}
	for lo := 0; lo < base.Rows && e.failure == nil; lo += baseBlock {
		e.failure = e.addBlock(ctx, dense.Rows(base, lo, min(lo+baseBlock, base.Rows)))
		if bad, ok := errors.AsType[*hashing.RowError](e.failure); ok {
			bad.Row += lo
		}
	}
	return e.failure
}

// AddLabels takes the labels of the base's next rows, in place of Options.Labels.
func (e *Evaluator) AddLabels(labels hashing.Labels) { e.classes.add(labels) }

func (e *Evaluator) addBlock(ctx context.Context, x hashing.Matrix) error {
	for _, space := range e.spaces {
		measured := space.metric.Apply(x)
		for _, s := range e.subjects {
			if s.space == space {
				if err := s.add(ctx, x, measured); err != nil {
					return err
				}
			}
		}
		if err := space.add(ctx, measured); err != nil {
			return err
		}
	}
	e.rows += x.Rows
	return nil
}

// Results ranks the rows added so far for every query, and returns a result for each model, in order.
func (e *Evaluator) Results(ctx context.Context) ([]*Result, error) {
	if e.failure != nil {
		return nil, e.failure
	}
	if e.rows == 0 {
		return nil, errors.New("the base has no rows")
	}
	if err := cmp.Or(checkTruthRows(e.opts.Truth, e.rows), e.classes.check(e.rows)); err != nil {
		return nil, err
	}
	results := make([]*Result, len(e.subjects))
	for i, s := range e.subjects {
		truth := e.opts.Truth
		if truth == nil {
			truth = s.space.finder.Rows()
		}
		var err error
		results[i], err = s.result(ctx, truth, e.classes, func(fraction float64) {
			if e.opts.Progress != nil {
				e.opts.Progress((float64(i) + fraction) / float64(len(results)))
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}
