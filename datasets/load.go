package datasets

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/reservoir"
)

// Load reads all the vectors of a file or folder into memory.
func Load(path string, opts Options) (blas32.General, error) {
	r, err := Open([]string{path}, opts)
	if err != nil {
		return blas32.General{}, err
	}
	defer r.closeFile()
	all, err := r.ReadAll(context.Background())
	return all.Vectors, err
}

// each calls visit with every remaining batch.
func (r *Reader) each(ctx context.Context, visit func(Batch) error) error {
	for ctx.Err() == nil {
		b, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(b)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// reserve returns room for up to limit rows, if the file's size vouches for their number.
func (r *Reader) reserve(limit int64) []float32 {
	if r.length < 0 || r.file == nil || r.file.array == nil || !r.file.in.Seekable() || r.file.in.Remaining() < r.length*int64(r.dim) {
		return nil
	}
	return make([]float32, 0, min(limit, r.length)*int64(r.dim))
}

// checkHeld refuses to keep in memory far more than the files could honestly hold.
func (r *Reader) checkHeld(bytes int64) error {
	stored := max(r.size, r.file.in.Consumed())
	return inFile(r.file.in.Name, source.CheckExpansion(bytes, stored))
}

// ReadAll returns all the remaining rows as one batch, which the caller may keep.
func (r *Reader) ReadAll(ctx context.Context) (Batch, error) {
	data, ids := r.reserve(math.MaxInt64), new(IDs)
	var attributes [][]Attribute
	err := r.each(ctx, func(b Batch) error {
		data, attributes = append(data, b.Vectors.Data...), append(attributes, b.Attributes...)
		ids.Append(b.IDs)
		return r.checkHeld(4 * int64(len(data)))
	})
	if err != nil {
		return Batch{}, err
	}
	return Batch{matrix(data, r.dim), ids, attributes}, nil
}

// Sample reads all the remaining rows and keeps limit of them, each as likely as
// any other, in their input order. It also returns how many there were. Which
// rows it keeps depends only on that number and the seed, not on the format or
// on how the rows are divided into files. A limit of 0 or less keeps them all.
func (r *Reader) Sample(ctx context.Context, limit int, seed uint64) (x blas32.General, total int64, err error) {
	if limit <= 0 {
		limit = math.MaxInt
	}
	data, sample := r.reserve(int64(limit)), reservoir.New(limit, seed)
	err = r.each(ctx, func(b Batch) error {
		for i := range b.Vectors.Rows {
			if slot := sample.Next(false); sample.Seen <= int64(limit) {
				data = append(data, rowOf(b.Vectors, i)...)
			} else if slot >= 0 {
				copy(data[slot*r.dim:], rowOf(b.Vectors, i))
			}
		}
		return r.checkHeld(4 * int64(len(data)))
	})
	if err != nil {
		return blas32.General{}, 0, err
	}
	x = matrix(data, r.dim)
	dense.PermuteRows(x, sample.Order())
	return x, sample.Seen, nil
}

func noSuchRow(name string, row, rows int64) error {
	return inFile(name, fmt.Errorf("there is no row %d: the input has %d rows", row, rows))
}

// LoadIntegers reads a table of whole numbers, such as the row numbers of true
// neighbours, without rounding them to float32.
func LoadIntegers(path string, opts Options) ([][]int64, error) {
	opts.SkipBadRows = false // a row is known only by its place
	r, err := Open([]string{path}, opts)
	if err != nil {
		return nil, err
	}
	defer r.closeFile()
	var rows [][]int64
	for values := make([]float64, r.dim); ; {
		f := r.file
		err := f.readExact(values)
		if errors.Is(err, io.EOF) {
			if err = r.nextFile(); errors.Is(err, io.EOF) {
				return rows, nil
			} else if err == nil {
				continue
			}
		}
		if err == nil {
			err = r.checkHeld(8 * int64(len(rows)) * int64(r.dim))
		}
		if err != nil {
			return nil, err
		}
		row := make([]int64, r.dim)
		for j, v := range values {
			// From 2^53 on, float64 has already rounded.
			if row[j] = int64(v); v != math.Trunc(v) || math.Abs(v) >= 1<<53 {
				return nil, inRow(f.in.Name, f.row, f.record.Line, fmt.Errorf("%v is not a whole number below 2^53", v))
			}
		}
		rows = append(rows, row)
		f.row++
	}
}

// readExact reads one row in double precision.
func (f *vectorFile) readExact(dst []float64) error {
	if f.array == nil {
		err := f.nextRecord()
		copy(dst, f.record.Values)
		return err
	}
	if _, err := array.Read(f.array, dst); err != nil {
		return arrayError(f.in.Name, f.array, err)
	}
	return nil
}
