package train

import (
	"context"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/ranking"
)

const decoderRounds = 4

// tune is one round of neighbour tuning: encode the rows with the best decoder
// so far, and tune it to rank those codes. A round in vain ends the stage.
func (q *quantizer) tune(ctx context.Context, step *Step) (err error) {
	if q.ranker == nil {
		l, err := q.newLesson(ctx, q.coded)
		if err != nil {
			return err
		}
		q.ranker = ranking.New(l)
	}
	next := iterate{Parameters: codec.Parameters{Decoder: q.state.best.Decoder, Codebook: q.state.best.Decoder}}
	if err := next.Check(q.sampleSpec()); err != nil {
		return err
	}
	if next.codes, err = codec.EncodeAll(ctx, q.coded, q.Bits, codec.New(q.sampleSpec(), next.Parameters).Encode); err != nil {
		return err
	}
	if next.Decoder, err = q.ranker.Tune(ctx, next.Codebook, next.codes, 2*q.roundSteps(), q.random(forRanking, step.Iteration)); err != nil {
		return err
	}
	if step.Error, err = q.meanError(q.coded, next.Decoder, next.codes); err != nil {
		return err
	}
	if err := q.measure(ctx, next, step); err != nil {
		return err
	}
	if step.last = q.score(step) <= q.state.BestScore+trialNoise; !step.last {
		q.state.keep(next, step)
	}
	return nil
}
