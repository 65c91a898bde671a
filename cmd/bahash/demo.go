package main

import (
	"context"
	"fmt"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
	"github.com/bahash/bahash/internal/fashion"
)

const demoBits = 32

func demoCommand() command {
	return command{
		name:    "demo",
		summary: "train on built-in images, and compare with ITQ and LSH",
		about: "Trains both modes, codes for labels and two baselines on a sample of\n" +
			"Fashion-MNIST that is built in, and prints their recall. It needs no network.",
		example: "bahash demo",
		run:     demo,
	}
}

func demo(ctx context.Context, c *call) error {
	base, queries := fashion.Load()
	labels, queryLabels := fashion.Classes()
	truth, err := eval.Neighbors(ctx, base, queries, 10, hashing.L2)
	if err != nil {
		return err
	}
	results := table{{fmt.Sprintf("%d-bit codes", demoBits), "recall 10@10", "recall 10@100", "class mAP", "training"}}
	for _, entry := range []struct {
		name string
		opts hashing.Options
	}{
		{"LSH", hashing.Options{Method: hashing.LSH}},
		{"ITQ", hashing.Options{Method: hashing.ITQ}},
		{"bahash, hash mode", hashing.Options{}},
		{"bahash, quantize mode", hashing.Options{Mode: hashing.Quantize}},
		{"bahash, with labels", hashing.Options{Labels: hashing.LabelsOf(labels)}},
	} {
		c.say("training %s", entry.name)
		entry.opts.Bits, entry.opts.Progress = demoBits, c.showTraining(entry.opts)
		started := time.Now()
		model, err := hashing.Train(ctx, base, entry.opts)
		c.finish()
		if err != nil {
			return err
		}
		took := since(started)
		r, err := eval.Evaluate(ctx, model, base, queries, eval.Options{Truth: truth, Labels: hashing.LabelsOf(labels), QueryLabels: hashing.LabelsOf(queryLabels)})
		if err != nil {
			return err
		}
		results.add(entry.name, fmt.Sprintf("%.3f", r.Recall(10)), fmt.Sprintf("%.3f", r.Recall(100)), fmt.Sprintf("%.3f", r.ClassMAP), took)
	}
	c.say("")
	return printText(fmt.Sprintf("%s\n%s of %d pixels, %d bytes for each code; %d other images as queries.\n\n%s\n"+
		"Recall 10@100 is the share of a query's 10 nearest images among its first 100 results.\n"+
		"Class mAP says how well the images of its own class come first.\n",
		fashion.Credit, count(base.Rows, "image"), base.Cols, demoBits/8, queries.Rows, results))
}
