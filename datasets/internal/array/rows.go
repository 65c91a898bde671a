package array

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/bahash/bahash/datasets/internal/source"
)

// Rows reads an array as vectors: the first axes count them and the others
// are flattened in C order. An array with one axis is one vector.
type Rows struct {
	Len  int64 // -1 if unknown
	Dim  int
	Type Type
	Row  int64 // the next row; after an error, the row at fault

	array   Array
	in      *source.Input
	at      *io.SectionReader // nil if the input cannot seek
	columns []int64           // in Fortran order, the stored column of each value
	raw     []byte
	column  []byte
}

// Rows starts reading. With transpose, the axes are reversed first.
// want, unless 0, is the width by which stacked batches are told from larger vectors.
func (a Array) Rows(transpose bool, want int) (*Rows, error) {
	in, size, err := a.data()
	switch {
	case err != nil:
		return nil, err
	case a.Type.IsText():
		return nil, errText
	case len(a.Shape) == 0:
		return nil, errors.New("the array is a single number, not vectors")
	case transpose && a.unsized:
		return nil, errors.New("--transpose needs raw values in a plain file, whose size is known")
	case transpose && a.prefixed:
		return nil, errors.New("--transpose does not apply to a format that stores each vector with its length")
	}
	shape, fortran := slices.Clone(a.Shape), a.Fortran
	if len(shape) == 1 {
		shape = []int64{min(shape[0], 1), shape[0]}
	} else if transpose {
		slices.Reverse(shape)
		fortran = !fortran
	}
	dim := int64(1)
	for _, n := range shape[1:] {
		dim *= n
	}
	width, err := RowWidth(shape[1:], cmp.Or(want, a.width), a.Type == Uint8)
	switch {
	case err != nil:
		return nil, fmt.Errorf("its shape is %s: %w", tuple(a.Shape), err)
	case int64(width) < dim && fortran:
		return nil, fmt.Errorf("its shape is %s, and stacked batches are not read in Fortran order; save it with the shape (-1, %d)", tuple(a.Shape), width)
	case int64(width) < dim:
		shape[0] *= dim / int64(width)
		dim = int64(width)
	}
	if dim > MaxDim {
		return nil, fmt.Errorf("the shape %s gives vectors of %d values, above the limit of %d; if they are its columns, pass --transpose", tuple(a.Shape), dim, MaxDim)
	}
	if dim == 0 && shape[0] != 0 {
		return nil, fmt.Errorf("the shape %s gives vectors without values", tuple(a.Shape))
	}
	r := &Rows{Len: shape[0], Dim: int(dim), Type: a.Type, array: a, in: in}
	if fortran && size > 0 {
		r.columns = fortranOrder(shape[1:])
	}
	if r.columns != nil || in.Seekable() {
		if r.at, err = in.Section(); err != nil {
			return nil, err
		}
		if err := in.Claim(size); err != nil {
			return nil, err
		}
		if !a.prefixed && in.Remaining() > size+a.slack {
			return nil, errTrailing
		}
	}
	if r.columns != nil && in.Checksummed {
		_, err = io.Copy(io.Discard, in) // reads at random would bypass the checksum
	}
	return r, err
}

// stride is the stored size of a row.
func (r *Rows) stride() int {
	if r.array.prefixed {
		return 4 + r.Dim*r.Type.Size
	}
	return r.Dim * r.Type.Size
}

// Float32s reads as many rows as fit in dst and returns their number.
func (r *Rows) Float32s(dst []float32) (int, error) {
	if r.Type != Float32 || !littleEndian || r.array.prefixed {
		return Read(r, dst)
	}
	return r.Raw(memory(dst[:len(dst)/r.Dim*r.Dim]))
}

// Read reads as many rows as fit in dst and returns their number.
func Read[T float32 | float64](r *Rows, dst []T) (int, error) {
	size := len(dst) / r.Dim * r.stride()
	r.raw = slices.Grow(r.raw[:0], size)[:size]
	n, err := r.Raw(r.raw)
	if err != nil {
		return 0, err
	}
	stride, values := r.stride(), r.Dim*r.Type.Size
	for i := range n {
		row, end := dst[i*r.Dim:(i+1)*r.Dim], (i+1)*stride
		if floats, ok := any(row).([]float32); ok && r.Type == Float32 && littleEndian {
			copy(memory(floats), r.raw[end-values:end])
		} else {
			Convert(row, r.raw[end-values:end], r.Type)
		}
	}
	return n, nil
}

// Raw reads as many stored rows as fit in dst and returns their number, or
// io.EOF after the last.
func (r *Rows) Raw(dst []byte) (int, error) {
	if r.Row == r.Len {
		if r.columns == nil {
			if err := r.array.finish(r.in); err != nil {
				return 0, err
			}
		}
		return 0, io.EOF
	}
	stride := r.stride()
	n := len(dst) / stride
	if r.Len >= 0 {
		n = int(min(int64(n), r.Len-r.Row))
	}
	if r.columns != nil {
		return n, r.gatherColumns(dst, n)
	}
	got, err := io.ReadFull(r.in, dst[:n*stride])
	for i := 0; r.array.prefixed && i*stride+4 <= got; i++ {
		if err := r.checkPrefix(dst[i*stride:]); err != nil {
			r.Row += int64(i)
			return 0, err
		}
	}
	r.Row += int64(got / stride)
	if ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); ended && r.Len < 0 && got%stride == 0 {
		if r.Len = r.Row; got == 0 {
			return 0, io.EOF
		}
		err = nil
	}
	return got / stride, source.Truncated(err)
}

func (r *Rows) checkPrefix(row []byte) error {
	if n := int32(binary.LittleEndian.Uint32(row)); int(n) != r.Dim {
		return fmt.Errorf("it has %d values, but the rows before it have %d", n, r.Dim)
	}
	return nil
}

// gatherColumns assembles n rows of an array that is stored by columns.
func (r *Rows) gatherColumns(dst []byte, n int) error {
	size := r.Type.Size
	r.column = slices.Grow(r.column[:0], n*size)[:n*size]
	for j, stored := range r.columns {
		if got, err := r.at.ReadAt(r.column, (stored*r.Len+r.Row)*int64(size)); got < len(r.column) {
			return source.Truncated(err)
		}
		for i := range n {
			copy(dst[(i*r.Dim+j)*size:], r.column[i*size:(i+1)*size])
		}
	}
	r.Row += int64(n)
	return nil
}

// Seekable reports whether ReadRow works.
func (r *Rows) Seekable() bool { return r.at != nil && r.columns == nil && r.Len >= 0 }

// ReadRow reads one row into dst. It is safe for concurrent use, given a
// scratch buffer for each goroutine.
func (r *Rows) ReadRow(dst []float32, row int64, scratch *[]byte) error {
	stride := r.stride()
	*scratch = slices.Grow((*scratch)[:0], stride)[:stride]
	raw := *scratch
	if got, err := r.at.ReadAt(raw, row*int64(stride)); got < stride {
		return source.Truncated(err)
	}
	if r.array.prefixed {
		if err := r.checkPrefix(raw); err != nil {
			return err
		}
		raw = raw[4:]
	}
	Convert(dst, raw, r.Type)
	return nil
}
