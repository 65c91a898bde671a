package main

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
)

// A method makes codes and searches them.
type method struct {
	name    string
	suits   func(line) bool
	measure func(context.Context, settings, line) (recall, error)
}

func always(line) bool  { return true }
func short(l line) bool { return !l.long() }

var (
	itq         = method{"itq", always, bahash(hashing.Options{Method: hashing.ITQ})}
	autoencoder = method{"autoencoder", always, bahash(hashing.Options{NoTuning: true})}
	tunedITQ    = method{"tuned-itq", always, bahash(hashing.Options{Iterations: -1})}
	hash        = method{"hash", always, bahash(hashing.Options{})}
	untuned     = method{"quantize-untuned", short, bahash(hashing.Options{Mode: hashing.Quantize, NoTuning: true})}
	quantize    = method{"quantize", short, bahash(hashing.Options{Mode: hashing.Quantize})}

	// Signs take a bit for each dimension, whatever the line's length.
	signs    = method{"signs", line.long, faiss(func(int) string { return "signs" })}
	faissITQ = method{"faiss-itq", func(l line) bool { return l.bits <= l.dim }, faiss(func(bits int) string { return fmt.Sprintf("ITQ%d,LSH", bits) })}
	// "np" leaves out the polysemous stage, which plain search does not use.
	faissPQ  = method{"faiss-pq", short, faiss(func(bits int) string { return fmt.Sprintf("PQ%dnp", bits/8) })}
	faissOPQ = method{"faiss-opq", short, faiss(func(bits int) string { return fmt.Sprintf("OPQ%d,PQ%[1]dnp", bits/8) })}

	methods = []method{itq, autoencoder, tunedITQ, hash, untuned, quantize, signs, faissITQ, faissPQ, faissOPQ}
)

func bahash(options hashing.Options) func(context.Context, settings, line) (recall, error) {
	return func(ctx context.Context, s settings, l line) (recall, error) {
		prefix := filepath.Join(s.data, l.set)
		base, err := datasets.Load(prefix+"-base.npy", datasets.Options{})
		if err != nil {
			return recall{}, err
		}
		queries, err := datasets.Load(prefix+"-query.npy", datasets.Options{})
		if err != nil {
			return recall{}, err
		}
		truth, err := datasets.LoadIntegers(prefix+"-truth.npy", datasets.Options{})
		if err != nil {
			return recall{}, err
		}
		options.Bits, options.Seed = l.bits, s.seed
		model, err := hashing.Train(ctx, base, options)
		if err != nil {
			return recall{}, err
		}
		result, err := eval.Evaluate(ctx, model, base, queries, eval.Options{Truth: truth})
		if err != nil {
			return recall{}, err
		}
		return recall{result.Recall(10), result.Recall(100)}, nil
	}
}

//go:embed peers.py
var peersSource string

// faiss trains on as many rows as bahash does.
func faiss(factory func(bits int) string) func(context.Context, settings, line) (recall, error) {
	return func(ctx context.Context, s settings, l line) (r recall, err error) {
		command := exec.CommandContext(ctx, s.python, "-c", peersSource,
			filepath.Join(s.data, l.set), factory(l.bits), strconv.Itoa(hashing.DefaultTrainingRows))
		// Idle threads that spin would double the time.
		command.Env, command.Stderr = append(os.Environ(), "OMP_WAIT_POLICY=passive", "OPENBLAS_THREAD_TIMEOUT=16"), os.Stderr
		output, err := command.Output()
		if err == nil {
			_, err = fmt.Sscan(string(output), &r.At10, &r.At100)
		}
		return r, err
	}
}
