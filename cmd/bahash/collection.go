package main

import (
	"context"
	"fmt"
	"math/bits"
	"os"
	"runtime/debug"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/dense"
)

// A collection is the codes that search holds, with their ids.
type collection struct {
	index *hashing.Index
	ids   datasets.IDs

	// Some rows from all over the collection, and their codes, by which to
	// recognise the vectors that were encoded.
	witnesses []int64
	codes     []byte
}

func (c *call) loadCollection(ctx context.Context, model *hashing.Model) (*collection, error) {
	all := &collection{index: model.NewIndex()}
	next := 0
	err := c.eachCodeBatch(ctx, "loading", c.StringSlice("codes"), model, func(codes hashing.Codes, ids *datasets.IDs) error {
		first := all.index.Len()
		for ; next < first+codes.Len(); next += next/8 + 1 {
			all.witnesses, all.codes = append(all.witnesses, int64(next)), append(all.codes, codes.Row(next-first)...)
		}
		all.ids.Append(ids)
		limitGarbage((first + codes.Len()) * model.CodeSize())
		return all.index.Add(ctx, codes, nil)
	})
	return all, err
}

// limitGarbage stops the collector from letting the heap grow to twice the
// codes. They hold no pointers, so collecting more often costs little.
func limitGarbage(held int) {
	const allowance = 16 << 20
	if held > allowance && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(max(2, allowance/(held/100)))
	}
}

// originals is the vectors that --rerank names, as a hashing.VectorSource.
type originals struct{ *datasets.Rows }

// openOriginals opens the vectors, and checks that they are the ones that were encoded.
func (c *call) openOriginals(ctx context.Context, reading datasets.Options, model *hashing.Model, all *collection) (originals, error) {
	paths := c.StringSlice("rerank")
	reading.Progress = c.rowProgress("reading")
	rows, err := await(ctx, func() (*datasets.Rows, error) { return datasets.OpenRows(ctx, paths, reading) })
	c.finish()
	if err != nil {
		return originals{}, err
	}
	const need = "--rerank needs the vectors that were encoded, in the same order"
	if rows.Len() != int64(all.index.Len()) {
		err = fmt.Errorf("%s: %s for %s; %s", inputName(paths), count(rows.Len(), "vector"), count(all.index.Len(), "code"), need)
	} else if same, failure := all.madeFrom(ctx, rows, model); failure != nil {
		err = failure
	} else if !same {
		err = fmt.Errorf("%s: these vectors do not give the codes in %s; %s", inputName(paths), inputName(c.StringSlice("codes")), need)
	}
	if err != nil {
		_ = rows.Close()
		return originals{}, err
	}
	return originals{rows}, nil
}

// madeFrom encodes the witnesses again. Codes made with another effort, or from
// vectors kept in another precision, differ from these, but are as good.
func (all *collection) madeFrom(ctx context.Context, rows *datasets.Rows, model *hashing.Model) (bool, error) {
	x := dense.New(len(all.witnesses), model.Dim())
	if err := rows.Read(x, all.witnesses); err != nil {
		return false, err
	}
	fresh, err := model.Encode(ctx, x)
	if err != nil {
		return false, err
	}
	differing := 0
	for i, b := range fresh.Data {
		differing += bits.OnesCount8(b ^ all.codes[i])
	}
	// Unrelated codes differ in about half their bits.
	return model.Mode() == hashing.Quantize || differing <= x.Rows*model.Bits()/5, nil
}

// Fetch implements hashing.VectorSource.
func (o originals) Fetch(_ context.Context, rows []int, visit func(int, []float32) error) error {
	const pieceValues = 1 << 16
	piece := dense.New(pieceValues/o.Dim()+1, o.Dim())
	wanted := make([]int64, 0, piece.Rows)
	for ; len(rows) > 0; rows = rows[len(wanted):] {
		wanted = wanted[:0]
		for _, row := range rows[:min(len(rows), piece.Rows)] {
			wanted = append(wanted, int64(row))
		}
		if err := o.Read(piece, wanted); err != nil {
			return err
		}
		for i, row := range wanted {
			if err := visit(int(row), dense.Row(piece, i)); err != nil {
				return err
			}
		}
	}
	return nil
}
