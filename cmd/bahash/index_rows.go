package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// An adder adds the rows of one input to an index.
type adder struct {
	index *savedIndex
	first int64 // the number in the index of the input's row 0
	next  int64 // the input's next row

	inBatch map[string]bool // ids

	added, replaced int
}

// addRows adds all the rows of the input.
func (c *call) addRows(ctx context.Context, index *savedIndex, in *indexInput) (*adder, error) {
	defer c.finish()
	about := index.Info()
	a, reading := &adder{index: index, first: about.NextRow, inBatch: map[string]bool{}}, in.reading
	if in.vectors == nil {
		return a, c.eachCodeBatch(ctx, "indexing", in.codes, about.Model, func(codes hashing.Codes, ids *datasets.IDs) error {
			err := inRows(a.add(ctx, hashing.StoreBatch[string]{Codes: codes}, ids, ids), in.codes, 0)
			if fault, ok := errors.AsType[*rowFault](err); ok {
				fault.row = ids.At(int(fault.row)).Row
			}
			return err
		})
	}
	var feed *codeFeed
	if in.codes != nil {
		reader, err := c.openCodes(ctx, in.codes, about.Model)
		if err != nil {
			return nil, err
		}
		defer closeCodes(ctx, reader)
		feed = &codeFeed{reader: reader, in: in, model: about.Model, ids: new(datasets.IDs)}
	}
	reading.Dim, reading.Layout = about.Model.Dim(), about.Model.Layout()
	zeros := tallyZeros(about.Model)
	err := eachBatch(ctx, in.vectors, reading, func(b batch) (err error) {
		defer c.progress("indexing", b.fraction, count(b.end(), "row"))
		zeros.add(b.Vectors)
		rows, names := hashing.StoreBatch[string]{Vectors: b.Vectors}, b.IDs
		if feed != nil {
			if rows.Codes, names, err = feed.take(ctx, b); err != nil {
				return err
			}
		}
		return inRows(a.add(ctx, rows, b.IDs, names), in.vectors, b.first)
	})
	if err == nil && feed != nil {
		err = feed.checkEnd()
	}
	if err == nil {
		c.warnOfZeros(in.vectors, zeros)
	}
	return a, err
}

// add adds rows that have their numbers from one list, and their ids from another or the same.
func (a *adder) add(ctx context.Context, b hashing.StoreBatch[string], numbers, names *datasets.IDs) error {
	clear(a.inBatch)
	for i := range numbers.Len() + 1 {
		for row := numbers.At(i).Row; a.next < row; a.next++ {
			b.Gaps = append(b.Gaps, i)
		}
		if i == numbers.Len() {
			break
		}
		if names.Given() {
			id, err := a.name(i, names.At(i))
			if err != nil {
				return err
			}
			b.IDs = append(b.IDs, id)
		}
		a.next++
	}
	a.added += numbers.Len()
	_, err := a.index.AddBatch(ctx, b)
	return err
}

// name returns the id for the i-th row of a batch. It may replace an old row, but none of this input.
func (a *adder) name(i int, id datasets.ID) (string, error) {
	if !id.Given {
		id.Text = strconv.FormatInt(a.first+a.next, 10)
	}
	row, err := a.index.Row(id.Text)
	if a.inBatch[id.Text] || row >= a.first || row >= 0 && !id.Given {
		return "", &hashing.RowError{Row: i, Err: fmt.Errorf("its id, %q, is also that of an earlier row; ids must be unique, or --id-column none leaves them out", id.Text)}
	}
	if a.inBatch[id.Text] = true; row >= 0 {
		a.replaced++
	}
	return id.Text, err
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
