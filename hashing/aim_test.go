package hashing_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/fashion"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// scaled returns Gaussian rows whose column j has the given spread.
func scaled(rows, dim int, seed uint64, spread func(j int) float64) hashing.Matrix {
	x := dense.Gaussian(rows, dim, rand.New(rand.NewPCG(seed, 1)))
	return changed(x, func(_, j int, v float32) float32 { return v * float32(spread(j)) })
}

func falling(j int) float64 { return 1 / math.Sqrt(float64(1+j)) }

func recallOf(t *testing.T, options hashing.Options, base, queries hashing.Matrix, truth [][]int64) float64 {
	t.Helper()
	return must(eval.Evaluate(t.Context(), train(t, base, options), base, queries, eval.Options{Truth: truth})).Recall(30)
}

func TestTheDefaultServesQueriesUnlikeTheRows(t *testing.T) {
	skipIfShort(t)
	base := scaled(12_000, 64, 1, falling)
	queries := scaled(1000, 64, 2, func(int) float64 { return 0.27 })
	itq := recallOf(t, hashing.Options{Bits: 64, Metric: hashing.Cosine, Method: hashing.ITQ}, base, queries, nil)
	if got := recallOf(t, hashing.Options{Bits: 64, Metric: hashing.Cosine}, base, queries, nil); got < itq+0.005 {
		t.Errorf("recall is %.3f, and ITQ's %.3f", got, itq)
	}
}

func TestASampleOfQueriesHelpsOthersLikeThem(t *testing.T) {
	skipIfShort(t)
	base := scaled(6000, 32, 1, falling)
	asking := scaled(2500, 32, 2, func(j int) float64 { return float64(j / 20) })
	sample, queries := dense.Rows(asking, 0, 2000), dense.Rows(asking, 2000, 2500)
	for name, options := range map[string]hashing.Options{
		"hash": {}, "hidden": {Hidden: 32}, "one decoder": {Mode: hashing.Quantize, Cells: 1, Iterations: 4}, "cells": {Mode: hashing.Quantize, Iterations: 8},
	} {
		options.Bits = 32
		without := recallOf(t, options, base, queries, nil)
		options.Queries = sample
		options.Progress = func(step hashing.Step) {
			if step.QueryRecall == 0 {
				t.Errorf("%s: no recall of held-back queries in %+v", name, step)
			}
		}
		if with := recallOf(t, options, base, queries, nil); with < without+0.02 {
			t.Errorf("%s: recall is %.3f with the sample, and %.3f without", name, with, without)
		}
	}
}

func TestATruthTeachesWhatDistanceDoesNotShow(t *testing.T) {
	skipIfShort(t)
	base := scaled(4000, 24, 1, func(int) float64 { return 1 })
	// A query has half of its row's columns, and noise for the others.
	noise := scaled(2500, 24, 2, func(int) float64 { return 1.5 })
	asking := changed(noise, func(i, j int, v float32) float32 { return []float32{v, dense.Row(base, i)[j]}[j%2] })
	truth := make([][]int64, asking.Rows)
	for i := range truth {
		truth[i] = []int64{int64(i)}
	}
	for _, mode := range modes {
		options := hashing.Options{Bits: 32, Mode: mode, Iterations: 4, Queries: dense.Rows(asking, 0, 2000)}
		without := recallOf(t, options, base, dense.Rows(asking, 2000, 2500), truth[2000:])
		options.Truth = truth[:2000]
		if with := recallOf(t, options, base, dense.Rows(asking, 2000, 2500), truth[2000:]); with < without+0.1 {
			t.Errorf("%s: recall is %.3f with the truth, and %.3f without", mode, with, without)
		}
	}
}

func TestLabelsPutAClassTogether(t *testing.T) {
	skipIfShort(t)
	base, queries := thumbnails()
	classes, queryClasses := fashion.Classes()
	all := hashing.LabelsOf(classes[:base.Rows])
	some := slices.Concat(make(hashing.Labels, 2000), all[2000:])
	classMAP := func(options hashing.Options) float64 {
		options.Bits = 16
		scoring := eval.Options{Labels: all, QueryLabels: hashing.LabelsOf(queryClasses)}
		return must(eval.Evaluate(t.Context(), train(t, base, options), base, queries, scoring)).ClassMAP
	}
	before := classMAP(hashing.Options{Method: hashing.ITQ})
	for _, options := range []hashing.Options{{Labels: all, NoTuning: true}, {Labels: all}, {Labels: all, Hidden: 64}} {
		got := classMAP(options)
		if got < before+0.02 {
			t.Errorf("class mAP goes from %.3f to %.3f, with tuning %v and %d hidden units", before, got, !options.NoTuning, options.Hidden)
		}
		before = got
	}
	if got := classMAP(hashing.Options{Labels: some, MaxRows: 1000}); got < 0.6 {
		t.Errorf("with a third of the rows labelled, and room for just those, class mAP is %.3f", got)
	}
}

// aims returns options with each kind of aim, for 400 rows of 14 values.
func aims() map[string]hashing.Options {
	queries, truth, labels := scaled(300, 14, 3, falling), make([][]int64, 300), make(hashing.Labels, 400)
	for i := range truth {
		truth[i], labels[i] = []int64{int64(i), -1}, []string{fmt.Sprint(i % 3), fmt.Sprint("tag ", i%7)}
	}
	return map[string]hashing.Options{
		"queries": {Queries: queries, Hidden: 4}, "truth": {Queries: queries, Truth: truth}, "labels": {Labels: labels, Hidden: 4},
		"decoder": {Queries: queries, Mode: hashing.Quantize}, "cells": {Queries: queries, Truth: truth, Mode: hashing.Quantize, Cells: 4, Metric: hashing.InnerProduct},
	}
}

