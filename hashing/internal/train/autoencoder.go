package train

import (
	"context"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/zstep"
)

// A baseline fits hash functions to the rows alone.
type baseline func(ctx context.Context, x dense.Matrix, bits int, seed uint64) (encoder.Linear, error)

// startFrom sets the hash functions and the codes to a baseline's.
func (t *trainer) startFrom(ctx context.Context, fit baseline) (err error) {
	t.state.hash, err = fit(ctx, t.rows, t.Bits, t.Seed)
	if err != nil {
		return err
	}
	t.state.codes.Codes, err = t.state.hash.Encode(t.coded)
	return err
}

// fitDecoder returns the least-squares decoder of the current codes.
func (t *trainer) fitDecoder() (decoder.Linear, error) {
	return decoder.Fit(t.coded, t.state.codes.Codes, t.Bits)
}

// updateCodes is the z-step, from the solver's state of the last one. With a
// penalty in step, it draws the codes towards the anchors.
func (t *trainer) updateCodes(ctx context.Context, f decoder.Linear, x dense.Matrix, anchors []byte, tabuSteps int, step *Step) error {
	solver, err := zstep.New(ctx, f, zstep.Options{TabuSteps: tabuSteps, Quick: t.Quick})
	if err != nil {
		return err
	}
	stats, err := solver.Update(ctx, &t.state.codes, x, anchors, step.Penalty)
	step.BitsChanged, step.SolverIterations = stats.BitsChanged, stats.SolverIterations
	return err
}
