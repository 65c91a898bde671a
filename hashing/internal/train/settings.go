package train

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/hidden"
	"github.com/bahash/bahash/hashing/internal/metric"
)

// The modes and methods of package hashing, and its limits.
const (
	Hash     = "hash"
	Quantize = "quantize"

	BA  = "ba"
	ITQ = "itq"
	PCA = "pca"
	LSH = "lsh"

	MaxBits   = 2048
	MaxDim    = 1 << 16 // beyond which the weights alone outgrow a usual machine's memory
	MaxEffort = 1024
	MaxCells  = 1 << 16
	AutoCells = -1
	// New quantizers of more bits than this use the quick z-step.
	QuickAbove = 128
)

// Settings is the options that decide a model, with the defaults filled in.
// Models and checkpoints store it.
type Settings struct {
	Bits       int           `json:"bits"`
	Mode       string        `json:"mode"`
	Metric     metric.Metric `json:"metric"`
	Method     string        `json:"method"`
	Seed       uint64        `json:"seed"`
	MaxRows    int           `json:"max_rows"`
	Iterations int           `json:"iterations"`
	NoTuning   bool          `json:"no_tuning"`
	Effort     int           `json:"effort"`

	Cells      int  `json:"cells,omitempty"`      // or AutoCells
	Regions    int  `json:"regions,omitempty"`    // 0 chooses them
	Components int  `json:"components,omitempty"` // the principal ones that cells are in; 0 chooses them
	Quick      bool `json:"quick,omitempty"`      // the z-step of a linear quantizer is zstep's quick one
	// Brief starts cells' codes from a random rotation, takes fewer z-steps and holds fewer rows back. It is for codes that only draw up shortlists.
	Brief  bool `json:"brief,omitempty"`
	Hidden int  `json:"hidden,omitempty"` // units

	// What the Aim had.
	Queries int  `json:"queries,omitempty"`
	Truth   bool `json:"truth,omitempty"`
	Classes int  `json:"classes,omitempty"`
}

// DefaultIterations returns the length of the autoencoder's schedule that suits the other settings.
func (s Settings) DefaultIterations() int {
	if s.Mode == Hash {
		return 8
	}
	// An iteration's cost grows with the square of the bits, and long codes gain less.
	return min(40, max(10, 40*128/max(s.Bits, 1)))
}

// Validate reports the first setting that is out of range, or at odds with another.
func (s Settings) Validate() error {
	switch {
	case s.Bits < 1 || s.Bits > MaxBits:
		return fmt.Errorf("bits is %d, want 1 to %d", s.Bits, MaxBits)
	case s.Mode != Hash && s.Mode != Quantize:
		return fmt.Errorf("mode is %q, want hash or quantize", s.Mode)
	case s.Metric != metric.L2 && s.Metric != metric.Cosine && s.Metric != metric.InnerProduct:
		return fmt.Errorf("metric is %q, want l2, cosine or ip", s.Metric)
	case s.Mode == Hash && s.Metric == metric.InnerProduct:
		return errors.New("metric ip needs quantize mode: Hamming distance cannot weigh a row by its length; " +
			"if the lengths are all alike, use cosine")
	case s.Mode == Hash && s.Cells != 0:
		return errors.New("cells need quantize mode: the number of a cell has no Hamming distance")
	case s.Cells < AutoCells || s.Cells > cells.MaxCells || s.Regions < 0:
		return fmt.Errorf("cells is %d, want 1 to %d, or auto", s.Cells, cells.MaxCells)
	case cells.BitsFor(s.Cells) >= s.Bits:
		return fmt.Errorf("%d cells take %d bits, which leaves none of %d to describe a row within its cell", s.Cells, cells.BitsFor(s.Cells), s.Bits)
	case s.Method != BA && s.Method != ITQ && s.Method != PCA && s.Method != LSH:
		return fmt.Errorf("method is %q, want ba, itq, pca or lsh", s.Method)
	case s.Mode == Quantize && s.Method != BA:
		return fmt.Errorf("method %s gives hash functions only: quantize mode needs method ba", s.Method)
	case s.Hidden < 0 || s.Hidden > hidden.MaxUnits:
		return fmt.Errorf("hidden is %d, want 0 to %d units", s.Hidden, hidden.MaxUnits)
	case s.Hidden > 0 && s.Mode != Hash:
		return errors.New("a hidden layer needs hash mode: a quantizer has no hash functions")
	case s.Hidden > 0 && (s.Method != BA || s.NoTuning):
		return errors.New("a hidden layer is learnt by neighbour tuning: it needs method ba, with tuning")
	case s.Truth && s.Queries == 0:
		return errors.New("the truth needs the queries that it is for")
	case s.Queries > 0 && (s.Method != BA || s.NoTuning):
		return errors.New("queries are learnt from by neighbour tuning: they need method ba, with tuning")
	case s.Classes > 0 && s.Queries > 0:
		return errors.New("labels and queries exclude each other: codes put either a class or a query's neighbours together")
	case s.Classes > 0 && (s.Mode != Hash || s.Method != BA):
		return errors.New("labels need hash mode and method ba: other codes describe a vector, whatever its class")
	case s.MaxRows < 1:
		return fmt.Errorf("the cap on rows is %d, want at least 1", s.MaxRows)
	case s.Mode == Hash && s.Effort != 0:
		return errors.New("effort applies to quantize mode only: a hash code is computed, not searched for")
	case s.Mode == Quantize && (s.Effort < 1 || s.Effort > MaxEffort):
		return fmt.Errorf("effort is %d, want 1 to %d", s.Effort, MaxEffort)
	}
	return nil
}

// Spec describes the model that the settings give for vectors of the given width.
func (s Settings) Spec(dim int) codec.Spec {
	return codec.Spec{Bits: s.Bits, Dim: dim, Metric: s.Metric, Effort: s.Effort, Quick: s.Quick}
}

// describe lists the settings in words, always in the same order.
func (s Settings) describe() []string {
	return []string{
		fmt.Sprint("bits ", s.Bits), "mode " + s.Mode, "metric " + string(s.Metric), "method " + s.Method,
		fmt.Sprint("seed ", s.Seed), fmt.Sprint("max rows ", s.MaxRows), fmt.Sprint("iterations ", s.Iterations),
		fmt.Sprint("tuning ", !s.NoTuning), fmt.Sprint("effort ", s.Effort),
		strings.Replace(fmt.Sprint("cells ", cmp.Or(s.Cells, 1)), "-1", "auto", 1), fmt.Sprint("regions ", s.Regions),
		fmt.Sprint("hidden ", s.Hidden), fmt.Sprint("queries ", s.Queries), fmt.Sprint("truth ", s.Truth), fmt.Sprint("classes ", s.Classes),
	}
}
