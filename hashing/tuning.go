package hashing

import (
	"context"

	"github.com/bahash/bahash/encoder"
)

const (
	// Held-back recall is measured after each round of tuning.
	tuningRounds = 10
	// A trial of another temperature must gain more than the measurement's noise.
	trialMargin = 0.005
)

// roundSteps is less for few rows, which would be learnt by heart, and for long
// codes, whose steps cost more.
func (t *trainer) roundSteps() int {
	return max(1, min(500, t.rows.Rows/50, max(60, 500*192/t.Bits)))
}

// tune is one round of neighbour tuning, which starts from the best iterate.
func (t *trainer) tune(ctx context.Context, step *Step) (err error) {
	if t.tuner == nil {
		if t.tuner, err = encoder.NewTuner(ctx, t.rows, t.Seed); err != nil {
			return err
		}
	}
	run, steps := &t.state.tuning, t.roundSteps()
	if step.Iteration == 1 {
		if t.state.header.Temperature, err = t.chooseTemperature(ctx); err != nil {
			return err
		}
		first, err := t.tuner.Start(t.state.best.hash, 0)
		if err != nil {
			return err
		}
		*run = *first
	}
	run.Step, run.Steps, run.Temperature = (step.Iteration-1)*steps, tuningRounds*steps, t.state.header.Temperature
	h, err := t.tuner.Advance(ctx, run, steps)
	if err != nil {
		return err
	}
	return t.consider(ctx, candidate{hash: h}, step)
}

// chooseTemperature compares short runs by their held-back recall.
func (t *trainer) chooseTemperature(ctx context.Context) (float64, error) {
	var best, bestRecall float64
	for i, factor := range []float64{1, 0.6, 1.7} {
		run, err := t.tuner.Start(t.state.best.hash, t.roundSteps()/2)
		if err != nil {
			return 0, err
		}
		run.Temperature *= factor
		h, err := t.tuner.Advance(ctx, run, run.Steps)
		if err != nil {
			return 0, err
		}
		recall, err := t.recall(ctx, candidate{hash: h})
		if err != nil {
			return 0, err
		}
		if i == 0 || recall > bestRecall+trialMargin {
			best, bestRecall = run.Temperature, recall
		}
	}
	return best, nil
}
