package train

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
)

const (
	// μ grows geometrically between these.
	firstPenalty, lastPenalty = 0.02, 1.0
	hashCodedRows             = 16384
)

// hasher trains hash functions.
type hasher struct {
	*trainer
	svm   *encoder.SVM
	tuner *encoder.Tuner
}

func hashRecipe(ctx context.Context, t *trainer) (recipe, error) {
	if err := t.drawSample(ctx, sampleSize{components: linearComponents(t.Bits), coded: hashCodedRows, searched: searchedRows}); err != nil {
		return recipe{}, err
	}
	h := &hasher{trainer: t}
	return recipe{finish: h.finish, stages: []stage{
		{stageStart, 1, h.start},
		{stageAutoencoder, t.Iterations, h.alternate},
		{stageTuning, t.tuningSteps(encoderRounds), h.tune},
		h.hiddenStage(),
	}}, nil
}

func (h *hasher) start(ctx context.Context, step *Step) error {
	if err := h.startFromITQ(ctx); err != nil {
		return err
	}
	f, err := h.fitDecoder()
	if err != nil {
		return err
	}
	return h.check(ctx, f, step)
}

// alternate is one iteration of the method of auxiliary coordinates on
//
//	Σ ‖x − Cz − c‖² + μ‖z − h(x)‖².
//
// The stage ends once Z = h(X).
func (h *hasher) alternate(ctx context.Context, step *Step) error {
	step.Penalty = firstPenalty * math.Pow(lastPenalty/firstPenalty, step.fraction())

	f, err := h.fitDecoder()
	if err != nil {
		return err
	}
	hashed, err := h.fitEncoder(ctx)
	if err != nil {
		return err
	}
	if err := h.updateCodes(ctx, f, h.coded, hashed, h.Bits/8, step); err != nil {
		return err
	}

	step.last = bytes.Equal(h.state.codes.Codes, hashed)
	return h.check(ctx, f, step)
}

// fitEncoder fits the hash functions to the codes, and returns their own codes.
func (h *hasher) fitEncoder(ctx context.Context) (_ []byte, err error) {
	if h.svm == nil {
		if h.svm, err = encoder.NewSVM(h.coded); err != nil {
			return nil, err
		}
	}
	if h.state.hash, err = h.svm.Fit(ctx, h.state.codes.Codes, h.state.hash); err != nil {
		return nil, err
	}
	return h.state.hash.Encode(h.coded)
}

// check measures the current iterate, whose decoder is f.
func (h *hasher) check(ctx context.Context, f decoder.Linear, step *Step) (err error) {
	if step.Error, err = h.meanError(f, h.state.codes.Codes); err != nil {
		return err
	}
	return h.keepIfBetter(ctx, hashIterate(h.state.hash), step)
}

// keepIfBetter measures hash functions, and keeps them if they are the best so far.
func (h *hasher) keepIfBetter(ctx context.Context, it iterate, step *Step) (err error) {
	if step.Recall, err = h.recall(ctx, it); err == nil && (step.Stage == stageStart || step.Recall > h.state.BestRecall) {
		h.state.keep(it, step)
	}
	return err
}

func hashIterate(functions encoder.Linear) iterate {
	return iterate{Parameters: codec.Parameters{Hash: functions}}
}

// checkBest refuses an iterate that does not fit, which only a checkpoint can bring.
func (h *hasher) checkBest() error {
	best := h.state.best
	if best.Hidden != nil && best.Hidden.Axes.Rows+best.Hidden.Grid.Rows > 0 {
		return errors.New("the best iterate: its hidden layer has axes or grids of its own")
	}
	return cmp.Or(codec.CheckAffine("the best iterate", best.Hash.Weights, h.Bits, h.rows.Cols, best.Hash.Bias, h.Bits), best.CheckHidden(h.Spec(h.rows.Cols)))
}

func (h *hasher) finish(ctx context.Context) (p codec.Parameters, _ error) {
	if err := h.checkBest(); err != nil {
		return p, err
	}
	best := h.state.best
	if p.Hash.Weights, p.Hash.Bias = h.space.Lift(best.Hash.Weights, best.Hash.Bias); best.Hidden != nil {
		return h.finishHidden(ctx, p)
	}
	return h.withDecoder(p.Hash)
}
