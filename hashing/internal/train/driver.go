package train

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// The names of the stages, as in package hashing. Checkpoints store them.
const (
	stageStart       = "start"
	stageAutoencoder = "autoencoder"
	stageTuning      = "tuning"
	stageDone        = "done" // follows the last
)

// Step is hashing.Step, as files store it.
type Step struct {
	Stage            string  `json:"stage"`
	Iteration        int     `json:"iteration"`
	Of               int     `json:"of"`
	Penalty          float64 `json:"penalty"`
	Error            float64 `json:"error"`
	BitsChanged      float64 `json:"bits_changed"`
	Recall           float64 `json:"recall"`
	QueryRecall      float64 `json:"query_recall,omitempty"`
	ClassMAP         float64 `json:"class_map,omitempty"`
	SolverIterations float64 `json:"solver_iterations"`
	Kept             bool    `json:"kept"`

	last bool // ends the stage before its planned length
}

// fraction runs from 0 in a stage's first step to 1 in its last.
func (s *Step) fraction() float64 {
	if s.Of == 1 {
		return 1
	}
	return float64(s.Iteration-1) / float64(s.Of-1)
}

// A stage is some steps of one kind. One without steps is skipped.
type stage struct {
	name  string
	steps int
	step  func(context.Context, *Step) error
}

// A recipe is one way to train a model.
type recipe struct {
	stages []stage
	// finish makes a model for the vectors themselves from the best iterate.
	finish func(context.Context) (codec.Parameters, error)
}

// Hooks is the callbacks and the checkpoint of hashing.Options. Each may be nil.
type Hooks struct {
	Progress        func(Step)
	Warn            func(message string)
	Checkpoint      func(*State) error
	CheckpointEvery time.Duration
	Resume          *State
}

// Result is a finished training.
type Result struct {
	Parameters codec.Parameters
	Settings   Settings // after resuming, the checkpoint's
	Rows       int      // that it used
	History    []Step
}

// Run trains on the rows of x, which must be finite, with valid settings and an aim that fits.
func Run(ctx context.Context, x dense.Matrix, aim Aim, settings Settings, hooks Hooks) (Result, error) {
	state, err := firstState(x, aim, settings, hooks)
	if err != nil {
		return Result{}, err
	}
	d, t := &driver{Hooks: hooks, state: state, saved: time.Now()}, newTrainer(x, aim, state)
	if hooks.Warn != nil {
		for _, message := range t.warnings() {
			hooks.Warn(message)
		}
	}
	var r recipe
	if err := d.guard(ctx, func() (err error) { r, err = t.recipe(ctx); return err }); err != nil {
		return Result{}, err
	}
	if err := d.run(ctx, r.stages); err != nil {
		return Result{}, err
	}
	result := Result{Settings: t.Settings, Rows: t.x.Rows, History: state.History}
	err = d.guard(ctx, func() (err error) { result.Parameters, err = r.finish(ctx); return err })
	return result, err
}

// A driver runs, reports and checkpoints the stages of a recipe.
type driver struct {
	Hooks
	state *State
	saved time.Time
}

func (d *driver) run(ctx context.Context, stages []stage) error {
	stages = slices.DeleteFunc(stages, func(s stage) bool { return s.steps <= 0 })
	for i, s := range stages {
		for d.state.Stage == s.name {
			step := Step{Stage: s.name, Iteration: d.state.Done + 1, Of: s.steps}
			if err := d.guard(ctx, func() error { return s.step(ctx, &step) }); err != nil {
				return err
			}
			if d.state.Done++; step.last || d.state.Done >= s.steps {
				d.state.enter(stages[i+1:])
			}
			d.state.History = append(d.state.History, step)
			if d.Progress != nil {
				d.Progress(step)
			}
		}
	}
	return nil
}

// guard saves a checkpoint before the work if one is due, and after it if it is
// cancelled. That leaves the state half changed, so what is saved is a copy from before.
func (d *driver) guard(ctx context.Context, work func() error) error {
	var before *State
	if d.Checkpoint != nil {
		before = d.state.clone()
		if d.CheckpointEvery > 0 && time.Since(d.saved) >= d.CheckpointEvery {
			if err := d.Checkpoint(before); err != nil {
				return err
			}
			d.saved = time.Now()
		}
	}
	err := ctx.Err()
	if err == nil {
		err = work()
	}
	if err == nil || ctx.Err() == nil {
		return err
	}
	if before != nil {
		if failure := d.Checkpoint(before); failure != nil {
			return fmt.Errorf("%w, and the checkpoint failed: %w", ctx.Err(), failure)
		}
	}
	return ctx.Err()
}
