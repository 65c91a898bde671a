package main

import (
	"bufio"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func infoCommand() command {
	return command{
		name:    "info",
		summary: "check and describe an index, a model or any other file",
		usage:   "FILE [--json]",
		about: "FILE may also be a folder of vectors or codes, or - for standard input. It is\n" +
			"read to its end, so info also finds any damage.",
		example: "bahash info model.bahash\nbahash info embeddings.csv --json",
		operand: "FILE",
		flags:   slices.Concat([]cli.Flag{jsonFlag()}, readerFlags(), []cli.Flag{dimFlag()}),
		run:     info,
	}
}

// A description is a struct for JSON that can also lay itself out for people.
type description interface{ table() table }

func info(ctx context.Context, c *call) error {
	reading, err := c.readerOptions()
	if err != nil {
		return err
	}
	reading.Progress = c.rowProgress()
	d, err := await(ctx, func() (description, error) { return describe(ctx, c.operands[0], reading) })
	c.finish()
	switch {
	case err != nil:
		return err
	case c.Bool("json"):
		return printJSON(d)
	}
	return printText(d.table().String())
}

// The first bytes of the files that docs/internals/model-format.md lays out.
const modelMagic, checkpointMagic = "BAHASHMD", "BAHASHCK"

func describe(ctx context.Context, path string, reading datasets.Options) (description, error) {
	if path == stdio {
		in := bufio.NewReader(os.Stdin)
		if start, _ := in.Peek(len(modelMagic)); string(start) == modelMagic {
			model, err := hashing.Read(in)
			if err != nil {
				return nil, fmt.Errorf("standard input: %w", err)
			}
			return describeModel(model), nil
		}
		reading.Stdin = in
	}
	kind := magic(path)
	if strings.EqualFold(filepath.Ext(path), ".bhi") {
		kind = indexMagic // whose first bytes may be damaged
	}
	switch kind {
	case modelMagic:
		model, err := hashing.Load(path)
		if err != nil {
			return nil, err
		}
		return describeModel(model), nil
	case indexMagic:
		return describeIndex(ctx, path)
	case checkpointMagic:
		checkpoint, err := hashing.LoadCheckpoint(path)
		if err != nil {
			return nil, err
		}
		return describeCheckpoint(checkpoint), nil
	}
	d, err := datasets.Describe(ctx, path, reading)
	return dataDescription(d), err
}

// magic returns the first bytes of a regular file. Errors are left to whoever reads it next.
func magic(path string) string {
	if stat, err := os.Stat(path); err != nil || !stat.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(modelMagic))))
	return string(start)
}

// settings is what models and checkpoints have in common.
type settings struct {
	Kind    string         `json:"kind"`
	Mode    hashing.Mode   `json:"mode"`
	Bits    int            `json:"bits"`
	Metric  hashing.Metric `json:"metric"`
	Method  hashing.Method `json:"method"`
	Effort  int            `json:"effort,omitempty"`
	Cells   int            `json:"cells,omitempty"` // in a checkpoint, −1 for auto
	Hidden  int            `json:"hidden,omitempty"`
	Queries int            `json:"queries,omitempty"`
	Classes int            `json:"classes,omitempty"`
	Seed    uint64         `json:"seed"`
}

func (s settings) table() table {
	t := table{
		{"kind", s.Kind},
		{"mode", string(s.Mode)},
		{"bits", fmt.Sprintf("%d (%s a code)", s.Bits, count((s.Bits+7)/8, "byte"))},
		{"metric", string(s.Metric)},
		{"method", string(s.Method)},
	}
	t.addSome("cells", strings.Replace(unlessZero(s.Cells), strconv.Itoa(hashing.AutoCells), "auto", 1))
	t.addSome("hidden units", unlessZero(s.Hidden))
	t.addSome("tuned for queries", unlessZero(s.Queries))
	t.addSome("classes", unlessZero(s.Classes))
	t.addSome("effort", unlessZero(s.Effort))
	t.add("seed", strconv.FormatUint(s.Seed, 10))
	return t
}

type modelDescription struct {
	settings
	Dim          int            `json:"dim"`
	TrainingRows int            `json:"training_rows"`
	Fingerprint  string         `json:"fingerprint"`
	History      []hashing.Step `json:"history,omitempty"`
}

func describeModel(m *hashing.Model) modelDescription {
	fingerprint := m.Fingerprint()
	return modelDescription{
		settings: settings{Kind: "model", Mode: m.Mode(), Bits: m.Bits(), Metric: m.Metric(), Method: m.Method(), Effort: m.Effort(), Cells: m.Cells(), Hidden: m.Hidden(), Queries: m.Queries(), Classes: m.Classes(), Seed: m.Seed()},
		Dim:      m.Dim(), TrainingRows: m.TrainingRows(), Fingerprint: hex.EncodeToString(fingerprint[:]), History: m.History(),
	}
}

func (d modelDescription) table() table {
	t := d.settings.table()
	t.add("dimensions", strconv.Itoa(d.Dim))
	t.add("training rows", grouped(d.TrainingRows))
	t.addSome("held-back recall", recallGain(d.History))
	t.add("fingerprint", d.Fingerprint)
	return t
}

// recallGain says how far the model got from the start of its training.
func recallGain(history []hashing.Step) string {
	if len(history) == 0 {
		return ""
	}
	best := history[0]
	for _, step := range history {
		if step.Kept {
			best = step
		}
	}
	if best.Stage == hashing.StageStart {
		return fmt.Sprintf("%.4f at the start, which no later step beat", best.Recall)
	}
	return fmt.Sprintf("%.4f at %s step %d, from %.4f at the start", best.Recall, best.Stage, best.Iteration, history[0].Recall)
}

func unlessZero(n int) string {
	if n == 0 {
		return ""
	}
	return strconv.Itoa(n)
}

type checkpointDescription struct {
	settings
	MaxRows    int            `json:"max_rows"`
	Iterations int            `json:"iterations"`
	Tuning     bool           `json:"tuning"`
	History    []hashing.Step `json:"history,omitempty"`
}

func describeCheckpoint(c *hashing.Checkpoint) checkpointDescription {
	o := c.Options()
	return checkpointDescription{
		settings: settings{Kind: "checkpoint", Mode: o.Mode, Bits: o.Bits, Metric: o.Metric, Method: o.Method, Effort: o.Effort, Cells: o.Cells, Hidden: o.Hidden, Seed: o.Seed},
		MaxRows:  o.MaxRows, Iterations: max(o.Iterations, 0), Tuning: !o.NoTuning, History: c.History(),
	}
}

func (d checkpointDescription) table() table {
	t := d.settings.table()
	t.add("max rows", grouped(d.MaxRows))
	t.add("iterations", strconv.Itoa(d.Iterations))
	t.add("tuning", yesOrNo(d.Tuning))
	if len(d.History) > 0 {
		t.add("last step", describeStep(d.History[len(d.History)-1], heading{}, false))
	}
	return t
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}

type dataDescription datasets.Description

func (d dataDescription) table() table {
	t := table{{"kind", d.Kind}, {"format", d.Format}}
	t.addSome("compression", d.Compression)
	t.addSome("type", d.Type)
	if d.Kind != "arrays" {
		t.add("rows", grouped(d.Rows))
		t.addSome("dimensions", unlessZero(d.Dim))
		t.addSome("bits", unlessZero(d.Bits))
		t.add("ids", yesOrNo(d.IDs))
	}
	t.addSome("model", d.Model)
	for _, array := range d.Arrays {
		t.add("array", array)
	}
	for _, note := range d.Notes {
		t.add("note", note)
	}
	return t
}
