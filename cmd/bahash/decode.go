package main

import (
	"context"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

var vectorOutput = outputKind{ofPath: datasets.VectorFormat, text: []string{"csv", "tsv", "jsonl"}, binary: []string{"npy", "fvecs", "fbin"}}

func decodeCommand() command {
	return command{
		name:    "decode",
		summary: "turn codes back into approximate vectors",
		usage:   "CODES -m MODEL -o VECTORS",
		about: "CODES is a file that encode wrote, a folder of them, or - for standard input.\n" +
			"The extension of VECTORS picks its format: .npy, .fvecs, .fbin, or with ids\n" +
			".csv, .tsv or .jsonl.",
		example: "bahash decode codes.bhc -m model.bahash -o approximate.npy",
		operand: "CODES...",
		flags: []cli.Flag{
			modelFlag(),
			fileFlag("output", "write the `VECTORS` to this file, or - for standard output", "o"),
			vectorOutput.formatFlag(),
			encodingFlag(""),
		},
		required: []string{"model", "output"},
		run:      decode,
	}
}

func decode(ctx context.Context, c *call) error {
	started := time.Now()
	to, err := c.target(vectorOutput, append([]string{c.String("model")}, c.operands...)...)
	if err != nil {
		return err
	}
	model, err := loadModel(ctx, c.String("model"))
	if err != nil {
		return err
	}
	out, err := createVectors(to, model.Dim())
	if err != nil {
		return err
	}
	defer out.Abort()

	var rows int64
	err = c.eachCodeBatch(ctx, "decoding", c.operands, model, func(codes hashing.Codes, ids *datasets.IDs) error {
		rows += int64(codes.Len())
		return decodeBatch(ctx, out, model, codes, ids)
	})
	if err != nil {
		return err
	}
	if err := commit(ctx, out); err != nil {
		return err
	}
	c.say("wrote %s: %s of %s, in %s", to, count(rows, "vector"), count(model.Dim(), "dimension"), since(started))
	return nil
}

// decodeBatch works in pieces, since vectors can be thousands of times the size of their codes.
func decodeBatch(ctx context.Context, out *datasets.VectorWriter, model *hashing.Model, codes hashing.Codes, ids *datasets.IDs) error {
	const pieceValues = 1 << 20
	size, piece := model.CodeSize(), pieceValues/max(model.Dim(), model.Bits())+1
	for lo := 0; lo < codes.Len() && ctx.Err() == nil; lo += piece {
		hi := min(lo+piece, codes.Len())
		x, err := model.Decode(hashing.Codes{Bits: codes.Bits, Data: codes.Data[lo*size : hi*size]})
		if err != nil {
			return err
		}
		if err := out.Write(x, ids.Slice(lo, hi)); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func createVectors(to target, dim int) (*datasets.VectorWriter, error) {
	if to.path == stdio {
		return datasets.NewVectorWriter(to.stdout(), to.format, dim)
	}
	return datasets.CreateVectors(to.path, dim)
}
