package hashing

import (
	"cmp"
	"time"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/train"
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
	// Cosine scales every vector to length 1 first. A zero vector has a cosine of 0
	// with all vectors.
	Cosine Metric = "cosine"
	// InnerProduct ranks by the largest inner product, and gives minus that as the
	// distance. It needs quantize mode.
	InnerProduct Metric = "ip"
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
	// MaxTrainingDim is the greatest length of the vectors that a model can be trained on.
	MaxTrainingDim = train.MaxDim
	MaxHidden      = 8192
	MaxCells       = 1 << 16
)

// AutoCells is the Options.Cells that chooses their number from the rows, the bits and the
// width. That may be none.
const AutoCells = -1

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
	// given, those that have labels or that the truth names first. 0 means DefaultTrainingRows.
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
	// Cells, in quantize mode, is 1 to MaxCells: a code names a cell, and its other bits are
	// for the decoder of that cell's region. That finds more true neighbours, and allows
	// SearchOptions.Probes. 0 means AutoCells, and 1 gives one linear decoder.
	Cells int
	// Hidden, in hash mode, gives the hash functions a hidden layer of so many units,
	// up to MaxHidden; 512 suits most data. The codes are still plain bits and find more
	// true neighbours, but take longer to learn and to compute. The layer is kept only
	// if held-back recall rises, which Model.Hidden shows. 0 means none.
	Hidden int
	// Queries is a sample of the vectors that will be searched for, if those are unlike the
	// rows, as questions are unlike documents. A few thousand are enough. Tuning then aims
	// at their true neighbours, and a fifth of them are held back for Step.QueryRecall.
	Queries Matrix
	// Truth, if set, names the rows that each of the Queries should find instead, such as
	// the document that was clicked. The first 10 count, and -1 is padding.
	Truth [][]int64
	// Labels, in hash mode, makes the codes put each class together. It has an entry for each row.
	Labels Labels
	// Layout is text that the model keeps and does not interpret. The command
	// keeps there which column of a table is which dimension.
	Layout string

	// Progress, if set, is called after each step, on Train's goroutine.
	Progress func(Step)
	// Warn, if set, is told before the first step why the rows will give a poor
	// model, such as that they are all equal or too few for the bits.
	Warn func(message string)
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
	return o.settings().Validate()
}

func (o Options) settings() train.Settings {
	s := train.Settings{
		Bits: cmp.Or(o.Bits, DefaultBits), Mode: string(cmp.Or(o.Mode, Hash)), Metric: metric.Metric(cmp.Or(o.Metric, L2)),
		Method: string(cmp.Or(o.Method, BA)), Seed: o.Seed, MaxRows: cmp.Or(o.MaxRows, DefaultTrainingRows), NoTuning: o.NoTuning, Effort: o.Effort,
		Cells: o.Cells, Hidden: o.Hidden, Queries: o.Queries.Rows, Truth: o.Truth != nil,
	}
	s.Iterations = max(0, cmp.Or(o.Iterations, s.DefaultIterations()))
	if o.Mode == Quantize {
		s.Effort, s.Quick = cmp.Or(s.Effort, DefaultEffort), s.Bits > train.QuickAbove
		s.Cells = cmp.Or(s.Cells, AutoCells)
		if o.Cells == 0 && o.Resume != nil {
			s.Cells = o.Resume.state.Settings.Cells
		}
	}
	if o.Labels != nil {
		s.Classes = 1 // until they are counted
	}
	return s
}
