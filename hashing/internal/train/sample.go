package train

import (
	"context"
	"slices"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/exact"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/pca"
)

const (
	heldBackRows = 1000  // at most, and a tenth of the rows at most
	searchedRows = 32768 // how many training rows the held-back rows search
	// The effort of encoding in a training. The model's may change afterwards.
	trainingEffort = 4
)

// sample is the training rows in principal components, centred and of unit
// total variance, with some held back to measure recall.
type sample struct {
	space     *pca.Space
	discarded float64      // the variance outside the space
	rows      dense.Matrix // shuffled
	origin    []int        // where each of the rows is in the input
	coded     dense.Matrix // the first rows, on which the autoencoder runs
	taught    Aim          // for the rows, without the held-back queries

	searched dense.Matrix // the first rows, which the held-back rows and queries search
	held     []int        // where each held-back row is in the input
	heldRows exam
	// heldQueries is the user's, or made-up ones that are unlike the rows, or none.
	heldQueries exam
}

// sampleSize caps the parts of a sample.
type sampleSize struct{ components, coded, searched int }

// linearComponents is as many principal components as one linear map to the bits can use.
func linearComponents(bits int) int { return max(128, 3*bits/2) }

func (t *trainer) drawSample(ctx context.Context, size sampleSize) error {
	x, random := t.x, t.random(forSample, 0)
	space, err := pca.Fit(ctx, x, size.components, random)
	if err != nil {
		return err
	}
	s := &sample{space: space}
	t.sample = s
	taught, asked := t.aim.holdBack(t.random(forQueries, 0))
	s.held, s.origin = t.holdBackRows(random.Perm(x.Rows), asked)
	s.taught, asked = taught.Among(s.origin), asked.Among(s.origin)
	projected := space.Project(x)
	s.rows = dense.Gather(projected, s.origin)
	s.coded, s.searched = firstRows(s.rows, size.coded), firstRows(s.rows, size.searched)

	// True neighbours come from all dimensions, not from the components kept.
	base := s.centred(x, s.origin[:s.searched.Rows])
	if whole, inside := dense.Norm(base.Data), dense.Norm(s.searched.Data); x.Cols > s.rows.Cols {
		s.discarded = max(0, whole*whole-inside*inside) / float64(base.Rows)
	}
	s.heldRows.queries = dense.Gather(projected, s.held)
	s.heldRows.truth, err = neighbours(ctx, metric.L2, base, s.centred(x, s.held), trueNearest)
	if err != nil || asked.Queries.Rows == 0 {
		return err
	}
	s.heldQueries = exam{queries: space.Project(asked.Queries), given: asked.Queries, truth: asked.Truth}
	if asked.Truth == nil {
		s.heldQueries.truth, err = neighbours(ctx, metric.L2, base, s.centred(asked.Queries, sequence(asked.Queries.Rows)), trueNearest)
	}
	return err
}

// holdBackRows divides shuffled rows. Those that the aim names come first among the kept
// ones, so that they are coded and searched, and before all those that the asked queries should find.
func (t *trainer) holdBackRows(order []int, asked Aim) (held, kept []int) {
	named, others := t.aim.split(order)
	if t.aim.Classes != nil {
		held = named[:min(heldBackRows, len(named)/10)]
		kept = slices.Concat(named[len(held):], others)
	} else {
		wanted, named := asked.split(named)
		held = others[:min(heldBackRows, len(others)/10)]
		if t.Brief {
			held = held[:min(len(held), heldBackRows/10)]
		}
		kept = slices.Concat(wanted, named, others[len(held):])
	}
	if len(held) == 0 { // too few to spare any
		held = kept[:min(heldBackRows, len(kept))]
	}
	return held, kept
}

func firstRows(x dense.Matrix, most int) dense.Matrix { return dense.Rows(x, 0, min(x.Rows, most)) }

func sequence(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}

// neighbours returns each query's k nearest rows.
func neighbours(ctx context.Context, m metric.Metric, rows, queries dense.Matrix, k int) ([][]int32, error) {
	finder := exact.NewFinder(m, queries, k)
	if err := finder.Add(ctx, rows); err != nil {
		return nil, err
	}
	lists := make([][]int32, queries.Rows)
	for query, nearest := range finder.Nearest {
		for _, n := range nearest {
			lists[query] = append(lists[query], int32(n.Row))
		}
	}
	return lists, nil
}

// centred returns rows of x on the sample's scale, in all dimensions.
func (s *sample) centred(x dense.Matrix, rows []int) dense.Matrix {
	m := dense.New(len(rows), x.Cols)
	for i, row := range rows {
		s.space.Centre(dense.Row(m, i), dense.Row(x, row))
	}
	return m
}

// sampleSpec describes an iterate. The sample's rows are already under the metric,
// unless there are cells: those iterates are for the vectors themselves.
func (t *trainer) sampleSpec() codec.Spec {
	if t.state.cells.cellOf != nil {
		return t.Spec(t.x.Cols)
	}
	return codec.Spec{Bits: t.Bits, Dim: t.rows.Cols, Metric: metric.L2, Effort: trainingEffort, Quick: t.Quick}
}

// meanError returns the reconstruction error of the autoencoder's rows x, in all dimensions.
func (s *sample) meanError(x dense.Matrix, f decoder.Linear, codes []byte) (float64, error) {
	inSpace, err := f.MeanError(x, codes)
	return inSpace + s.discarded, err
}
