package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/atomicfile"
)

func checkpointFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "checkpoint", Usage: "keep the checkpoint in `FILE`", DefaultText: "MODEL.checkpoint", TakesFile: true},
		&cli.DurationFlag{Name: "checkpoint-every", Value: 2 * time.Minute, Usage: "save a checkpoint every `TIME`; 0 for only at Ctrl-C"},
		switchFlag("resume", "go on from the checkpoint, with the same vectors and settings"),
	}
}

// A keeper looks after the checkpoint file of one training.
type keeper struct {
	*console
	path    string
	resumed bool
	ours    bool  // the file is of this training
	failure error // of the last attempt to save
}

// keepCheckpoints sets the options that save checkpoints and resume from one.
func (c *call) keepCheckpoints(ctx context.Context, opts *hashing.Options) (*keeper, error) {
	model := c.String("output")
	k := &keeper{console: c.console, path: c.String("checkpoint")}
	if k.path == "" {
		if atomicfile.IsStream(model) && !c.Bool("resume") {
			return k, nil // nothing belongs beside a device, a pipe or /dev/stdout
		}
		k.path = model + ".checkpoint"
	}
	switch {
	case c.Duration("checkpoint-every") < 0:
		return nil, c.wrong("--checkpoint-every must not be negative")
	case k.path == stdio || samePath(k.path, model):
		return nil, c.wrong("--checkpoint must name a file other than the model")
	}
	if err := atomicfile.Check(k.path, append([]string{model}, c.operands...)...); err != nil {
		return nil, err
	}

	_, err := os.Stat(k.path)
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case c.Bool("resume") && missing:
		return nil, fmt.Errorf("%s: there is no checkpoint to resume from; leave out --resume to start afresh", k.path)
	case c.Bool("resume"):
		if opts.Resume, err = hashing.LoadCheckpoint(k.path); err != nil {
			return nil, err
		}
		k.ours, k.resumed = true, true
		c.say("resuming from %s", k.path)
	case !missing:
		if err := c.replacesOnly("checkpoint", checkpointMagic, k.path); err != nil {
			return nil, err
		}
		c.warn("%s exists, but without --resume the training starts afresh and may replace it", k.path)
	}
	opts.CheckpointEvery = c.Duration("checkpoint-every")
	opts.Checkpoint = func(state *hashing.Checkpoint) error {
		k.save(ctx, state)
		return nil
	}
	return k, nil
}

func samePath(a, b string) bool { return atomicfile.Absolute(a) == atomicfile.Absolute(b) }

// save does not end the training when it fails: the far smaller model may still fit on the disk.
func (k *keeper) save(ctx context.Context, state *hashing.Checkpoint) {
	failedBefore := k.failure != nil
	switch k.failure = state.Save(k.path); {
	case k.failure == nil:
		k.ours = true
	case ctx.Err() == nil && !failedBefore:
		k.warn("%v; the training goes on without this checkpoint", k.failure)
	}
}

// explain adds to the error that ended a training which file is at fault, or what became of the checkpoint.
func (k *keeper) explain(ctx context.Context, input string, err error) error {
	switch {
	case ctx.Err() == nil && k.resumed:
		return fmt.Errorf("%s: %w", k.path, err)
	case ctx.Err() == nil:
		return fmt.Errorf("%s: %w", input, err)
	case k.failure != nil:
		return &interruption{"the checkpoint was not saved: " + k.failure.Error()}
	case k.ours:
		return &interruption{fmt.Sprintf("the checkpoint is in %s: repeat the command with --resume to go on", k.path)}
	}
	return err
}

// discard removes the checkpoint of a training that is complete.
func (k *keeper) discard() {
	if info, err := os.Lstat(k.path); k.ours && err == nil && info.Mode().IsRegular() {
		if err := os.Remove(k.path); err != nil {
			k.warn("%v", err)
		}
	}
}
