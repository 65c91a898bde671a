package datasets

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets/internal/array"
)

// VectorWriter writes float32 vectors whose number is not known in advance.
// Text formats keep the ids if the first row has one, or if rows may have been
// skipped; binary formats have none.
type VectorWriter struct {
	writer
	dim     int
	rows    int64
	skipped int64
	withIDs bool
	headed  bool     // the columns of text are settled
	names   []string // of the attributes in CSV and TSV
}

// CreateVectors writes to path in the format of its extension: .npy, .fvecs,
// .fbin, .csv, .tsv or .jsonl, optionally followed by .gz or .zst.
func CreateVectors(path string, dim int) (*VectorWriter, error) {
	return newVectorWriter(vectorOutput.create(path), dim)
}

// NewVectorWriter writes to w in the format named by an extension without its dot.
func NewVectorWriter(w io.Writer, format string, dim int) (*VectorWriter, error) {
	return newVectorWriter(vectorOutput.wrap(w, format), dim)
}

func newVectorWriter(out *output, dim int) (*VectorWriter, error) {
	w := &VectorWriter{writer: writer{out}, dim: dim}
	return begin(w, out, w.start)
}

// CreateRows is [CreateVectors] for [VectorWriter.WriteRow]. Text then always has
// ids, and the attributes of these names. It may do without vectors, if dim is 0.
func CreateRows(path string, dim int, names []string) (*VectorWriter, error) {
	return newRowWriter(vectorOutput.create(path), dim, names)
}

// NewRowWriter is [NewVectorWriter] for the same.
func NewRowWriter(w io.Writer, format string, dim int, names []string) (*VectorWriter, error) {
	return newRowWriter(vectorOutput.wrap(w, format), dim, names)
}

func newRowWriter(out *output, dim int, names []string) (*VectorWriter, error) {
	w := &VectorWriter{writer: writer{out}, dim: dim, names: names}
	if !w.isText() {
		return begin(w, out, w.start)
	}
	return begin(w, out, func() error {
		w.head(true)
		return nil
	})
}

func (w *VectorWriter) isText() bool {
	return slices.Contains([]string{"csv", "tsv", "jsonl"}, w.out.format)
}

func (w *VectorWriter) start() error {
	switch {
	case w.dim < 1 || w.dim > array.MaxDim:
		return fmt.Errorf("vectors must have 1 to %d dimensions, not %d", array.MaxDim, w.dim)
	case w.out.format == "npy":
		return w.out.postpone(func() []byte { return array.NPYHeader(array.Float32, w.rows, int64(w.dim)) })
	case w.out.format == "fbin":
		return w.out.postpone(func() []byte {
			return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, uint32(w.rows)), uint32(w.dim))
		})
	}
	return nil
}

// Write adds the rows of x. Their ids may be nil.
func (w *VectorWriter) Write(x blas32.General, ids *IDs) error {
	return w.out.do(func() error {
		if err := errors.Join(checkMatrix(x, w.dim), checkIDs(ids, x.Rows)); err != nil {
			return err
		}
		if w.out.format == "fbin" && w.rows+int64(x.Rows) > math.MaxUint32 {
			return errors.New("a .fbin file cannot count more than 2^32 - 1 rows")
		}
		for i := range x.Rows {
			row, id := rowOf(x, i), ids.At(i)
			id.Row = w.rows + w.skipped + ids.skipped(int64(i))
			if j := array.FirstNonFinite(row); j >= 0 {
				return fmt.Errorf("row %d: %w", w.rows, nonFinite(j, row[j]))
			}
			w.add(Row{ID: id, Vector: row}, ids != nil && ids.gappy)
			w.rows++
		}
		w.skipped += ids.Skipped()
		return nil
	})
}

func checkIDs(ids *IDs, rows int) error {
	if (ids.Given() || ids.Skipped() > 0) && ids.Len() != rows {
		return fmt.Errorf("there are %d ids for %d rows", ids.Len(), rows)
	}
	return nil
}

// WriteRow adds a row. The binary formats hold only its vector.
func (w *VectorWriter) WriteRow(row Row) error {
	if !w.isText() {
		return w.Write(matrix(row.Vector, w.dim), nil)
	}
	return w.out.do(func() error {
		w.add(row, true)
		return nil
	})
}

// head settles the columns of text.
func (w *VectorWriter) head(withIDs bool) {
	w.headed, w.withIDs = true, withIDs || w.out.isJSON()
	var columns []string
	if w.withIDs {
		columns = append(columns, "id")
	}
	for j := range w.dim {
		columns = append(columns, "x"+strconv.Itoa(j))
	}
	w.out.heading(columns, w.names)
}

func (w *VectorWriter) add(row Row, gappy bool) {
	out := w.out
	if out.format == "fvecs" {
		_, _ = out.Write(binary.LittleEndian.AppendUint32(out.AvailableBuffer(), uint32(w.dim)))
	}
	if !w.isText() {
		_, _ = out.Write(array.Bytes(row.Vector))
		return
	}
	if !w.headed {
		w.head(row.ID.Given || gappy)
	}
	if w.withIDs {
		out.id("id", row.ID)
	}
	if w.dim > 0 {
		out.field("vector")
		out.mark('[')
		out.line = appendFloats(out.line, row.Vector, out.delimiter())
		out.mark(']')
	}
	if out.isJSON() && row.Attributes != nil {
		out.line = appendMembers(out.line, pickAttributes(row.Attributes, nil), []string{"id", "vector"})
	}
	if !out.isJSON() {
		out.cells(row.Attributes, w.names)
	}
	out.endLine()
}
