package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// feed returns the rows of an input. The model, which may be nil, is that of its codes.
func (c *call) feed(ctx context.Context, in *indexInput, model *hashing.Model, metric hashing.Metric) hashing.Feed[string] {
	return func(add func(hashing.StoreBatch[string]) error) error {
		defer c.finish()
		a := &adder{add: add}
		switch {
		case in.vectors != nil:
			return c.addVectors(ctx, a, in, model, metric)
		case in.codes == nil:
			return nil
		}
		return c.eachCodeBatch(ctx, "reading", in.codes, model, func(codes hashing.Codes, ids *datasets.IDs) error {
			err := inRows(a.addRuns(hashing.StoreBatch[string]{Codes: codes}, ids, ids), in.codes, 0)
			if fault, ok := errors.AsType[*rowFault](err); ok {
				fault.row = ids.At(int(fault.row)).Row
			}
			return err
		})
	}
}

func (c *call) addVectors(ctx context.Context, a *adder, in *indexInput, model *hashing.Model, metric hashing.Metric) error {
	var feed *codeFeed
	if in.codes != nil {
		reader, err := c.openCodes(ctx, in.codes, model)
		if err != nil {
			return err
		}
		defer closeCodes(ctx, reader)
		feed = &codeFeed{reader: reader, in: in, model: model, ids: new(datasets.IDs)}
	}
	zeros := zeroTally{cosine: metric == hashing.Cosine}
	err := eachBatch(ctx, in.vectors, in.reading, func(b batch) (err error) {
		defer c.progress("reading", b.fraction, count(b.end(), "row"))
		zeros.add(b.Vectors)
		rows, names := hashing.StoreBatch[string]{Vectors: b.Vectors, Layout: b.layout}, b.IDs
		for _, attributes := range b.Attributes {
			rows.Attributes = append(rows.Attributes, hashing.Attributes(datasets.AttributeObject(attributes)))
		}
		if feed != nil {
			if rows.Codes, names, err = feed.take(ctx, b); err != nil {
				return err
			}
		}
		return inRows(a.addRuns(rows, b.IDs, names), in.vectors, b.first)
	})
	if err == nil && feed != nil {
		err = feed.checkEnd()
	}
	if err == nil {
		c.warnOfZeros(in.vectors, zeros)
	}
	return err
}

// An adder passes on the rows of one input.
type adder struct {
	add  func(hashing.StoreBatch[string]) error
	next int64 // the number of the input's next row
}

// addRuns adds rows that have their numbers from one list, and their ids from another or the same.
// A batch has ids for all its rows or for none, so each run of either kind becomes one.
func (a *adder) addRuns(all hashing.StoreBatch[string], numbers, names *datasets.IDs) error {
	for lo, hi := 0, 0; lo < numbers.Len(); lo = hi {
		b, given := hashing.StoreBatch[string]{Layout: all.Layout}, names.At(lo).Given
		for ; hi < numbers.Len() && (!names.Given() || names.At(hi).Given == given); hi++ {
			b.Gaps = append(b.Gaps, a.gapsUpTo(numbers.At(hi).Row, hi-lo)...)
			a.next++
			if given {
				b.IDs = append(b.IDs, names.At(hi).Text)
			}
		}
		if all.Vectors.Rows > 0 {
			b.Vectors = dense.Rows(all.Vectors, lo, hi)
		}
		if size := len(all.Codes.Data) / numbers.Len(); size > 0 {
			b.Codes, b.Codes.Data = all.Codes, all.Codes.Data[lo*size:hi*size]
		}
		if all.Attributes != nil {
			b.Attributes = all.Attributes[lo:hi]
		}
		err := a.add(b)
		if bad, ok := errors.AsType[*hashing.RowError](err); ok {
			return &hashing.RowError{Row: lo + bad.Row, Err: bad.Err}
		}
		if err != nil {
			return err
		}
	}
	return a.add(hashing.StoreBatch[string]{Gaps: a.gapsUpTo(numbers.End(), 0)})
}

// gapsUpTo returns a place in a batch once for each row that was skipped before a number.
func (a *adder) gapsUpTo(row int64, place int) []int {
	skipped := max(row-a.next, 0)
	a.next += skipped
	return slices.Repeat([]int{place}, int(skipped))
}

// A codeFeed hands out the codes that were made of the vectors being read.
type codeFeed struct {
	reader *datasets.CodeReader
	in     *indexInput
	model  *hashing.Model
	codes  []byte // read and not yet taken
	ids    *datasets.IDs
}

func (f *codeFeed) mismatch(what string) error {
	return fmt.Errorf("%s: %s %s; they must be the vectors that were encoded, in the same order", inputName(f.in.vectors), what, inputName(f.in.codes))
}

// fill reads until it holds so many codes, or there are no more.
func (f *codeFeed) fill(rows int) error {
	for f.ids.Len() < rows {
		b, err := f.reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		f.codes = append(f.codes, b.Codes...)
		f.ids.Append(b.IDs)
	}
	return nil
}

// take returns the codes of a batch, having checked some, and the ids: the vectors' own, or else the codes'.
func (f *codeFeed) take(ctx context.Context, b batch) (codes hashing.Codes, ids *datasets.IDs, _ error) {
	rows := b.Vectors.Rows
	if err := f.fill(rows); err != nil || rows == 0 {
		return codes, b.IDs, err
	}
	if f.ids.Len() < rows {
		return codes, nil, f.mismatch("there are more vectors than codes in")
	}
	codes, ids = hashing.Codes{Bits: f.model.Bits(), Data: f.codes[:rows*f.model.CodeSize()]}, f.ids.Slice(0, rows)
	f.codes, f.ids = f.codes[len(codes.Data):], f.ids.Slice(rows, f.ids.Len())

	const telling = 16 // rows
	var some codeSample
	some.offer(codes, 0)
	places := make([]int, len(some.codes))
	for i := range places {
		places[i] = i << some.shift
	}
	if same, err := some.fits(ctx, dense.Gather(b.Vectors, places), f.model); err != nil {
		return codes, nil, err
	} else if !same && rows >= telling {
		return codes, nil, f.mismatch(fmt.Sprintf("rows %d to %d do not give the codes in", b.IDs.At(0).Row, b.IDs.End()-1))
	}
	if b.IDs.Given() {
		ids = b.IDs
	}
	return codes, ids, nil
}

func (f *codeFeed) checkEnd() error {
	if err := f.fill(1); err != nil || f.ids.Len() == 0 {
		return err
	}
	return f.mismatch("there are fewer vectors than codes in")
}
