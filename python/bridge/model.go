package main

import (
	"bytes"
	"context"
	"encoding/hex"
	"slices"
	"time"

	"github.com/bahash/bahash/hashing"
)

type modelInfo struct {
	Bits        int            `json:"bits"`
	Dim         int            `json:"dim"`
	Mode        hashing.Mode   `json:"mode"`
	Metric      hashing.Metric `json:"metric"`
	Cells       int            `json:"cells"`
	Hidden      int            `json:"hidden"`
	Fingerprint string         `json:"fingerprint"`
}

func keepModel(handle int64, m *hashing.Model, err error) (result, error) {
	if err != nil {
		return result{}, err
	}
	keep(handle, object{model: m})
	fingerprint := m.Fingerprint()
	return result{Model: &modelInfo{m.Bits(), m.Dim(), m.Mode(), m.Metric(), m.Cells(), m.Hidden(), hex.EncodeToString(fingerprint[:])}}, nil
}

func (r *request) progress(step hashing.Step) { r.tell(event{Step: &step}) }
func (r *request) warn(message string)        { r.tell(event{Warning: message}) }

type trainOptions struct {
	Bits            int            `json:"bits"`
	Mode            hashing.Mode   `json:"mode"`
	Metric          hashing.Metric `json:"metric"`
	Method          hashing.Method `json:"method"`
	Cells           int            `json:"cells"`
	Hidden          int            `json:"hidden"`
	Seed            uint64         `json:"seed"`
	MaxRows         int            `json:"max_rows"`
	Iterations      int            `json:"iterations"`
	Tuning          bool           `json:"tuning"`
	Effort          int            `json:"effort"`
	Checkpoint      string         `json:"checkpoint"`
	CheckpointEvery float64        `json:"checkpoint_every"`
	Resume          bool           `json:"resume"`
	Truth           [][]int64      `json:"truth"`
	Labels          hashing.Labels `json:"labels"`
}

// newTrainer takes the queries, which it copies.
func newTrainer(_ context.Context, r *request, o trainOptions) (_ result, err error) {
	options := hashing.Options{
		Bits: o.Bits, Mode: o.Mode, Metric: o.Metric, Method: o.Method, Cells: o.Cells, Hidden: o.Hidden, Seed: o.Seed,
		MaxRows: o.MaxRows, Iterations: o.Iterations, NoTuning: !o.Tuning, Effort: o.Effort,
		Queries: r.arrays[0].vectors(), Truth: o.Truth, Labels: o.Labels,
	}
	options.Queries.Data = slices.Clone(options.Queries.Data)
	options.CheckpointEvery = time.Duration(o.CheckpointEvery * float64(time.Second))
	if o.Resume {
		if options.Resume, err = hashing.LoadCheckpoint(o.Checkpoint); err != nil {
			return result{}, err
		}
	}
	trainer, err := hashing.NewTrainer(options)
	keep(r.handle, object{trainer: trainer})
	return result{}, err
}

func addToTrainer(_ context.Context, r *request) (result, error) {
	return result{}, lookUp(r.handle).trainer.Add(r.arrays[0].vectors(), nil)
}

// train puts the model in the place of its trainer. The path is the checkpoint's, or empty.
func train(ctx context.Context, r *request, o pathOption) (result, error) {
	trainer := lookUp(r.handle).trainer
	trainer.Options.Progress, trainer.Options.Warn = r.progress, r.warn
	if o.Path != "" {
		trainer.Options.Checkpoint = func(c *hashing.Checkpoint) error {
			if err := c.Save(o.Path); err != nil {
				r.warn(err.Error() + "; the training goes on without this checkpoint")
			}
			return nil
		}
	}
	m, err := trainer.Train(ctx)
	return keepModel(r.handle, m, err)
}

type pathOption struct {
	Path string `json:"path"`
}

func load(_ context.Context, r *request, o pathOption) (result, error) {
	m, err := hashing.Load(o.Path)
	return keepModel(r.handle, m, err)
}

func read(_ context.Context, r *request) (result, error) {
	m, err := hashing.Read(bytes.NewReader(values[byte](r.arrays[0])))
	return keepModel(r.handle, m, err)
}

func save(_ context.Context, r *request, o pathOption) (result, error) {
	return result{}, ofFile(lookUp(r.handle).model.Save(o.Path))
}

func write(_ context.Context, r *request) (result, error) {
	var file bytes.Buffer
	_, err := lookUp(r.handle).model.WriteTo(&file)
	return result{blob: file.Bytes()}, err
}

type effortOptions struct {
	Model  int64 `json:"model"`
	Effort int   `json:"effort"`
}

func withEffort(_ context.Context, r *request, o effortOptions) (result, error) {
	m, err := lookUp(o.Model).model.WithEffort(o.Effort)
	return keepModel(r.handle, m, err)
}

func encode(ctx context.Context, r *request) (result, error) {
	codes, err := lookUp(r.handle).model.Encode(ctx, r.arrays[0].vectors())
	copy(values[byte](r.arrays[1]), codes.Data)
	return result{}, err
}

func decode(_ context.Context, r *request) (result, error) {
	m := lookUp(r.handle).model
	codes, err := r.arrays[0].codes(m.Bits())
	if err != nil {
		return result{}, err
	}
	x, err := m.Decode(codes)
	copy(values[float32](r.arrays[1]), x.Data)
	return result{}, err
}
