package datasets

import (
	"io"
	"strconv"
)

// A RowWriter writes vectors with their ids and attributes, so that they can be read again. It has the
// formats of a [VectorWriter], of which the binary ones hold only the vectors. Text may do without those.
type RowWriter struct {
	*VectorWriter
	names []string
}

// CreateRows is [CreateVectors] for rows that have attributes of these names. The width may be 0.
func CreateRows(path string, dim int, names []string) (*RowWriter, error) {
	out, err := vectorOutput.create(path)
	if err != nil {
		return nil, err
	}
	return newRowWriter(out, dim, names)
}

// NewRowWriter is [NewVectorWriter] for the same.
func NewRowWriter(w io.Writer, format string, dim int, names []string) (*RowWriter, error) {
	out, err := vectorOutput.wrap(w, format)
	if err != nil {
		return nil, err
	}
	return newRowWriter(out, dim, names)
}

func newRowWriter(out *output, dim int, names []string) (*RowWriter, error) {
	switch out.format {
	case "jsonl":
	case "csv", "tsv":
		heading, taken := []byte("id"), []string{"id"}
		for j := range dim {
			taken = append(taken, "x"+strconv.Itoa(j))
			heading = append(append(heading, out.delimiter()), taken[j+1]...)
		}
		_, _ = out.Write(append(appendHeadings(heading, names, taken, out.delimiter()), '\n'))
	default:
		w, err := newVectorWriter(out, dim)
		return &RowWriter{VectorWriter: w}, err
	}
	return &RowWriter{&VectorWriter{out: out, dim: dim}, names}, nil
}

// WriteRow adds a row.
func (w *RowWriter) WriteRow(row Row) error {
	b, delimiter := w.line[:0], w.out.delimiter()
	switch w.out.format {
	case "jsonl":
		b = appendJSON(append(b, `{"id":`...), row.ID)
		if w.dim > 0 {
			b = append(appendFloats(append(b, `,"vector":[`...), row.Vector, ','), ']')
		}
		b = append(appendMembers(b, pickAttributes(row.Attributes, nil), []string{"id", "vector"}), '}')
	case "csv", "tsv":
		b = appendCSV(b, row.ID)
		if w.dim > 0 {
			b = appendFloats(append(b, delimiter), row.Vector, delimiter)
		}
		b = appendCells(b, row.Attributes, w.names, delimiter)
	default:
		return w.Write(matrix(row.Vector, w.dim), nil)
	}
	w.line = append(b, '\n')
	return w.out.do(func() error {
		_, err := w.out.Write(w.line)
		return err
	})
}
