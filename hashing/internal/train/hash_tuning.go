package train

import (
	"cmp"
	"context"
	"math"

	"github.com/bahash/bahash/encoder"
)

// Held-back recall is measured after each round of tuning.
const encoderRounds = 10

// A style is the settings of a run of tuning: encoder.Tuning's, and the lesson's share of queries.
type style struct {
	Temperature float64 `json:"temperature"`
	Margin      float64 `json:"margin,omitempty"`
	Stride      float64 `json:"stride,omitempty"` // 1 in checkpoints that lack it
	QueryShare  float64 `json:"query_share,omitempty"`
}

// tune is one round of neighbour tuning, which starts from the best iterate.
func (h *hasher) tune(ctx context.Context, step *Step) (err error) {
	if h.tuner == nil {
		if h.lesson, err = h.newLesson(ctx, h.rows); err != nil {
			return err
		}
		if h.tuner, err = encoder.NewTuner(h.lesson.X, h.lesson.Rows, h.lesson, h.Seed); err != nil {
			return err
		}
	}
	run, steps := &h.state.tuning, max(1, h.roundSteps()*7/10)
	if step.Iteration == 1 {
		first, err := h.tuner.Start(h.state.best.Hash, 0)
		if err != nil {
			return err
		}
		*run = *first
		if h.state.style, err = h.chooseStyle(ctx, first.Temperature); err != nil {
			return err
		}
	}
	run.Step, run.Steps = (step.Iteration-1)*steps, encoderRounds*steps
	it, err := h.advance(ctx, run, h.state.style, steps)
	if err != nil {
		return err
	}
	return h.keepIfBetter(ctx, it, step)
}

func (h *hasher) advance(ctx context.Context, run *encoder.Tuning, s style, steps int) (iterate, error) {
	run.Temperature, run.Margin, run.Stride = s.Temperature, s.Margin, cmp.Or(s.Stride, 1)
	h.lesson.QueryShare = s.QueryShare
	functions, err := h.tuner.Advance(ctx, run, steps)
	return hashIterate(functions), err
}

// chooseStyle suits the tuning to the aim. It scales the tuner's usual temperature.
//
// Without an aim, there is a broad style, which also serves queries that are unlike the rows,
// and a narrow one. On text the broad one costs the rows nothing, and on pixels much.
// A short run of each shows which it is, and a near tie gives a style between them.
func (h *hasher) chooseStyle(ctx context.Context, temperature float64) (style, error) {
	careful := h.strideFor(h.lesson.Rows)
	switch {
	case h.Classes > 0:
		return style{Temperature: 0.55 * temperature, Stride: careful}, nil
	case h.Queries > 0:
		return style{Temperature: 1.3 * temperature, Margin: 3, Stride: max(careful, 0.25), QueryShare: h.queryShare()}, nil
	}
	// Made-up queries have their answers among the searched rows, however many others there are.
	broad := style{Temperature: 1.5 * temperature, Margin: 4, Stride: h.strideFor(h.searched.Rows), QueryShare: 0.5}
	narrow := style{Temperature: 1.3 * temperature, Margin: 2, Stride: 1, QueryShare: 0.03}
	ofBroad, err := h.try(ctx, broad)
	if err != nil {
		return style{}, err
	}
	ofNarrow, err := h.try(ctx, narrow)
	if err != nil {
		return style{}, err
	}
	breadth := min(max((ofBroad-ofNarrow)/(2*trialNoise)+0.4, 0), 1)
	between := func(narrow, broad float64) float64 { return narrow * math.Pow(broad/narrow, breadth) }
	return style{
		Temperature: between(narrow.Temperature, broad.Temperature), Margin: between(narrow.Margin, broad.Margin),
		Stride: between(narrow.Stride, broad.Stride), QueryShare: between(narrow.QueryShare, broad.QueryShare),
	}, nil
}

// strideFor shortens the steps where there are many weights for each row, which long ones would learn by heart.
func (h *hasher) strideFor(rows int) float64 {
	rowsPerWeight := float64(rows) / float64(h.Bits*h.rows.Cols)
	return min(max(0.2*rowsPerWeight, 0.08), 1)
}

// try returns the held-back rows' recall after a short run.
func (h *hasher) try(ctx context.Context, s style) (float64, error) {
	run, err := h.tuner.Start(h.state.best.Hash, h.roundSteps()/2)
	if err != nil {
		return 0, err
	}
	it, err := h.advance(ctx, run, s, run.Steps)
	if err != nil {
		return 0, err
	}
	var step Step
	err = h.measure(ctx, it, &step)
	return step.Recall, err
}
