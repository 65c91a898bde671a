package report

import (
	"image/color"

	"gonum.org/v1/plot/plotter"

	"github.com/bahash/bahash/hashing"
)

var stages = []struct {
	name   hashing.Stage
	colour color.RGBA
}{{hashing.StageStart, grey}, {hashing.StageAutoencoder, blue}, {hashing.StageTuning, green}, {hashing.StageHidden, red}}

// trainingCharts returns a chart for each figure that the training measured.
func trainingCharts(history []hashing.Step) (charts []*chart) {
	for _, curve := range []struct {
		title, caption, unit string
		of                   func(hashing.Step) float64
	}{
		{"held-back recall", "Of rows that were not trained on.", "recall",
			func(s hashing.Step) float64 { return s.Recall }},
		{"held-back queries", "The recall of those that were given, or else of made-up ones that are unlike the rows.", "recall",
			func(s hashing.Step) float64 { return s.QueryRecall }},
		{"held-back class mAP", "How well rows that were not trained on find their class.", "mAP",
			func(s hashing.Step) float64 { return s.ClassMAP }},
		{"reconstruction error", "Of the training's own codes.", "share of the variance",
			func(s hashing.Step) float64 { return s.Error }},
		{"penalty μ", "What ties the codes to the hash functions.", "μ",
			func(s hashing.Step) float64 { return s.Penalty }},
		{"bits changed", "By the z-step, in each code.", "bits",
			func(s hashing.Step) float64 { return s.BitsChanged }},
		{"solver iterations", "The mean for a box QP.", "iterations",
			func(s hashing.Step) float64 { return s.SolverIterations }},
	} {
		c := newChart("Training: "+curve.title, curve.caption, "step", curve.unit)
		for _, stage := range stages {
			if points := measured(history, stage.name, curve.of); points != nil {
				c.line(points, stage.colour)
				c.dots(points, stage.colour)
				c.key(string(stage.name), stage.colour, false)
			}
		}
		if c.X.Tick.Marker = (roundTicks{whole: true}); len(c.Keys) > 0 {
			charts = append(charts, c)
		}
	}
	return charts
}

// measured returns a figure's values in one stage, or nil if the stage leaves it at 0.
func measured(history []hashing.Step, stage hashing.Stage, of func(hashing.Step) float64) plotter.XYs {
	var points plotter.XYs
	used := false
	for i, step := range history {
		if step.Stage == stage {
			points, used = append(points, plotter.XY{X: float64(i), Y: of(step)}), used || of(step) != 0
		}
	}
	if !used {
		return nil
	}
	return points
}
