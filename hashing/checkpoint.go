package hashing

import (
	"cmp"
	"errors"

	"github.com/bahash/bahash/hashing/internal/frame"
	"github.com/bahash/bahash/hashing/internal/train"
	"github.com/bahash/bahash/internal/atomicfile"
)

// Checkpoint is a training between two steps, with the solver's state. It does
// not hold the vectors. See Options.Checkpoint and Options.Resume.
type Checkpoint struct {
	state train.State
}

// Save writes the checkpoint to a temporary file and renames that to path.
func (c *Checkpoint) Save(path string) error {
	if c == nil {
		return errors.New("there is no checkpoint to save")
	}
	return atomicfile.Write(path, c.state.Write)
}

// LoadCheckpoint reads the checkpoint in the file at path. It detects any damage.
func LoadCheckpoint(path string) (*Checkpoint, error) {
	state, err := frame.Load(path, train.ReadState)
	if err != nil {
		return nil, err
	}
	return &Checkpoint{*state}, nil
}

// Options returns the options of the training that c belongs to, without callbacks,
// queries, truth and labels.
func (c *Checkpoint) Options() Options {
	if c == nil {
		return Options{}
	}
	s := c.state.Settings
	if s.Mode == train.Quantize {
		s.Cells = cmp.Or(s.Cells, 1)
	}
	return Options{
		Bits: s.Bits, Mode: Mode(s.Mode), Metric: Metric(s.Metric), Method: Method(s.Method), Seed: s.Seed,
		MaxRows: s.MaxRows, Iterations: cmp.Or(s.Iterations, -1), NoTuning: s.NoTuning, Effort: s.Effort,
		Cells: s.Cells, Hidden: s.Hidden,
	}
}

// History returns the steps taken so far.
func (c *Checkpoint) History() []Step {
	if c == nil {
		return nil
	}
	return publicSteps(c.state.History)
}
