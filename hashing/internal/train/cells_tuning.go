package train

import (
	"context"
	"slices"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/ranking"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

const (
	lessonQueries, lessonRows = 24000, 48
	cellTuningRounds          = 5
	// In a round, recall is measured this often, after this many steps each.
	checksPerRound, stepsPerCheck = 4, 3
	// A round that gains this much is followed by another, with longer steps.
	promisingGain = 0.025
)

// tune is one round of neighbour tuning: search the rows' codes, and tune the decoders
// to rank the results for as long as held-back recall rises. That is measured on the
// finished model and its own codes, since a gain on other codes may not carry over.
func (l *localizer) tune(ctx context.Context, step *Step) (err error) {
	if err := l.checkBest(); err != nil {
		return err
	}
	model, codes := l.state.best.Cells, l.state.best.codes
	if step.Iteration == 1 { // the alternation's codes are not those that encoding finds
		if codes, err = l.encode(ctx, l.finished(*model)); err != nil {
			return err
		}
	}
	if err := l.measure(ctx, iterate{Parameters: l.finished(*model), codes: codes}, step); err != nil {
		return err
	}
	step.last = true
	tuner, err := l.newTuner(ctx, model, codes, float64(step.Iteration))
	if err != nil || tuner == nil {
		return err
	}
	before := l.score(step)
	for range checksPerRound {
		tuned := *model
		for range stepsPerCheck {
			if tuned.Decoder, err = tuner.Step(ctx); err != nil {
				return err
			}
		}
		tuned.Decoder, tuned.Codebook = tuned.Decoder.Storable(), model.Chooser()
		trial := *step
		if err := l.measure(ctx, iterate{Parameters: l.finished(tuned), codes: codes}, &trial); err != nil {
			return err
		}
		if l.score(&trial) <= l.score(step) {
			break
		}
		*step = trial
		step.last = l.score(step) < before+promisingGain
		if l.score(step) > before+trialNoise {
			l.state.keep(iterate{Parameters: codec.Parameters{Cells: &tuned}, codes: codes}, step)
		}
	}
	return nil
}

// encode returns the codes of the autoencoder's rows. Only the searched ones are worth the full effort.
func (l *localizer) encode(ctx context.Context, p codec.Parameters) ([]byte, error) {
	spec := l.sampleSpec()
	codes, err := codec.EncodeAll(ctx, l.searched, l.Bits, codec.New(spec, p).Encode)
	if err != nil {
		return nil, err
	}
	spec.Effort = min(spec.Effort, trainingEffort)
	others, err := codec.EncodeAll(ctx, dense.Gather(l.vectors, l.origin[l.searched.Rows:l.coded.Rows]), l.Bits, codec.New(spec, p).Encode)
	return append(codes, others...), err
}

// newTuner searches the codes for some of their own rows. It returns nil if there is nothing to learn from.
func (l *localizer) newTuner(ctx context.Context, m *cells.Model, codes []byte, stride float64) (*ranking.CellTuner, error) {
	heads, zs, err := m.SplitAll(codes)
	if err != nil || len(heads) <= lessonRows || slices.Contains(heads, cells.Head{Cell: cells.ZeroVector}) {
		return nil, err
	}
	scanner := search.NewLists(m, l.Metric)
	if err := scanner.Add(ctx, codes, nil); err != nil {
		return nil, err
	}
	queries, distance, err := l.lessonQueries(ctx)
	if err != nil {
		return nil, err
	}
	request := search.Nearest(lessonRows+1, nil)
	request.Probes = max(12, l.cells/32)
	if l.Queries > 0 { // whose neighbours may lie in many cells
		request.Probes *= 4
	}
	found, err := scanner.Search(ctx, queries.whole, request)
	if err != nil {
		return nil, err
	}
	lessons := ranking.Lessons{Queries: queries.inside, Found: make([]int32, len(found)*lessonRows)}
	err = parallel.ForContext(ctx, len(found), 1, func(query, _ int) {
		itself := func(n search.Neighbor) bool { return l.Queries == 0 && n.Row == query }
		others := slices.DeleteFunc(found[query], itself)[:lessonRows]
		for i, n := range others {
			others[i].Distance = distance(query, n.Row)
		}
		for i, n := range search.Best(others, lessonRows) {
			lessons.Found[query*lessonRows+i] = int32(n.Row)
		}
	})
	return ranking.NewCellTuner(m, heads, zs, lessons, stride), err
}

// lessonQueries returns the first rows, or else queries like the user's, and how far
// each of them truly is from a row.
func (l *localizer) lessonQueries(ctx context.Context) (q placed, distance func(query, row int) float64, err error) {
	distance = func(query, row int) float64 {
		return l.Metric.Distance(dense.Row(q.whole, query), dense.Row(l.vectors, l.origin[row]))
	}
	if l.Queries == 0 {
		q.inside = firstRows(l.coded, lessonQueries)
		q.whole = dense.Gather(l.vectors, l.origin[:q.inside.Rows])
		return q, distance, nil
	}
	q, targets, err := l.likeQueries(ctx)
	if l.Truth {
		distance = func(query, row int) float64 {
			return dense.SquaredDistance(dense.Row(targets, query), dense.Row(l.rows, row))
		}
	}
	return q, distance, err
}
