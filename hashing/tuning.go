package hashing

import (
	"context"

	"github.com/bahash/bahash/encoder"
)

const (
	tuningRounds = 10
	roundSteps   = 150
)

// tune is one round of neighbour tuning, which starts from the best iterate.
func (t *trainer) tune(ctx context.Context, step *Step) (err error) {
	if t.tuner == nil {
		if t.tuner, err = encoder.NewTuner(ctx, t.rows, t.Seed); err != nil {
			return err
		}
	}
	run := &t.state.tuning
	if step.Iteration == 1 {
		first, err := t.tuner.Start(t.state.best.hash, tuningRounds*roundSteps)
		if err != nil {
			return err
		}
		*run = *first
	}
	run.Step, run.Steps, run.Temperature = (step.Iteration-1)*roundSteps, tuningRounds*roundSteps, 25
	h, err := t.tuner.Advance(ctx, run, roundSteps)
	if err != nil {
		return err
	}
	return t.consider(ctx, candidate{hash: h}, step)
}
