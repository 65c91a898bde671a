package eval

import (
	"context"
	"runtime"
	"sync"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/internal/ties"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// A subject is one model under evaluation, with the base's codes.
type subject struct {
	model *hashing.Model
	space *space

	queries hashing.Matrix // as they were given
	index   *hashing.Index
	byBits  bool // the distances are Hamming distances
	census  *census
	squares float64 // Σ ‖x − decoded x‖²
}

func newSubject(ctx context.Context, model *hashing.Model, space *space, queries hashing.Matrix, opts Options) (*subject, error) {
	s := &subject{model: model, space: space, queries: queries, index: model.NewIndex(), census: newCensus(model.Bits(), opts.Correlation)}
	if s.byBits = model.Mode() == hashing.Hash && !opts.Asymmetric; opts.Asymmetric {
		s.index = model.NewAsymmetricIndex()
	}
	// Searching no codes finds a bad query before the base is read.
	_, err := s.index.Search(ctx, queries, hashing.SearchOptions{})
	return s, err
}

// add encodes x, which under the model's metric is measured.
func (s *subject) add(ctx context.Context, x, measured hashing.Matrix) error {
	codes, err := s.model.Encode(ctx, x)
	if err != nil {
		return err
	}
	decoded, err := s.model.Decode(codes)
	if err != nil {
		return err
	}
	squares := make([]float64, x.Rows)
	parallel.For(x.Rows, baseBlock/8, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			squares[i] = dense.SquaredDistance(dense.Row(measured, i), dense.Row(decoded, i))
		}
	})
	for _, square := range squares {
		s.squares += square
	}
	s.census.add(codes)
	return s.index.Add(ctx, codes, nil)
}

func (s *subject) result(ctx context.Context, truth [][]int64, classes *classes, progress func(float64)) (*Result, error) {
	rows := s.space.finder.Seen
	r := &Result{
		BaseRows: rows, Queries: len(truth), K: len(truth[0]), TruthAgreement: s.space.agreement(),
		Error: s.squares / float64(rows), Codes: s.census.stats(),
	}
	if variance := s.space.variance(); variance > 0 {
		r.RelativeError = r.Error / variance
	}
	// The queries go in rounds, whose rankings are added up in order, so that no
	// figure depends on the number of cores.
	round := make([]rankings, max(64, 8*runtime.GOMAXPROCS(0)))
	workspaces := sync.Pool{New: func() any { return new([]float64) }}
	for first := 0; first < len(truth); first += len(round) {
		round = round[:min(len(round), len(truth)-first)]
		err := parallel.ForContext(ctx, len(round), 1, func(i, _ int) {
			w := workspaces.Get().(*[]float64)
			defer workspaces.Put(w)
			round[i] = s.rank(w, first+i, truth[first+i], classes.alike(first+i))
		})
		if err != nil {
			return nil, err
		}
		for _, one := range round {
			if one.err != nil {
				return nil, one.err
			}
			r.add(one.neighbors)
			r.addClass(one.class)
		}
		progress(float64(first+len(round)) / float64(len(truth)))
	}
	r.average()
	return r, nil
}

// rankings is where one query's true neighbours lie, and where the rows of its class.
type rankings struct {
	neighbors, class ties.Ranking
	err              error
}

// rank leaves the query's distances to the whole base in the work space.
func (s *subject) rank(work *[]float64, query int, truth, alike []int64) (r rankings) {
	if *work, r.err = s.index.Distances(*work, dense.Row(s.queries, query)); r.err != nil {
		return r
	}
	place := func(rows []int64) ties.Ranking {
		if s.byBits {
			return ties.ByBits(*work, rows, s.model.Bits())
		}
		return ties.ByDistance(*work, rows)
	}
	r.neighbors = place(truth)
	if len(alike) > 0 {
		r.class = place(alike)
	}
	return r
}
