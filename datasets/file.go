package datasets

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
)

// vectorFile reads the vectors of one file, from either an array or a table.
type vectorFile struct {
	in     *source.Input
	format string
	dim    int // 0 if the file has no rows
	row    int64

	array    *array.Rows
	arrayIDs *IDs

	table  table.Reader
	record table.Record
	primed bool // record is read but not yet delivered
	ended  bool
}

var errCodes = errors.New("it holds codes, not vectors; bahash decode turns codes into vectors")

// openVectorFile reads far enough into in to know the width of its vectors.
func openVectorFile(in *source.Input, opts Options, tableOpts *table.Options) (*vectorFile, error) {
	format, err := detect(in)
	if err != nil {
		return nil, inFile(in.Name, err)
	}
	f := &vectorFile{in: in, format: format}
	switch {
	case format == "bhc":
		return nil, inFile(in.Name, errCodes)
	case slices.Contains(arrayFormats, format):
		return f, inFile(in.Name, f.openArray(tableOpts, opts.Transpose))
	case opts.Transpose:
		return nil, inFile(in.Name, fmt.Errorf("--transpose applies to arrays (.npy, .npz, .mat, .safetensors), not to %s", format))
	}
	if f.table, err = table.Open(in, format, tableOpts); err != nil {
		return nil, inFile(in.Name, err)
	}
	if err := f.nextRecord(); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	f.primed = f.dim > 0
	return f, nil
}

// rows returns the number of rows, or -1 if only reading them will tell.
func (f *vectorFile) rows() int64 {
	if f.array != nil {
		return f.array.Len
	}
	if counted, ok := f.table.(interface{ Len() int64 }); ok {
		return counted.Len()
	}
	return -1
}

// nextRecord reads and checks one row of a table.
func (f *vectorFile) nextRecord() error {
	if f.primed {
		f.primed = false
		return nil
	}
	if f.ended {
		return io.EOF
	}
	err := f.table.Read(&f.record)
	switch n := len(f.record.Values); {
	case errors.Is(err, io.EOF):
		f.ended = true
		return io.EOF
	case err != nil:
	case n == 0:
		err = errors.New("the vector is empty")
	case n > array.MaxDim:
		err = fmt.Errorf("it has more values than the limit of %d", array.MaxDim)
	case f.dim > 0 && n != f.dim:
		err = fmt.Errorf("it has %d values, but the rows before it have %d", n, f.dim)
	case len(f.record.ID) > maxID:
		err = fmt.Errorf("its id is longer than the limit of %d bytes; pick another column with --id-column", maxID)
	default:
		f.dim = n
		return nil
	}
	return inRow(f.in.Name, f.row, f.record.Line, err)
}

// read fills dst with finite rows, adds their ids, and returns their number or io.EOF.
func (f *vectorFile) read(dst []float32, ids *IDs) (int, error) {
	if f.array != nil {
		return f.readArray(dst, ids)
	}
	n := 0
	for idBytes := 0; (n+1)*f.dim <= len(dst) && idBytes < batchBytes; n++ {
		if err := f.nextRecord(); errors.Is(err, io.EOF) && n > 0 {
			break
		} else if err != nil {
			return 0, err
		}
		row := dst[n*f.dim : (n+1)*f.dim]
		for j, v := range f.record.Values {
			row[j] = float32(v)
		}
		if j := array.FirstNonFinite(row); j >= 0 {
			return 0, inRow(f.in.Name, f.row, f.record.Line, nonFinite(j, row[j]))
		}
		if f.record.HasID {
			ids.Add(f.record.ID)
			idBytes += len(f.record.ID)
		} else {
			ids.skip(1)
		}
		f.row++
	}
	return n, nil
}

func (f *vectorFile) readArray(dst []float32, ids *IDs) (int, error) {
	n, err := f.array.Float32s(dst)
	if err != nil {
		return 0, arrayError(f.in.Name, f.array, err)
	}
	if i := array.FirstNonFinite(dst[:n*f.dim]); i >= 0 {
		return 0, inRow(f.in.Name, f.row+int64(i/f.dim), 0, nonFinite(i%f.dim, dst[i]))
	}
	if f.arrayIDs == nil {
		ids.skip(n)
	} else {
		for i := range n {
			ids.Add(f.arrayIDs.At(int(f.row) + i).Text)
		}
	}
	f.row += int64(n)
	return n, nil
}

// arrayError places an error of rows in its file. It leaves io.EOF as it is.
func arrayError(name string, rows *array.Rows, err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return io.EOF
	case rows.Row == rows.Len:
		return inFile(name, err)
	}
	return inRow(name, rows.Row, 0, err)
}

func nonFinite(index int, v float32) error {
	if math.IsNaN(float64(v)) {
		return fmt.Errorf("the value at index %d is NaN", index)
	}
	return fmt.Errorf("the value at index %d is infinite, or too large for float32", index)
}
