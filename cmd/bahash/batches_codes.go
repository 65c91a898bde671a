package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func codeColumnFlag() cli.Flag {
	return &cli.StringFlag{Name: "code-column", Usage: "the `NAME` of the column with the codes, where a table leaves a doubt"}
}

// openCodes opens the codes of a model, or any codes if that is nil. With a model, --id-column is for its vectors.
func (c *call) openCodes(ctx context.Context, paths []string, model *hashing.Model) (*datasets.CodeReader, error) {
	opts := datasets.CodeOptions{
		Want:       codeInfo(model),
		CodeColumn: c.String("code-column"),
		Encoding:   c.String("encoding"),
		Note:       func(remark string) { c.say("%s", remark) },
	}
	if model == nil {
		opts.IDColumn = c.String("id-column")
	}
	reader, err := await(ctx, func() (*datasets.CodeReader, error) { return datasets.OpenCodes(paths, opts) })
	if err == nil && model != nil && model.Mode() == hashing.Hash && reader.Info().Quantize {
		closeCodes(ctx, reader)
		return nil, fmt.Errorf("%s: these are a quantize model's codes, but the model is a hash model", inputName(paths))
	}
	return reader, err
}

func closeCodes(ctx context.Context, reader *datasets.CodeReader) {
	if ctx.Err() == nil { // otherwise an abandoned read may still be using it
		_ = reader.Close()
	}
}

// eachCodeBatch opens codes and loads them.
func (c *call) eachCodeBatch(ctx context.Context, task string, paths []string, model *hashing.Model, visit func(hashing.Codes, *datasets.IDs) error) error {
	reader, err := c.openCodes(ctx, paths, model)
	if err != nil {
		return err
	}
	defer closeCodes(ctx, reader)
	return c.loadCodes(ctx, task, reader, visit)
}

// loadCodes is readCodes under a progress bar.
func (c *call) loadCodes(ctx context.Context, task string, reader *datasets.CodeReader, visit func(hashing.Codes, *datasets.IDs) error) error {
	defer c.finish()
	var done int64
	return readCodes(ctx, reader, func(codes hashing.Codes, ids *datasets.IDs, fraction float64) error {
		if err := visit(codes, ids); err != nil {
			return err
		}
		done += int64(codes.Len())
		c.progress(task, fraction, count(done, "code"))
		return nil
	})
}

// readCodes calls visit with each batch, and with the fraction of the input at its end, which is negative if unknown.
func readCodes(ctx context.Context, reader *datasets.CodeReader, visit func(codes hashing.Codes, ids *datasets.IDs, fraction float64) error) error {
	for done := int64(0); ; {
		b, err := await(ctx, reader.Next)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		codes := hashing.Codes{Bits: reader.Info().Bits, Data: b.Codes, Fingerprint: reader.Info().Model}
		done += int64(codes.Len())
		fraction := -1.0
		if reader.Len() > 0 {
			fraction = float64(done) / float64(reader.Len())
		}
		if err := visit(codes, b.IDs, fraction); err != nil {
			return err
		}
	}
}
