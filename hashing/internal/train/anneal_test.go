package train

import (
	"context"
	"testing"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/fashion"
	"github.com/bahash/bahash/internal/kernel/dense"
)

func TestAnnealingEndsBelowPlainAlternation(t *testing.T) {
	if testing.Short() {
		t.Skip("trains for 40 iterations")
	}
	images, _ := fashion.Load()
	x := dense.Cols(dense.Rows(images, 0, 1000), 336, 448) // four lines of pixels
	settings := Settings{Bits: 48, Mode: Quantize, Metric: metric.L2, Method: BA, MaxRows: x.Rows, Iterations: 20, NoTuning: true, Effort: 1}
	lastError := func(noise bool) float64 {
		state := &State{header: header{Settings: settings, Stage: stageStart}}
		r, err := newTrainer(x, Aim{}, state).recipe(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if alternate := r.stages[1].step; !noise {
			r.stages[1].step = func(ctx context.Context, step *Step) error {
				step.Iteration = step.Of // where the noise has died away
				return alternate(ctx, step)
			}
		}
		if err := (&driver{state: state}).run(t.Context(), r.stages); err != nil {
			t.Fatal(err)
		}
		return state.History[len(state.History)-1].Error
	}
	if annealed, plain := lastError(true), lastError(false); annealed > 0.98*plain {
		t.Errorf("the error is %.4f with annealing, and %.4f without", annealed, plain)
	}
}
