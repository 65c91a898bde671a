package train

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/frame"
	"github.com/bahash/bahash/hashing/internal/hidden"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/proxbqp"
	"github.com/bahash/bahash/zstep"
)

// State is a training between two steps, in principal components: what a checkpoint holds.
type State struct {
	header
	hash   encoder.Linear // the autoencoder's current hash functions
	codes  zstep.State
	tuning encoder.Tuning
	best   iterate
	cells  partition
	hidden hidden.Run
}

type header struct {
	Settings Settings `json:"settings"`
	Data     string   `json:"data"` // a digest of the vectors
	// The next step: its stage, and how many of that stage are done.
	Stage     string  `json:"stage"`
	Done      int     `json:"done"`
	BestScore float64 `json:"best_recall"`
	style             // of tuning, once chosen
	History   []Step  `json:"history"`
	// Uneven says that the rows lie at very different distances from their cells.
	Uneven bool `json:"uneven,omitempty"`
	// WithoutZeros says that there are zero vectors, and that they are left out. A
	// checkpoint of version 1 was trained with them, and has to go on so.
	WithoutZeros bool `json:"without_zeros,omitempty"`
}

// An iterate is a model in the making. It is never changed.
type iterate struct {
	codec.Parameters        // without a decoder in hash mode
	codes            []byte // of the autoencoder's rows, in quantize mode
}

// firstState returns a new state, or a copy of the one to resume.
func firstState(x dense.Matrix, aim Aim, settings Settings, hooks Hooks) (*State, error) {
	fresh := &State{header: header{Settings: settings, Stage: stageStart}}
	if hooks.Checkpoint != nil || hooks.Resume != nil {
		fresh.Data = digestVectors(x) + aim.digest()
	}
	if hooks.Resume == nil {
		fresh.WithoutZeros = settings.Metric != metric.L2 && dense.ZeroRows(x) > 0
		return fresh, nil
	}
	was, is := hooks.Resume.Settings.describe(), settings.describe()
	for i := range was {
		if was[i] != is[i] {
			return nil, fmt.Errorf("the checkpoint is from other settings: it has %s, not %s", was[i], is[i])
		}
	}
	if hooks.Resume.Data != fresh.Data {
		return nil, errors.New("the checkpoint is from other data: resuming needs the same vectors in the same order, and any queries, truth or labels")
	}
	return hooks.Resume.clone(), nil
}

// digestVectors returns the shape of x and a SHA-256 of its values.
func digestVectors(x dense.Matrix) string {
	digest, row := sha256.New(), make([]byte, 4*x.Cols)
	for i := range x.Rows {
		for j, v := range dense.Row(x, i) {
			binary.LittleEndian.PutUint32(row[4*j:], math.Float32bits(v))
		}
		digest.Write(row)
	}
	return fmt.Sprintf("%dx%d %x", x.Rows, x.Cols, digest.Sum(nil))
}

// enter moves on to the first of the stages that are left. The solver's state,
// which is large, lasts for one stage.
func (s *State) enter(left []stage) {
	s.Stage, s.Done, s.codes.Relaxed = stageDone, 0, proxbqp.State{}
	if len(left) > 0 {
		s.Stage = left[0].name
	}
}

// keep makes the iterate of a step the best so far.
func (s *State) keep(it iterate, step *Step) {
	s.best, s.BestScore, step.Kept = it, s.Settings.score(step), true
}

// clone copies whatever a step changes in place.
func (s *State) clone() *State {
	c := *s
	c.History, c.codes.Codes = slices.Clone(s.History), slices.Clone(s.codes.Codes)
	c.cells, c.hidden = s.cells.clone(), s.hidden.Clone()
	for _, m := range c.solverArrays() {
		if *m != nil {
			*m = mat.DenseCopyOf(*m)
		}
	}
	for _, m := range c.tuningArrays() {
		*m = dense.Clone(*m)
	}
	return &c
}

func (s *State) solverArrays() []**mat.Dense {
	return []**mat.Dense{&s.codes.Relaxed.Z, &s.codes.Relaxed.Y}
}

func (s *State) tuningArrays() []*dense.Matrix {
	return []*dense.Matrix{&s.tuning.Weights, &s.tuning.Moment, &s.tuning.Square}
}

// Write writes the state as a checkpoint file.
func (s *State) Write(out io.Writer) error {
	_, err := frame.Write(frame.Checkpoint, out, s.header, func(w frame.Writer) {
		w.Affine(s.hash.Weights, s.hash.Bias)
		frame.WriteArray(w, 1, s.codes.Codes)
		for _, m := range s.solverArrays() {
			if *m == nil {
				frame.WriteArray[float64](w, 0, nil)
			} else {
				frame.WriteArray(w, (*m).RawMatrix().Rows, (*m).RawMatrix().Data)
			}
		}
		for _, m := range s.tuningArrays() {
			w.Matrix(*m)
		}
		s.best.WriteArrays(w)
		frame.WriteArray(w, 1, s.best.codes)
		s.best.WriteSections(w)
		s.cells.write(w)
		s.hidden.Write(w)
	})
	return err
}

// ReadState is the inverse of Write. It detects any damage.
func ReadState(in io.Reader) (*State, error) {
	s := new(State)
	err := frame.Read(frame.Checkpoint, in, &s.header, func(r *frame.Reader) {
		s.hash.Weights, s.hash.Bias = r.Affine()
		s.codes.Codes = frame.ReadValues[byte](r)
		for _, m := range s.solverArrays() {
			if rows, cols, data := frame.ReadArray[float64](r); rows > 0 {
				*m = mat.NewDense(rows, cols, data)
			}
		}
		for _, m := range s.tuningArrays() {
			*m = r.Matrix()
		}
		s.best.ReadArrays(r)
		s.best.codes = frame.ReadValues[byte](r)
		s.best.ReadSections(r)
		s.cells.read(r)
		s.hidden.Read(r)
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}
