package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func init() { register.DoFn2x2[context.Context, encodeTask, string, error](&encodeFn{}) }

// encodeTask names the files of one shard.
type encodeTask struct {
	Shard, Output, Receipt string
}

// encodeFn turns one shard into one file of codes. Vectors and codes go from
// file to file, so the runner moves nothing but names.
type encodeFn struct {
	Model  string
	Recipe recipe

	model *hashing.Model
}

// Setup loads the model once for many shards.
func (fn *encodeFn) Setup(ctx context.Context) (err error) {
	fn.model, err = loadModel(ctx, fn.Model, fn.Recipe.Effort)
	if err == nil && fingerprint(fn.model) != fn.Recipe.Model {
		err = fmt.Errorf("%s: it is not the model that the job was started with", fn.Model)
	}
	return forUser(err)
}

// ProcessElement encodes a shard unless that is done already, and returns the name of its codes.
func (fn *encodeFn) ProcessElement(ctx context.Context, task encodeTask) (string, error) {
	switch old := loadReceipt(ctx, task.Receipt); {
	case old.belongsToAnother(ctx, task.Shard) && exists(ctx, task.Output):
		return "", forUser(fmt.Errorf("%s: its codes would replace those of %s in %s; use another output folder, or one pattern for both", task.Shard, old.Shard, task.Output))
	case old.vouchesFor(ctx, task.Shard, task.Output, fn.Recipe):
		count(ctx, shardsSkipped, 1)
		count(ctx, rowsSkipped, old.Rows)
	default:
		rows, err := fn.encode(ctx, task)
		if err != nil {
			return "", forUser(err)
		}
		count(ctx, shardsEncoded, 1)
		count(ctx, rowsEncoded, rows)
	}
	reportShard(ctx, task.Shard)
	return task.Output, nil
}

// encode writes a shard's codes and then their receipt.
func (fn *encodeFn) encode(ctx context.Context, task encodeTask) (rows int64, err error) {
	made := receipt{Version: receiptVersion, Shard: task.Shard, Recipe: fn.Recipe}
	written := newSummer()
	err = writeFile(ctx, task.Output, func(w io.Writer) error {
		info := datasets.CodeInfo{Bits: fn.model.Bits(), Model: fn.model.Fingerprint()}
		codes, err := datasets.NewCodeWriter(io.MultiWriter(w, written), fn.Recipe.Format, info)
		if err != nil {
			return inFile(task.Output, err)
		}
		defer codes.Abort()
		made.Input, err = readSummed(ctx, task.Shard, func(content io.Reader) error {
			return fn.Recipe.Reading.vectors(ctx, task.Shard, content, func(r *datasets.Reader) (err error) {
				made.Rows, err = fn.stream(ctx, task.Shard, r, codes)
				return err
			})
		})
		if err != nil {
			return err
		}
		return codes.Close()
	})
	if err != nil {
		return 0, err
	}
	made.Output = written.digest()
	return made.Rows, made.save(ctx, task.Receipt)
}

// stream holds one batch at a time, and encodes it on all cores.
func (fn *encodeFn) stream(ctx context.Context, shard string, r *datasets.Reader, w *datasets.CodeWriter) (rows int64, err error) {
	return eachBatch(ctx, r, func(b datasets.Batch, first int64) error {
		codes, err := fn.model.Encode(ctx, b.Vectors)
		if bad, ok := errors.AsType[*hashing.RowError](err); ok {
			return fmt.Errorf("%s: row %d: %w", shard, first+int64(bad.Row), bad.Err)
		}
		if err != nil {
			return inFile(shard, err)
		}
		return w.Write(codes.Data, b.IDs)
	})
}