func TestAnAimResumesFromAnyStep(t *testing.T) {
	skipIfShort(t)
	x := vectors(400, 14)
	for name, options := range aims() {
		var checkpoints []*hashing.Checkpoint
		options.Bits, options.Iterations, options.MaxRows = 18, 2, 350
		saving := options
		saving.CheckpointEvery, saving.Progress = time.Nanosecond, func(hashing.Step) { time.Sleep(time.Millisecond) }
		saving.Checkpoint = func(c *hashing.Checkpoint) error {
			path := t.TempDir() + "/checkpoint"
			err := c.Save(path)
			checkpoints = append(checkpoints, must(hashing.LoadCheckpoint(path)))
			return err
		}
		want := stored(train(t, x, saving))
		for _, options.Resume = range checkpoints {
			if !bytes.Equal(stored(train(t, x, options)), want) {
				t.Errorf("%s: resuming after step %d gives another model", name, len(options.Resume.History()))
			}
		}
		if options.Labels != nil {
			options.Labels[0], options.Labels[1] = options.Labels[1], options.Labels[0]
		} else {
			options.Queries = changed(options.Queries, func(_, _ int, v float32) float32 { return -v })
		}
		_, err := hashing.Train(t.Context(), x, options)
		wantError(t, err, "other data")
	}
}

func TestAimsThatDoNotFitAreRefused(t *testing.T) {
	x, queries := vectors(4, 3), vectors(2, 3)
	for want, options := range map[string]hashing.Options{
		"3 rows of them for 4":    {Labels: hashing.LabelsOf([]int{1, 2, 3})},
		"is the first a header":   {Labels: hashing.LabelsOf([]string{"kind", "a", "b", "a", "b"})},
		"but there are 1":         {Labels: hashing.Labels{{"3"}, {"3.0"}, {" 3"}, {""}}},
		"all have the same":       {Labels: slices.Repeat(hashing.Labels{{"a", "b"}}, 4)},
		"labels need hash mode":   {Labels: hashing.LabelsOf([]int{1, 2, 1, 2}), Mode: hashing.Quantize},
		"exclude each other":      {Labels: hashing.LabelsOf([]int{1, 2, 1, 2}), Queries: queries},
		"needs the queries":       {Truth: [][]int64{{0}}},
		"1 rows for 2 queries":    {Queries: queries, Truth: [][]int64{{0}}},
		"are rows 0 to 3":         {Queries: queries, Truth: [][]int64{{0}, {4}}},
		"names none of the rows":  {Queries: queries, Truth: [][]int64{{-1}, {}}},
		"queries have 5":          {Queries: vectors(2, 5)},
		"method ba, with tuning":  {Queries: queries, NoTuning: true},
		"the queries: row 0: val": {Queries: changed(queries, func(_, _ int, _ float32) float32 { return float32(math.NaN()) })},
	} {
		options.Progress = func(hashing.Step) { t.Errorf("%s: the training began", want) }
		_, err := hashing.Train(t.Context(), x, options)
		wantError(t, err, want)
	}
}

func TestATrainerKeepsTheRowsThatMatter(t *testing.T) {
	x, labels := vectors(400, 6), make(hashing.Labels, 403)
	var labelled []int
	for row := 5; row < 400; row += 10 {
		labels[row+3], labelled = []string{fmt.Sprint(row % 3)}, append(labelled, row)
	}
	trainer := must(hashing.NewTrainer(hashing.Options{Bits: 8, MaxRows: len(labelled), Labels: labels}))
	trainer.Skip(3)
	if err := errors.Join(trainer.Add(dense.Rows(x, 0, 150), nil), trainer.Add(dense.Rows(x, 150, 400), nil)); err != nil {
		t.Fatal(err)
	}
	only := slices.DeleteFunc(slices.Clone(labels), func(own []string) bool { return own == nil })
	if must(trainer.Train(t.Context())).Fingerprint() != train(t, dense.Gather(x, labelled), hashing.Options{Bits: 8, Labels: only}).Fingerprint() {
		t.Error("the model is not that of the labelled rows")
	}
}

func TestCellsSpendTheirBitsOnTheManyRowsThatLieClose(t *testing.T) {
	skipIfShort(t)
	// Three directions hold most of the variance, and the rest of a row has any of many scales.
	random := rand.New(rand.NewPCG(5, 5))
	x := dense.Gaussian(12_500, 32, random)
	for i := range x.Rows {
		row := dense.Row(x, i)
		dense.Scale(row[3:], float32(0.02*math.Exp(1.2*random.NormFloat64())))
		row[1], row[2] = row[1]/4, row[2]/8
	}
	base, queries := dense.Rows(x, 0, 12_000), dense.Rows(x, 12_000, 12_500)
	untuned := recallAt10(t, train(t, base, hashing.Options{Bits: 32, Mode: hashing.Quantize, NoTuning: true}), base, queries)
	if tuned := recallAt10(t, train(t, base, hashing.Options{Bits: 32, Mode: hashing.Quantize}), base, queries); untuned < 0.5 || tuned < untuned {
		t.Errorf("recall is %.3f, and %.3f after tuning", untuned, tuned)
	}
}
