package train

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/hashing/internal/ties"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
	"github.com/bahash/bahash/internal/pca"
)

const (
	// Held-back rows look for their class among so many labelled ones.
	classSearchedRows = 8192
	// The length of a row's y, beside a mean of 1 for its x.
	classWeight = 4
	// The hash functions start from 0, and so are fitted several times at first.
	firstFits = 3
)

// labelledCount returns how many of the sample's rows have a class. They come first.
func (t *trainer) labelledCount() int {
	if first := slices.IndexFunc(t.taught.Classes, func(own []int32) bool { return len(own) == 0 }); first >= 0 {
		return first
	}
	return t.rows.Rows
}

// labelledRows returns the autoencoder's rows x, and beside each the vector y of its classes,
// so that a code must reconstruct both. All rows still share one A = CᵀC.
func (t *trainer) labelledRows() (inputs, targets dense.Matrix) {
	inputs = firstRows(t.coded, t.labelledCount())
	// The classes' vectors are at right angles, as far as the width allows.
	vectors := pca.Frame(t.Classes, min(t.Classes, linearComponents(t.Bits)), t.random(forClasses, 0))
	targets = dense.New(inputs.Rows, inputs.Cols+vectors.Cols)
	dense.Copy(targets, inputs)
	for i := range inputs.Rows {
		y := dense.Row(targets, i)[inputs.Cols:]
		for _, class := range t.taught.Classes[i] {
			dense.Axpy(y, 1, dense.Row(vectors, int(class)))
		}
		dense.Unit(y, y)
		dense.Scale(y, classWeight)
	}
	return inputs, targets
}

// startFromClasses gives each class a fixed code, and fits the hash functions to those.
func (h *hasher) startFromClasses(ctx context.Context) error {
	y := dense.Cols(h.targets, h.inputs.Cols, h.targets.Cols)
	ofClasses, err := encoder.ITQ(ctx, y, h.Bits, h.Seed)
	if err != nil {
		return err
	}
	if h.state.codes.Codes, err = ofClasses.Encode(y); err != nil {
		return err
	}
	h.state.hash = encoder.Linear{Weights: dense.New(h.Bits, h.inputs.Cols), Bias: make([]float32, h.Bits)}
	for range firstFits {
		if _, err := h.fitEncoder(ctx); err != nil {
			return err
		}
	}
	return nil
}

// classMAP returns the mean average precision with which the held-back rows find their
// class among the searched ones, whose codes are given.
func (t *trainer) classMAP(ctx context.Context, c codec.Codec, codes []byte) (float64, error) {
	asking, err := codec.EncodeAll(ctx, t.heldRows.queries, t.Bits, c.Encode)
	if err != nil {
		return 0, err
	}
	size, rows := codec.CodeSize(t.Bits), min(t.labelledCount(), classSearchedRows)
	precisions := make([]float64, len(t.held))
	err = parallel.ForContext(ctx, len(t.held), 16, func(lo, hi int) {
		distances := make([]float64, rows)
		var alike []int64
		for query := lo; query < hi; query++ {
			alike = alike[:0]
			for row := range rows {
				apart := 0
				for i, b := range asking[query*size:][:size] {
					apart += bits.OnesCount8(b ^ codes[row*size+i])
				}
				distances[row] = float64(apart)
				if lesson.Share(t.aim.Classes[t.held[query]], t.taught.Classes[row]) {
					alike = append(alike, int64(row))
				}
			}
			precisions[query] = math.NaN()
			if len(alike) > 0 {
				precisions[query] = ties.ByBits(distances, alike, t.Bits).AveragePrecision
			}
		}
	})
	if precisions = slices.DeleteFunc(precisions, math.IsNaN); len(precisions) == 0 {
		return 0, err
	}
	return stat.Mean(precisions, nil), err
}
