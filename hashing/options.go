package hashing

import (
	"cmp"
	"fmt"
	"time"
)

// Mode says what a code is and how codes are compared.
type Mode string

const (
	// Hash codes are the signs of learned projections, compared by Hamming distance.
	Hash Mode = "hash"
	// Quantize codes minimise the decoder's error, and are ranked by the distance
	// from the query to what they decode to. Their Hamming distances mean little.
	Quantize Mode = "quantize"
)

// Metric says which vectors are near each other.
type Metric string

const (
	// L2 is Euclidean distance.
	L2 Metric = "l2"
	// Cosine scales every vector to length 1 first. A zero vector stays zero.
	Cosine Metric = "cosine"
)

// Method says how a model is trained.
type Method string

// The binary autoencoder, and three baselines for hash mode.
const (
	BA  Method = "ba"
	ITQ Method = "itq"
	PCA Method = "pca"
	LSH Method = "lsh"
)

// Limits and defaults of Options.
const (
	MaxBits             = 2048
	MaxEffort           = 1024
	DefaultBits         = 64
	DefaultEffort       = 8
	DefaultTrainingRows = 100_000
)

// Options configures Train. The zero value gives the defaults.
type Options struct {
	Bits   int    // 1 to MaxBits; 0 means DefaultBits
	Mode   Mode   // "" means Hash
	Metric Metric // "" means L2
	Method Method // "" means BA

	// Seed fixes every random choice: on one machine, the same vectors and
	// options give the same model.
	Seed uint64
	// MaxRows caps the rows used, which are drawn at random from all that are
	// given. 0 means DefaultTrainingRows.
	MaxRows int
	// Iterations is the length of the autoencoder's schedule. 0 picks it by
	// mode and bits, and a negative number skips the autoencoder.
	Iterations int
	// NoTuning leaves out neighbour tuning, the last stage. That moves the hash
	// functions, or in quantize mode the decoder, to find true neighbours.
	NoTuning bool
	// Effort trades encoding time for error in quantize mode: the tabu search
	// takes Effort × Bits steps. 1 to MaxEffort; 0 means DefaultEffort.
	Effort int
	// Layout is text that the model keeps and does not interpret. The command
	// keeps there which column of a table is which dimension.
	Layout string

	// Progress, if set, is called after each step, on Train's goroutine.
	Progress func(Step)
	// Checkpoint, if set, is called when the context is cancelled, and between
	// steps whenever CheckpointEvery has passed, if that is positive. An error
	// from it ends the training.
	Checkpoint      func(*Checkpoint) error
	CheckpointEvery time.Duration
	// Resume continues a training of the same vectors with the same options,
	// and ends in the very model that it would have given.
	Resume *Checkpoint
}

// Validate reports the first option that Train would refuse.
func (o Options) Validate() error {
	return o.settings().validate()
}

// settings is the options that decide the model, with the defaults filled in.
type settings struct {
	Bits       int    `json:"bits"`
	Mode       Mode   `json:"mode"`
	Metric     Metric `json:"metric"`
	Method     Method `json:"method"`
	Seed       uint64 `json:"seed"`
	MaxRows    int    `json:"max_rows"`
	Iterations int    `json:"iterations"`
	NoTuning   bool   `json:"no_tuning"`
	Effort     int    `json:"effort"`
}

func (o Options) settings() settings {
	s := settings{
		Bits: cmp.Or(o.Bits, DefaultBits), Mode: cmp.Or(o.Mode, Hash), Metric: cmp.Or(o.Metric, L2), Method: cmp.Or(o.Method, BA),
		Seed: o.Seed, MaxRows: cmp.Or(o.MaxRows, DefaultTrainingRows), NoTuning: o.NoTuning, Effort: o.Effort,
	}
	s.Iterations = max(0, cmp.Or(o.Iterations, defaultIterations(s.Mode, s.Bits)))
	if s.Mode == Quantize {
		s.Effort = cmp.Or(s.Effort, DefaultEffort)
	}
	return s
}

func (s settings) validate() error {
	switch {
	case s.Bits < 1 || s.Bits > MaxBits:
		return fmt.Errorf("bits is %d, want 1 to %d", s.Bits, MaxBits)
	case s.Mode != Hash && s.Mode != Quantize:
		return fmt.Errorf("mode is %q, want hash or quantize", s.Mode)
	case s.Metric != L2 && s.Metric != Cosine:
		return fmt.Errorf("metric is %q, want l2 or cosine", s.Metric)
	case s.Method != BA && s.Method != ITQ && s.Method != PCA && s.Method != LSH:
		return fmt.Errorf("method is %q, want ba, itq, pca or lsh", s.Method)
	case s.Mode == Quantize && s.Method != BA:
		return fmt.Errorf("method %s gives hash functions only: quantize mode needs method ba", s.Method)
	case s.MaxRows < 1:
		return fmt.Errorf("the cap on rows is %d, want at least 1", s.MaxRows)
	case s.Mode == Hash && s.Effort != 0:
		return fmt.Errorf("effort applies to quantize mode only: a hash code is computed, not searched for")
	case s.Mode == Quantize && (s.Effort < 1 || s.Effort > MaxEffort):
		return fmt.Errorf("effort is %d, want 1 to %d", s.Effort, MaxEffort)
	}
	return nil
}

// Stage names a part of the training.
type Stage string

// The stages, in order.
const (
	StageStart       Stage = "start"
	StageAutoencoder Stage = "autoencoder"
	StageTuning      Stage = "tuning"
)

// Step describes one step of the training. What a stage does not measure is 0.
type Step struct {
	Stage     Stage `json:"stage"`
	Iteration int   `json:"iteration"` // from 1
	Of        int   `json:"of"`        // the stage may end sooner
	// Penalty is μ, relative to the mean diagonal of A = CᵀC.
	Penalty float64 `json:"penalty"`
	// Error is the mean of ‖x − Cz − c‖² as a share of the vectors' variance.
	Error float64 `json:"error"`
	// BitsChanged is the mean number of bits of a code that the z-step changed.
	BitsChanged float64 `json:"bits_changed"`
	// Recall is the mean of recall 10@10 and 10@100, with held-back rows as queries.
	Recall float64 `json:"recall"`
	// SolverIterations is the mean number of iterations for a box QP.
	SolverIterations float64 `json:"solver_iterations"`
	// Kept says that the step gave the best iterate so far. The model is the last one kept.
	Kept bool `json:"kept"`
}
