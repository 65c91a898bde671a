package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/bahash/bahash/hashing"
)

// stepLayout keeps the table of steps within 80 columns.
const stepLayout = "%-11s %5s %6s %14s %7s %9s %9s %10s"

// showTraining returns a callback that prints the first and last step of each
// stage, and some in between: as a table above a bar on a terminal, and as
// lines that explain themselves elsewhere.
func (c *call) showTraining(opts hashing.Options) func(hashing.Step) {
	pause := logLineEvery
	if c.terminal {
		pause = time.Second / 4
		c.progress("preparing", -1, "")
	}
	var printed time.Time
	aim := aimOf(opts)
	return func(step hashing.Step) {
		if c.terminal && printed.IsZero() {
			c.say(stepLayout, "", "", "", "reconstruction", "bits", "held-back", aim.above, "solver")
			c.say(stepLayout, "stage", "step", "μ", "error", "changed", "recall", aim.below, "iterations")
		}
		if step.Iteration == 1 || step.Iteration == step.Of || time.Since(printed) >= pause {
			c.say("%s", describeStep(step, aim, c.terminal))
			printed = time.Now()
		}
		switch {
		case !c.terminal:
		case step.Iteration < step.Of:
			c.progress(string(step.Stage), float64(step.Iteration)/float64(step.Of), "")
		default:
			c.progress("training", -1, "")
		}
	}
}

// A heading names a figure in two lines.
type heading struct{ above, below string }

// aimOf names the held-back figure that a training has beside its rows' recall, if it has one.
func aimOf(opts hashing.Options) heading {
	switch {
	case opts.Labels != nil:
		return heading{"class", "mAP"}
	case opts.Queries.Rows > 0:
		return heading{"queries'", "recall"}
	case opts.Mode != hashing.Quantize:
		return heading{"unlike", "queries"}
	}
	return heading{}
}

// describeStep leaves out what the step's stage does not measure.
func describeStep(step hashing.Step, aim heading, asRow bool) string {
	alternates := step.Stage == hashing.StageAutoencoder
	figures := []struct {
		name, format string
		value        float64
		measured     bool
	}{
		{"μ", "%.3g", step.Penalty, alternates},
		{"reconstruction error", "%.4f", step.Error, alternates || step.Error != 0},
		{"bits changed", "%.2f", step.BitsChanged, alternates},
		{"held-back recall", "%.4f", step.Recall, true},
		{aim.above + " " + aim.below, "%.4f", step.QueryRecall + step.ClassMAP, aim.below != ""},
		{"solver iterations", "%.1f", step.SolverIterations, alternates},
	}
	position := fmt.Sprintf("%d/%d", step.Iteration, step.Of)
	cells := make([]string, len(figures))
	var phrases []string
	for i, f := range figures {
		if f.measured {
			cells[i] = fmt.Sprintf(f.format, f.value)
			phrases = append(phrases, f.name+" "+cells[i])
		}
	}
	if asRow {
		return fmt.Sprintf(stepLayout, step.Stage, position, cells[0], cells[1], cells[2], cells[3], cells[4], cells[5])
	}
	return fmt.Sprintf("%s %s: %s", step.Stage, position, strings.Join(phrases, ", "))
}
