package hashing

import (
	"crypto/sha256"
	"errors"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/train"
)

// Model turns vectors into codes and back. It comes from Train, Load or Read,
// is immutable, and is safe for concurrent use. A nil or zero Model describes
// itself by zeros, and gives errors for any work.
type Model struct {
	header      modelHeader
	parameters  codec.Parameters
	codec       codec.Codec
	fingerprint [sha256.Size]byte
}

type modelHeader struct {
	train.Settings
	Dim     int          `json:"dim"`
	Rows    int          `json:"rows"`
	Layout  string       `json:"layout,omitempty"`
	History []train.Step `json:"history"`
}

// newModel checks the parts against each other.
func newModel(header modelHeader, p codec.Parameters) (*Model, error) {
	if err := header.Validate(); err != nil {
		return nil, err
	}
	spec := header.Spec(header.Dim)
	if err := p.Check(spec); err != nil {
		return nil, err
	}
	return &Model{header: header, parameters: p, codec: codec.New(spec, p), fingerprint: p.Fingerprint(header.Mode, string(header.Metric))}, nil
}

var errEmptyModel = errors.New("the model is empty: get one from Train, Load or Read")

func (m *Model) empty() bool { return m == nil || m.codec == nil }

var zeroModel Model

func (m *Model) orZero() *Model {
	if m == nil {
		return &zeroModel
	}
	return m
}

// Bits returns the length of a code.
func (m *Model) Bits() int { return m.orZero().header.Bits }

// CodeSize returns the bytes in a packed code, ⌈Bits/8⌉.
func (m *Model) CodeSize() int { return codec.CodeSize(m.Bits()) }

// Dim returns the length of a vector.
func (m *Model) Dim() int { return m.orZero().header.Dim }

// Mode returns the mode that the model was trained in.
func (m *Model) Mode() Mode { return Mode(m.orZero().header.Mode) }

// Metric returns the metric that the model was trained for.
func (m *Model) Metric() Metric { return Metric(m.orZero().header.Metric) }

// Method returns the method that trained the model.
func (m *Model) Method() Method { return Method(m.orZero().header.Method) }

// Effort returns the encoding effort, which is 0 in hash mode.
func (m *Model) Effort() int { return m.orZero().header.Effort }

// Cells returns the number of cells, which is 0 for a model that has no more than one.
func (m *Model) Cells() int {
	if local := m.orZero().parameters.Cells; local != nil && len(local.Region) > 1 {
		return len(local.Region)
	}
	return 0
}

// Hidden returns the number of hidden units. It is 0 if none were asked for, or if they gained nothing.
func (m *Model) Hidden() int {
	if layer := m.orZero().parameters.Hidden; layer != nil {
		return len(layer.Units.Bias)
	}
	return 0
}

// Queries returns the number of queries that the model was tuned for.
func (m *Model) Queries() int { return m.orZero().header.Queries }

// Classes returns the number of classes that the model was trained to tell apart.
func (m *Model) Classes() int { return m.orZero().header.Classes }

// Seed returns the seed of the training.
func (m *Model) Seed() uint64 { return m.orZero().header.Seed }

// TrainingRows returns the number of rows that the training used, the held-back ones included.
func (m *Model) TrainingRows() int { return m.orZero().header.Rows }

// Layout returns Options.Layout of the training.
func (m *Model) Layout() string { return m.orZero().header.Layout }

// History returns the steps of the training. A baseline has none.
func (m *Model) History() []Step { return publicSteps(m.orZero().header.History) }

// Fingerprint identifies what the model's codes mean: codes from models with
// equal fingerprints may be searched together. It does not depend on the effort.
func (m *Model) Fingerprint() [32]byte { return m.orZero().fingerprint }

// WithEffort returns a model that encodes with another effort (see
// Options.Effort) and has the same fingerprint. It is for quantize mode only.
func (m *Model) WithEffort(effort int) (*Model, error) {
	if m.empty() {
		return nil, errEmptyModel
	}
	header := m.header
	header.Effort = effort
	return newModel(header, m.parameters)
}
