package main

import (
	"context"
	"errors"
	"io"

	"github.com/bahash/bahash/datasets"
)

// A batch is a run of rows, and how far into the input it lies.
type batch struct {
	datasets.Batch
	first    int64   // how many rows were delivered before it; IDs has their numbers
	layout   string  // of the reader, so far
	fraction float64 // of the input, at its end; negative if unknown
}

func (b batch) end() int64 { return b.first + int64(b.Vectors.Rows) }

// eachBatch calls visit with the vectors of the inputs, a few megabytes at a
// time, and reads the next batch meanwhile. The vectors are only lent to visit.
func eachBatch(ctx context.Context, paths []string, opts datasets.Options, visit func(batch) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	full, spare := make(chan batch), make(chan []float32, 2)
	spare <- nil
	spare <- nil
	failed := make(chan error, 1)
	go func() { failed <- readBatches(ctx, paths, opts, full, spare) }()
	for {
		select {
		case b := <-full:
			if err := visit(b); err != nil {
				if fault, ok := errors.AsType[*rowFault](err); ok {
					fault.row = b.IDs.At(int(fault.row - b.first)).Row
				}
				return err
			}
			spare <- b.Vectors.Data
		case err := <-failed:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// readBatches copies each batch into a spare buffer, so that the reader can go on filling its own.
func readBatches(ctx context.Context, paths []string, opts datasets.Options, full chan<- batch, spare <-chan []float32) error {
	var next batch
	opts.Progress = func(_ int64, fraction float64) { next.fraction = fraction }
	reader, err := datasets.Open(paths, opts)
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }()
	for ; ; next.first = next.end() {
		if next.Batch, err = reader.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		next.layout = reader.Layout()
		select {
		case buffer := <-spare:
			next.Vectors.Data = append(buffer[:0], next.Vectors.Data...)
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case full <- next:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
