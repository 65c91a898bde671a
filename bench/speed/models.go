package main

import (
	"context"
	"errors"
	"slices"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// setUpRows is how many rows a model learns from where training is not what is timed.
const setUpRows = 20_000

// oneDecoder is quantize mode without cells, whose codes the peer's script can check.
var oneDecoder = hashing.Options{Mode: hashing.Quantize, Cells: 1}

func modelRows() []row {
	hash, layered := hashing.Options{Mode: hashing.Hash}, hashing.Options{Hidden: 512}
	return []row{
		race{"encode-hash", "HashEncoding", 10, prepareEncoding("fashion", hash, 1)}.row(),
		// Pixels scaled to at most 1 are no longer bytes, and cannot take the integer kernel.
		race{"encode-hash-floats", "HashEncoding", 0, prepareEncoding("fashion", hash, 1.0/255)}.row(),
		race{"encode-hidden-fashion", "HashEncoding", 1, prepareEncoding("fashion", layered, 1)}.row(),
		race{"encode-hidden-sift", "HashEncoding", 1, prepareEncoding("sift", layered, 1)}.row(),
		race{"encode-hidden-words", "HashEncoding", 1, prepareEncoding("words", layered, 1)}.row(),
		race{"encode-quantize", "QuantizeEncoding", 5, prepareEncoding("sift", oneDecoder, 1)}.row(),
		race{"train-hash-64", "HashTraining", 0.25, prepareTraining("fashion", hash, 64)}.row(),
		race{"train-hash-768", "HashTraining", 0.25, prepareTraining("fashion", hash, 768)}.row(),
		race{"train-quantize", "QuantizeTraining", 1, prepareTraining("sift", oneDecoder, 64)}.row(),
	}
}

// A trained is a 64-bit model, with the set that it is for and the rows that it learnt from.
type trained struct {
	model          *hashing.Model
	base, training dense.Matrix
}

func (s settings) train(ctx context.Context, set string, opts hashing.Options, scale float32) (t trained, err error) {
	if t.base, err = s.load(set + "-base"); err != nil {
		return t, err
	}
	dense.Scale(t.base.Data, scale)
	t.training = dense.Rows(t.base, 0, min(setUpRows, t.base.Rows))
	opts.Bits = 64
	if t.model, err = hashing.Train(ctx, t.training, opts); err == nil && t.model.Hidden() < opts.Hidden {
		err = errors.New("training dropped the hidden layer")
	}
	return t, err
}

// share sends the peer the rows to train on, and the weights to check codes with.
func (t trained) share(p *peer) {
	w := t.model.Weights()
	sendMatrix(p, "training", t.training)
	sendInt(p, "bits", t.model.Bits())
	affine := func(name string, weights dense.Matrix, bias []float32) {
		sendMatrix(p, name, weights)
		send(p, name+"_bias", bias, len(bias))
	}
	affine("decoder", w.Decoder, w.DecoderBias)
	switch {
	case t.model.Hidden() > 0:
		affine("encoder", w.Direct, w.DirectBias)
		affine("hidden", w.Hidden, w.HiddenBias)
		sendMatrix(p, "output", w.Output)
		if w.Grid.Rows > 0 {
			sendMatrix(p, "grid", w.Grid)
			sendMatrix(p, "hidden_grid", w.HiddenGrid)
		}
	case t.model.Mode() == hashing.Hash:
		affine("encoder", w.Encoder, w.EncoderBias)
	default:
		affine("codebook", w.Codebook, w.CodebookBias)
	}
}

func sendCodes(p *peer, codes hashing.Codes) {
	send(p, "codes", codes.Data, codes.Len(), (codes.Bits+7)/8)
}

func prepareEncoding(set string, opts hashing.Options, scale float32) preparation {
	return func(ctx context.Context, s settings, p *peer) (side, error) {
		const mostRows = 60_000
		t, err := s.train(ctx, set, opts, scale)
		if err != nil {
			return side{}, err
		}
		// The last rows, as a peer with many parameters does better on those that it learnt from.
		vectors := dense.Rows(t.base, max(0, t.base.Rows-mostRows), t.base.Rows)
		t.share(p)
		sendMatrix(p, "vectors", vectors)
		var codes hashing.Codes
		return side{
			run: func() (err error) {
				codes, err = t.model.Encode(ctx, vectors)
				return err
			},
			answer: func() error {
				sendCodes(p, codes)
				return nil
			},
		}, nil
	}
}

// prepareTraining gives both sides as many rows as the command trains on by default.
func prepareTraining(set string, opts hashing.Options, bits int) preparation {
	opts.Bits = bits
	return func(ctx context.Context, s settings, p *peer) (side, error) {
		base, err := s.load(set + "-base")
		if err != nil {
			return side{}, err
		}
		training := dense.Rows(base, 0, min(hashing.DefaultTrainingRows, base.Rows))
		sendMatrix(p, "training", training)
		sendInt(p, "bits", bits)
		var model *hashing.Model
		return side{
			run: func() (err error) {
				model, err = hashing.Train(ctx, training, opts)
				return err
			},
			answer: func() error { return sendSearch(ctx, s, p, set, model, base) },
		}, nil
	}
}

// sendSearch sends what the peer needs to work out both sides' recall.
func sendSearch(ctx context.Context, s settings, p *peer, set string, model *hashing.Model, base dense.Matrix) error {
	queries, err := s.load(set + "-query")
	if err != nil {
		return err
	}
	truth, err := datasets.LoadIntegers(s.path(set+"-truth"), datasets.Options{})
	if err != nil {
		return err
	}
	codes, err := model.Encode(ctx, base)
	if err != nil {
		return err
	}
	x := model.NewIndex()
	if err := x.Add(ctx, codes, nil); err != nil {
		return err
	}
	found, err := x.Search(ctx, queries, hashing.SearchOptions{K: scanK})
	if err != nil {
		return err
	}
	sendMatrix(p, "vectors", base)
	sendMatrix(p, "queries", queries)
	send(p, "truth", slices.Concat(truth...), len(truth), len(truth[0]))
	return sendNeighbors(p, found)
}
