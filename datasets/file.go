package datasets

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/datasets/internal/text"
)

// vectorFile reads the vectors of one file, from either an array or a table.
type vectorFile struct {
	in     *source.Input
	format string
	dim    int   // 0 if the file has no rows
	row    int64 // the next, counting skipped ones
	bad    *badRows
	gap    int64 // rows skipped since the last that was delivered

	array    *array.Rows
	arrayIDs *IDs
	single   bool // the array has one axis

	index *indexRows

	table           table.Reader
	record          table.Record
	primed          bool // record is read but not yet delivered
	ended           bool
	positions       positions
	attributes      [][]Attribute // of the rows last read, if any are asked for
	wantsAttributes bool
}

var columnFormats = []string{"parquet", "arrow", "json", "jsonl", "csv", "tsv", "copy"}

var errCodes = errors.New("it holds codes, not vectors; bahash decode turns codes into vectors, and search takes them as queries without -m")

// openVectorFile reads far enough into in to know the width of its vectors.
func openVectorFile(in *source.Input, opts Options, tableOpts *table.Options, bad *badRows) (*vectorFile, error) {
	format, err := detect(in)
	if err != nil {
		return nil, inFile(in.Name, err)
	}
	f := &vectorFile{in: in, format: format, bad: bad, wantsAttributes: opts.Attributes != nil}
	switch {
	case format == "bhc":
		return nil, inFile(in.Name, errCodes)
	case format == "bhi":
		return f, inFile(in.Name, f.openIndex(opts))
	case f.wantsAttributes && !slices.Contains(columnFormats, format):
		return nil, inFile(in.Name, fmt.Errorf("%s has no columns beside the vectors to take %s from", format, strings.Join(opts.Attributes, ", ")))
	case slices.Contains(arrayFormats, format):
		err = f.openArray(tableOpts, opts.Transpose)
	case opts.Transpose:
		return nil, inFile(in.Name, fmt.Errorf("--transpose applies to arrays (.npy, .npz, .mat, .safetensors), not to %s", format))
	default:
		f.table, err = table.Open(in, format, tableOpts)
	}
	if err != nil || f.table == nil {
		return f, inFile(in.Name, err)
	}
	if opts.IDsFromNames {
		f.table = table.OneVector(f.table)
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
	if f.index != nil {
		return f.index.end
	}
	if counted, ok := f.table.(interface{ Len() int64 }); ok {
		return counted.Len()
	}
	return -1
}

// nextRecord reads the next row of a table that is not to be skipped.
func (f *vectorFile) nextRecord() error {
	if f.primed {
		f.primed = false
		return nil
	}
	for !f.ended {
		f.record.ID, f.record.HasID, f.record.Attributes = "", false, nil
		err := f.table.Read(&f.record)
		if f.ended = errors.Is(err, io.EOF); f.ended {
			break
		}
		if err == nil {
			err = f.checkRecord()
		}
		if err == nil {
			f.dim = len(f.record.Values)
			return nil
		}
		if err := f.skipRow(f.record.Line, f.record.ID, err); err != nil {
			return err
		}
	}
	return io.EOF
}

func (f *vectorFile) checkRecord() error {
	// From here on a number rounds to an infinite float32.
	const tooLarge = 0x1.ffffffp127
	values := f.record.Values
	switch j, n := slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) < tooLarge) }), len(values); {
	case n == 0:
		return table.Bad(text.ErrEmpty)
	case j >= 0:
		return nonFinite(j, float32(values[j]))
	case n > array.MaxDim:
		return fmt.Errorf("it has more values than the limit of %d", array.MaxDim)
	case f.dim > 0 && n != f.dim:
		return fmt.Errorf("it has %d values, but the rows before it have %d", n, f.dim)
	case len(f.record.ID) > maxID:
		return fmt.Errorf("its id is longer than the limit of %d bytes; pick another column with --id-column", maxID)
	case f.bad.zeros && !slices.ContainsFunc(values, func(v float64) bool { return float32(v) != 0 }):
		return errZero
	}
	return nil
}

// skipRow passes over the current row, unless its fault must be reported.
func (f *vectorFile) skipRow(line int64, id string, fault error) error {
	err := f.bad.meet(f.in.Name, f.row, line, id, fault)
	if err == nil {
		f.row++
		f.gap++
	}
	return err
}

// deliver adds the current row to ids, after the rows that were skipped before it.
func (f *vectorFile) deliver(ids *IDs, id string, given bool) {
	f.flushGap(ids)
	ids.add(ID{Text: id, Given: given})
	f.row++
}

func (f *vectorFile) flushGap(ids *IDs) {
	ids.addGap(f.gap)
	f.gap = 0
}

// read fills dst with finite rows, adds their ids, and returns their number or
// io.EOF. The number is 0 if there were only rows to skip.
func (f *vectorFile) read(dst []float32, ids *IDs) (int, error) {
	if f.array != nil {
		return f.readArray(dst, ids)
	}
	if f.index != nil {
		return f.readIndex(dst, ids)
	}
	n := 0
	f.attributes = nil
	for idBytes := 0; (n+1)*f.dim <= len(dst) && idBytes < batchBytes; n++ {
		if err := f.nextRecord(); errors.Is(err, io.EOF) && (n > 0 || f.gap > 0) {
			f.flushGap(ids)
			break
		} else if err != nil {
			return 0, err
		}
		row := dst[n*f.dim : (n+1)*f.dim]
		for j, v := range f.record.Values {
			row[j] = float32(v)
		}
		f.deliver(ids, f.record.ID, f.record.HasID)
		idBytes += len(f.record.ID)
		if f.wantsAttributes {
			f.attributes = append(f.attributes, f.record.Attributes)
		}
		for _, a := range f.record.Attributes {
			idBytes += len(a.Value)
		}
	}
	return n, nil
}

func (f *vectorFile) readArray(dst []float32, ids *IDs) (int, error) {
	n, err := f.array.Float32s(dst)
	if err != nil {
		return 0, arrayError(f.in.Name, f.array, err)
	}
	if f.arrayIDs == nil && !f.bad.zeros && array.FirstNonFinite(dst[:n*f.dim]) < 0 {
		ids.addPlain(n)
		f.row += int64(n)
		return n, nil
	}
	kept := 0
	for row := range slices.Chunk(dst[:n*f.dim], f.dim) {
		id := f.arrayIDs.At(int(f.row))
		if fault := f.bad.faultOf(row); fault == nil {
			copy(dst[kept*f.dim:], row)
			f.deliver(ids, id.Text, id.Given)
			kept++
		} else if err := f.skipRow(0, id.Text, fault); err != nil {
			return 0, err
		}
	}
	f.flushGap(ids)
	return kept, nil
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
		return table.Bad(fmt.Errorf("the value at index %d is NaN", index))
	}
	return table.Bad(fmt.Errorf("the value at index %d is infinite, or too large for float32", index))
}
