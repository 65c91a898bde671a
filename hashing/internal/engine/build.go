package engine

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A build makes the content of one segment: it trains a model, encodes the rows and calibrates.
type build struct {
	Config
	Settings
	rows    *segment.Merger
	model   segment.Model // to use in place of a new one; may be nil
	queries dense.Matrix  // the user's
	// follows says that the segment comes after the one whose model codes all rows of an index without vectors.
	follows bool
}

// plainContent is that of a segment without a model: vectors as float32, or else codes by the first segment's model.
func plainContent(rows *segment.Merger, s Settings) segment.Content {
	c := segment.Content{Rows: rows, Dim: s.Dim, KeepVectors: s.Keep != segment.None}
	for slot := 0; !c.KeepVectors && slot < rows.Len(); slot++ {
		part, at := rows.At(slot)
		c.Codes = append(c.Codes, part.Codes(at, at+1)...)
	}
	return c
}

func (b *build) content(ctx context.Context) (segment.Content, error) {
	trial := query.Trial{Rows: b.rows, Model: b.model, Given: b.queries, CodesOnly: b.Keep == segment.None}
	trial.Linking, trial.Progress = cmp.Or(b.Linking, query.LinksThatPay), func(done, of int) { b.report("linking", done, of) }
	if b.model == nil && !b.follows && (trial.CodesOnly || b.deservesModel(b.rows.Len(), b.Dim)) {
		var err error
		trial.Model, trial.HeldBack, err = b.train(ctx)
		// Rows that no model can be trained on, such as zero vectors alone, are still searched exactly.
		if err != nil && (trial.CodesOnly || ctx.Err() != nil || errors.Is(err, segment.ErrDamaged)) {
			return segment.Content{}, err
		}
	}
	if trial.Model == nil {
		c := plainContent(b.rows, b.Settings)
		c.Queries, c.Calibration = b.queries, new(segment.Calibration)
		return c, nil
	}
	if err := b.encode(ctx, &trial); err != nil {
		return segment.Content{}, err
	}
	var narrow *metric.Storage
	var err error
	if !trial.CodesOnly && b.Metric != metric.Cosine {
		narrow, err = segment.InBytes(ctx, b.rows, b.Dim)
	}
	if err == nil && narrow == nil && b.Keep == segment.Float16 {
		trial.Half, err = segment.InHalves(ctx, b.rows, b.Dim)
	}
	if err != nil {
		return segment.Content{}, err
	}
	b.report("calibrating", 0, 1)
	result, err := query.Calibrate(ctx, trial)
	if narrow == nil && !result.HalvingLoses {
		narrow = trial.Half
	}
	b.report("saving", 0, 1)
	return segment.Content{
		Rows: b.rows, Dim: b.Dim, KeepVectors: !trial.CodesOnly, Narrow: narrow, Model: trial.Model, Lists: trial.Shelf,
		Links: result.Links, Codes: trial.Codes, Strays: result.Strays, Queries: b.queries, Calibration: result.Calibration,
	}, err
}

func (c Config) report(stage string, done, of int) {
	if c.Progress != nil {
		c.Progress(stage, done, of)
	}
}

// train returns a new model, and the slots that it was not trained on, which stand in for queries.
func (b *build) train(ctx context.Context) (_ segment.Model, heldBack []int, _ error) {
	rows := b.rows.Len()
	if rows == 0 {
		return nil, nil, errors.New("an index that keeps no vectors needs rows to train on, or a model")
	}
	held := min(query.TrialQueries, rows/5)
	settings := b.training(rows, rows-held)
	random := rand.New(rand.NewPCG(b.Seed, 2))
	drawn := query.DrawSlots(held+settings.MaxRows, rows, random)
	random.Shuffle(len(drawn), func(i, j int) { drawn[i], drawn[j] = drawn[j], drawn[i] })
	slices.Sort(drawn[:held])
	slices.Sort(drawn[held:])
	sample := b.rows.Gather(drawn[held:], b.Dim)
	if err := b.rows.Failure(); err != nil {
		return nil, nil, err
	}
	settings, err := b.fitted(ctx, settings, rows, sample)
	if err != nil {
		return nil, nil, err
	}
	model, err := b.Train(ctx, sample, settings, b.Layout)
	if err != nil {
		return nil, nil, err
	}
	return model, drawn[:held], nil
}

// encode gives a trial the codes of its rows. Those that a part already has by this model are copied.
func (b *build) encode(ctx context.Context, t *query.Trial) error {
	out := coder{Trial: t}
	if m := t.Model.Cells(); m != nil {
		out.shelf, out.prober = search.NewMemoryShelf(len(m.Region)), search.NewProber(m, b.Metric)
		t.Shelf = out.shelf
	}
	for i, part := range b.rows.Parts {
		s, _ := part.Rows.(*segment.Segment)
		sameModel := s != nil && s.Model != nil && s.Model.Fingerprint() == t.Model.Fingerprint()
		var err error
		switch {
		case sameModel && s.Lists != nil:
			out.copyLists(i, s)
		case (sameModel || s == nil || s.Model == nil) && part.Count() > 0 && part.Codes(0, 1) != nil:
			err = out.copyCodes(ctx, part)
		default:
			err = segment.Merge(part).Pass(ctx, b.Dim, func(_ int, block dense.Matrix) error {
				b.report("encoding", out.done, b.rows.Len())
				return out.encode(ctx, block)
			})
		}
		if err = cmp.Or(part.Failure(), err); err != nil {
			return err
		}
		if sameModel {
			out.copyStrays(i, s)
		}
	}
	return nil
}
