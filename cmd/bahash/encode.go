package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

var codeOutput = outputKind{ofPath: datasets.CodeFormat, text: []string{"csv", "jsonl", "copy"}, binary: []string{"bhc", "npy", "parquet"}}

func encodeCommand() command {
	return command{
		name:    "encode",
		summary: "turn vectors into codes",
		usage:   "VECTORS... -m MODEL -o CODES",
		about: "VECTORS are files, folders or - for standard input, of any size. The extension\n" +
			"of CODES picks its format: .bhc (with ids, the model's fingerprint and a\n" +
			"checksum), .npy, .parquet, .jsonl, .csv, or .copy for PostgreSQL.",
		example: "bahash encode vectors.npy -m model.bahash -o codes.bhc",
		operand: "VECTORS...",
		flags: slices.Concat([]cli.Flag{
			modelFlag(),
			fileFlag("output", "write the `CODES` to this file, or - for standard output", "o"),
			codeOutput.formatFlag(),
			effortFlag("the model's"),
		}, readerFlags()),
		required: []string{"model", "output"},
		run:      encode,
	}
}

func effortFlag(defaultText string) cli.Flag {
	return &cli.IntFlag{Name: "effort", DefaultText: defaultText,
		Usage: fmt.Sprintf("quantize mode: encode with effort `N`, 1 to %d; more is slower and closer", hashing.MaxEffort)}
}

// withEffort applies --effort to the model from path.
func (c *call) withEffort(model *hashing.Model, path string) (*hashing.Model, error) {
	if !c.IsSet("effort") {
		return model, nil
	}
	if model.Mode() != hashing.Quantize {
		return nil, c.wrong("--effort is for quantize mode, but %s is a hash model, whose codes take no search", path)
	}
	if err := c.within("effort", 1, hashing.MaxEffort); err != nil {
		return nil, err
	}
	return model.WithEffort(c.Int("effort"))
}

func encode(ctx context.Context, c *call) error {
	started := time.Now()
	reading, err := c.readerOptions()
	if err != nil {
		return err
	}
	to, err := c.target(codeOutput, append([]string{c.String("model")}, c.operands...)...)
	if err != nil {
		return err
	}
	model, err := loadModel(ctx, c.String("model"))
	if err != nil {
		return err
	}
	if model, err = c.withEffort(model, c.String("model")); err != nil {
		return err
	}
	out, err := createCodes(to, codeInfo(model))
	if err != nil {
		return err
	}
	defer out.Abort()

	var rows, skipped int64
	var hasIDs bool
	zeros := tallyZeros(model)
	reading.Match(model.Dim(), model.Layout())
	// Only a search with the model knows a zero vector's hash code. In .npy a row cannot be left out, as its place is its id.
	reading.ZeroIsBad = zeros.cosine && model.Mode() == hashing.Hash && to.format != "bhc" && to.format != "npy"
	err = eachBatch(ctx, c.operands, reading, func(b batch) error {
		codes, err := model.Encode(ctx, b.Vectors)
		if err != nil {
			return inRows(err, c.operands, b.first)
		}
		rows, skipped, hasIDs = b.end(), skipped+b.IDs.Skipped(), hasIDs || b.IDs.Given()
		zeros.add(b.Vectors)
		c.progress("encoding", b.fraction, count(rows, "row"))
		return out.Write(codes.Data, b.IDs)
	})
	c.finish()
	if err != nil {
		return err
	}
	if err := commit(ctx, out); err != nil {
		return err
	}
	c.warnOfZeros(c.operands, zeros)
	if hasIDs && to.format == "npy" {
		c.say("the rows' ids are left out, since .npy cannot hold them; .bhc can")
	}
	if skipped > 0 && to.format != "bhc" && to.format != "parquet" {
		c.warn(".%s does not record skipped rows, so a code's place is not its row's number; .bhc and .parquet do", to.format)
	}
	c.say("wrote %s: %s of %s, in %s", to, count(rows, "code"), count(model.Bits(), "bit"), since(started))
	return nil
}

func createCodes(to target, info datasets.CodeInfo) (*datasets.CodeWriter, error) {
	if to.path == stdio {
		return datasets.NewCodeWriter(to.stdout(), to.format, info)
	}
	return datasets.CreateCodes(to.path, info)
}
