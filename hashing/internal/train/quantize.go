package train

import (
	"context"
	"slices"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/ranking"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const (
	quantizeCodedRows = 65536
	// Rows times bits is capped too, since the solver's state takes 16 bytes for each bit.
	maxCodedBits = 1 << 25
)

// quantizer trains one linear decoder, and has no hash functions.
type quantizer struct {
	*trainer
	ranker *ranking.Tuner
}

func quantizeRecipe(ctx context.Context, t *trainer) (recipe, error) {
	coded := min(quantizeCodedRows, maxCodedBits/t.Bits)
	if err := t.drawSample(ctx, sampleSize{components: linearComponents(t.Bits), coded: coded, searched: min(coded, searchedRows)}); err != nil {
		return recipe{}, err
	}
	q := &quantizer{trainer: t}
	return recipe{finish: q.finish, stages: []stage{
		{stageStart, 1, q.start},
		{stageAutoencoder, t.Iterations, q.alternate},
		{stageTuning, t.tuningSteps(decoderRounds), q.tune},
	}}, nil
}

func (q *quantizer) start(ctx context.Context, step *Step) error {
	if err := q.startFrom(ctx, encoder.ITQ); err != nil {
		return err
	}
	if err := reviveRedundantBits(ctx, q.coded, q.state.codes.Codes, q.Bits, q.Seed); err != nil {
		return err
	}
	f, err := q.fitDecoder()
	if err != nil {
		return err
	}
	return q.check(ctx, f, step)
}

// alternate is one iteration on Σ ‖x − Cz − c‖², with annealing.
func (q *quantizer) alternate(ctx context.Context, step *Step) error {
	f, err := q.fitDecoder()
	if err != nil {
		return err
	}
	misses, err := residuals(q.coded, f, q.state.codes.Codes)
	if err != nil {
		return err
	}
	noisy := anneal(q.coded, misses, q.random(forNoise, step.Iteration).Perm(q.coded.Rows), step.fraction())
	if err := q.updateCodes(ctx, f, noisy, nil, q.Bits, step); err != nil {
		return err
	}
	return q.check(ctx, f, step)
}

// check measures the current iterate, whose decoder is f.
func (q *quantizer) check(ctx context.Context, f decoder.Linear, step *Step) (err error) {
	if step.Error, err = q.meanError(q.coded, f, q.state.codes.Codes); err != nil {
		return err
	}
	return q.keepUnlessWorse(ctx, iterate{Parameters: codec.Parameters{Decoder: f}, codes: slices.Clone(q.state.codes.Codes)}, step)
}

// finish fits the decoder in all dimensions, and carries the tuning over to it.
func (q *quantizer) finish(context.Context) (codec.Parameters, error) {
	best := q.state.best
	whole, err := decoder.Fit(dense.Gather(q.x, q.origin[:q.coded.Rows]), best.codes, q.Bits)
	if err != nil || best.Codebook.Bias == nil {
		return codec.Parameters{Decoder: whole}, err
	}
	if err := best.Check(q.sampleSpec()); err != nil {
		return codec.Parameters{}, err
	}
	fitted, err := decoder.Fit(q.coded, best.codes, q.Bits)
	if err != nil {
		return codec.Parameters{}, err
	}
	return codec.Parameters{
		Decoder:  q.replaceComponents(whole, fitted, best.Decoder),
		Codebook: q.replaceComponents(whole, fitted, best.Codebook),
	}, nil
}

// replaceComponents returns the least-squares decoder whole, with its part in
// the principal components, fitted, replaced by tuned.
func (q *quantizer) replaceComponents(whole, fitted, tuned decoder.Linear) decoder.Linear {
	lift := func(to, from, minus dense.Matrix) dense.Matrix {
		change := dense.Clone(from)
		dense.Axpy(change.Data, -1, minus.Data)
		dense.Scale(change.Data, float32(q.space.Scale))
		to = dense.Clone(to)
		new(dense.Packed).Set(q.space.Axes).AddMul(to, change)
		return to
	}
	row := func(v []float32) dense.Matrix { return dense.View(v, 1, len(v)) }
	return decoder.Linear{
		Weights: lift(whole.Weights, tuned.Weights, fitted.Weights),
		Bias:    lift(row(whole.Bias), row(tuned.Bias), row(fitted.Bias)).Data,
	}
}
