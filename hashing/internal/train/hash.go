package train

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const (
	// μ grows geometrically between these.
	firstPenalty, lastPenalty = 0.02, 1.0
	hashCodedRows             = 16384
)

// hasher trains hash functions.
type hasher struct {
	*trainer
	// The autoencoder's rows, and what their codes must reconstruct. Only labels make those differ.
	inputs, targets dense.Matrix
	svm             *encoder.SVM
	lesson          *lesson.Lesson // of the tuner
	tuner           *encoder.Tuner
}

func hashRecipe(ctx context.Context, t *trainer) (recipe, error) {
	components := linearComponents(t.Bits)
	if t.Queries > 0 { // which may vary where the rows hardly do
		components *= 2
	}
	if err := t.drawSample(ctx, sampleSize{components: components, coded: hashCodedRows, searched: searchedRows}); err != nil {
		return recipe{}, err
	}
	h := &hasher{trainer: t, inputs: t.coded, targets: t.coded}
	if t.Classes > 0 {
		h.inputs, h.targets = t.labelledRows()
	} else if t.Queries == 0 {
		if err := t.makeUpExam(ctx); err != nil {
			return recipe{}, err
		}
	}
	if err := h.measureBest(ctx); err != nil {
		return recipe{}, err
	}
	return recipe{finish: h.finish, stages: []stage{
		{stageStart, 1, h.start},
		{stageAutoencoder, t.Iterations, h.alternate},
		{stageTuning, t.tuningSteps(encoderRounds), h.tune},
		h.hiddenStage(),
	}}, nil
}

// measureBest scores the best iterate of a checkpoint, which before version 3 has only its rows' recall.
func (h *hasher) measureBest(ctx context.Context) error {
	if h.state.Stage == stageStart {
		return nil
	}
	if err := h.checkBest(); err != nil {
		return err
	}
	var step Step
	if err := h.measure(ctx, h.state.best, &step); err != nil {
		return err
	}
	h.state.BestScore = h.score(&step)
	return nil
}

func (h *hasher) start(ctx context.Context, step *Step) (err error) {
	if h.Classes > 0 {
		err = h.startFromClasses(ctx)
	} else {
		err = h.startFrom(ctx, encoder.StochasticITQ)
	}
	if err != nil {
		return err
	}
	f, err := decoder.Fit(h.targets, h.state.codes.Codes, h.Bits)
	if err != nil {
		return err
	}
	return h.check(ctx, f, step)
}

// alternate is one iteration of the method of auxiliary coordinates on
//
//	Σ ‖x − Cz − c‖² + μ‖z − h(x)‖².
//
// The stage ends once Z = h(X), or once it has long gained nothing and tuning is to follow.
func (h *hasher) alternate(ctx context.Context, step *Step) error {
	step.Penalty = firstPenalty * math.Pow(lastPenalty/firstPenalty, step.fraction())

	f, err := decoder.Fit(h.targets, h.state.codes.Codes, h.Bits)
	if err != nil {
		return err
	}
	hashed, err := h.fitEncoder(ctx)
	if err != nil {
		return err
	}
	if err := h.updateCodes(ctx, f, h.targets, hashed, h.Bits/8, step); err != nil {
		return err
	}

	err = h.check(ctx, f, step)
	step.last = bytes.Equal(h.state.codes.Codes, hashed) || h.stalled(step)
	return err
}

// stalled reports whether neither this step nor the one before was kept, where tuning will do better.
func (h *hasher) stalled(step *Step) bool {
	before := h.state.History[max(len(h.state.History)-1, 0):]
	return !h.NoTuning && h.Classes == 0 && !step.Kept && !slices.ContainsFunc(before, func(s Step) bool { return s.Kept })
}

// fitEncoder fits the hash functions to the codes, and returns their own codes.
func (h *hasher) fitEncoder(ctx context.Context) (_ []byte, err error) {
	if h.svm == nil {
		if h.svm, err = encoder.NewSVM(h.inputs); err != nil {
			return nil, err
		}
	}
	if h.state.hash, err = h.svm.Fit(ctx, h.state.codes.Codes, h.state.hash); err != nil {
		return nil, err
	}
	return h.state.hash.Encode(h.inputs)
}

// check measures the current iterate, whose decoder is f.
func (h *hasher) check(ctx context.Context, f decoder.Linear, step *Step) (err error) {
	if step.Error, err = h.meanError(h.targets, f, h.state.codes.Codes); err != nil {
		return err
	}
	return h.keepIfBetter(ctx, hashIterate(h.state.hash), step)
}

// keepIfBetter measures hash functions, and keeps them if they are the best so far.
func (h *hasher) keepIfBetter(ctx context.Context, it iterate, step *Step) error {
	if err := h.measure(ctx, it, step); err != nil {
		return err
	}
	if step.Stage == stageStart || h.score(step) > h.bar(step) {
		h.state.keep(it, step)
	}
	return nil
}

// bar returns the score that a step must beat. A run of tuning ends on its shortest steps, and
// so on its best functions, unless an earlier round of it was better by more than chance.
func (h *hasher) bar(step *Step) float64 {
	if step.Stage == stageAutoencoder || step.Iteration < step.Of {
		return h.state.BestScore
	}
	bar := h.state.BestScore - 2*trialNoise
	for _, earlier := range h.state.History {
		if earlier.Kept && earlier.Stage != step.Stage {
			bar = max(bar, h.score(&earlier))
		}
	}
	return bar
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
