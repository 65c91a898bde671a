package train

import (
	"cmp"
	"context"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/hidden"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const (
	stageHidden = "hidden"

	hiddenRounds = 5
	// A run takes this many steps, unless that would pass over the rows more often than this.
	hiddenSteps, hiddenPasses = 13_000, 92
	aimedHiddenSteps          = 8000

	// With fewer rows, a layer gains on those rows alone.
	leastHiddenRows = 5000

	// maxLayerChange is the share of the bits that putting a layer on bytes may change. About 0.3% is usual.
	maxLayerChange = 0.01
)

// hiddenStage continues the best linear functions with a hidden layer, if one is asked for.
func (h *hasher) hiddenStage() stage {
	if h.Hidden == 0 {
		return stage{}
	}
	var tuner *hidden.Tuner
	return stage{stageHidden, h.tuningSteps(hiddenRounds), func(ctx context.Context, step *Step) (err error) {
		if tuner == nil {
			// From all dimensions: the layer can learn which rows lie far outside the components, and so are seldom neighbours.
			l, err := h.newLesson(ctx, h.centred(h.x, h.origin))
			if err != nil {
				return err
			}
			l.QueryShare = h.state.QueryShare
			tuner = hidden.NewTuner(l, h.Bits, h.Hidden, h.random(forHidden, 0))
		}
		steps := min(hiddenSteps, hiddenPasses*tuner.Batches()) / hiddenRounds
		if h.Queries+h.Classes > 0 { // which are learnt sooner
			steps = min(steps, aimedHiddenSteps/hiddenRounds)
		}
		random := h.random(forHidden, step.Iteration)
		if step.Iteration == 1 {
			if err := h.checkBest(); err != nil {
				return err
			}
			h.state.hidden = tuner.Start(h.state.best.Hash, random)
		}
		var it iterate
		it.Hash, it.Hidden, err = tuner.Advance(ctx, &h.state.hidden, (step.Iteration-1)*steps, step.Iteration*steps, hiddenRounds*steps, random)
		if err != nil {
			return err
		}
		return h.keepIfBetter(ctx, it, step)
	}}
}

// finishHidden completes hash functions, whose linear part is lifted, with their layer and their decoder.
// The layer works on bytes, which is quicker, unless that changes the codes too much.
func (h *hasher) finishHidden(ctx context.Context, p codec.Parameters) (codec.Parameters, error) {
	p.Hidden = h.state.best.Hidden.Lift(h.space)
	encode := func(p codec.Parameters, x dense.Matrix) ([]byte, error) {
		return codec.EncodeAll(ctx, x, h.Bits, codec.New(h.Spec(x.Cols), p).Encode)
	}
	codes, err := encode(p, h.x)
	if err != nil {
		return p, err
	}
	var rounded codec.Parameters
	rounded.Hash, rounded.Hidden = hidden.OnBytes(p.Hash, p.Hidden, h.x, h.random(forHidden, hiddenRounds+1))
	if rounded.Hidden != nil && rounded.CheckHidden(h.Spec(h.x.Cols)) == nil {
		if other, err := encode(rounded, h.x); err == nil && changedShare(codes, other, h.Bits) <= maxLayerChange {
			p, codes = rounded, other
		}
	}
	p.Decoder, err = h.hashDecoder(codes, func(x dense.Matrix) ([]byte, error) { return encode(p, x) })
	return p, cmp.Or(ctx.Err(), err)
}
