// Package table reads the formats that store one record after another:
// delimited text, word vectors, JSON, LIBSVM, Parquet and Arrow.
// They share one way of choosing which columns form the vector and which gives the id.
package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// Options holds the choices that datasets.Options documents.
type Options struct {
	Array         string
	IDColumn      string
	CodeColumn    string
	VectorColumns []string
	IgnoreColumns []string
	Attributes    []string
	Header        string
	SkipLines     int
	Delimiter     byte
	Decimal       byte
	FirstIndex    string
	VectorType    string
	Dim           int
	SkipBadRows   bool
	Note          func(string) // never nil

	// Orders holds each set of named vector columns met so far, in its first order.
	Orders [][]string
	// Matching says that the vectors must fit others, which were read apart from them.
	Matching bool

	evidence *evidence // of the open file
	census   *census   // of the collection
}

// Record is one row, valid until the next is read.
type Record struct {
	Values     []float64
	ID         string
	HasID      bool
	Origin     Origin      // of the id
	Attributes []Attribute // which the caller clears, and may keep
	Line       int64       // where the row starts, from 1; 0 in a binary file

	input   int     // its number among the inputs of a request, from 1; 0 outside a response
	later   bool    // it is not the first row of that input, as a document's second chunk is not
	stacked []int64 // the shape of its values, if they are a list of lists
}

// Origin says how sure it is that a column holds ids.
type Origin uint8

// The origins of ids.
const (
	Named      Origin = iota // the column is called so, or the user picked it
	Guessed                  // it is the first, or the keys of a map
	FrameIndex               // it is a data frame's index, which by default holds positions
)

// Reader reads the records of one file.
type Reader interface {
	// Read fills r, or returns io.EOF. After any other error r.Line is the line at fault.
	// Reading can go on after an ErrBadRow, with which r has the row's id if that is known.
	Read(r *Record) error
}

// ErrBadRow matches the faults of a well-formed row that has no usable vector.
var ErrBadRow = errors.New("bad row")

// Bad makes a fault match ErrBadRow. It leaves nil as it is.
func Bad(fault error) error {
	if fault == nil {
		return nil
	}
	return badRow{fault}
}

// badIfMissing makes the error of an empty or missing value match ErrBadRow.
func badIfMissing(err error) error {
	if errors.Is(err, text.ErrMissing) || errors.Is(err, text.ErrEmpty) {
		return Bad(err)
	}
	return err
}

type badRow struct{ error }

func (b badRow) Is(target error) bool { return target == ErrBadRow }
func (b badRow) Unwrap() error        { return b.error }

// Open starts reading an input in the named format. It may settle choices in
// opts, so that they hold for the later files of a collection.
func Open(in *source.Input, format string, opts *Options) (Reader, error) {
	opts.evidence = &evidence{lows: map[uint16]bool{}}
	rows, err := openFormat(in, format, opts)
	if opts.packsBits() {
		rows = bitRows{rows, opts.VectorType == "binary"}
	}
	return rows, err
}

func (o *Options) packsBits() bool { return o.VectorType == "binary" || o.VectorType == "ubinary" }

func openFormat(in *source.Input, format string, opts *Options) (Reader, error) {
	switch format {
	case "parquet", "arrow":
		return openColumnar(in, format, opts)
	case "word2vec-binary":
		return openWord2vec(in, opts)
	case "json", "jsonl":
		rows, err := openJSON(in, format, opts)
		return &regrouped{from: rows, opts: opts}, err
	case "libsvm":
		return openLIBSVM(in, opts)
	}
	rows, err := openDelimited(in, format, opts)
	return &regrouped{from: rows, opts: opts}, err
}

// OneVector reads a file that is known to hold one vector, which may stand in
// a column, as numpy.savetxt writes it.
func OneVector(r Reader) Reader { return oneVector{r} }

type oneVector struct{ Reader }

func (o oneVector) Read(r *Record) error {
	if err := o.Reader.Read(r); err != nil || len(r.Values) != 1 || r.HasID {
		return err
	}
	for next := new(Record); len(r.Values) <= array.MaxDim; r.Values = append(r.Values, next.Values...) {
		if err := o.Reader.Read(next); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			r.Line = next.Line
			return err
		}
	}
	return nil
}

// noRecords reads a file that has no rows.
type noRecords struct{}

func (noRecords) Read(*Record) error { return io.EOF }

// atLine places an error. It leaves nil as it is.
func atLine(line int64, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", line, err)
}

// openLines starts reading text, below the lines that are to be skipped.
func openLines(in *source.Input, opts *Options) *text.Lines {
	lines := text.NewLines(text.Decode(in.Reader, in.Encoding))
	for range opts.SkipLines {
		if _, err := lines.Next(); err != nil && !errors.Is(err, text.ErrEncoding) {
			break // the next read reports it
		}
	}
	return lines
}

// fromStart returns a function that reads the rest of in anew each time it is called.
func fromStart(in *source.Input) (func() *source.Input, error) {
	file, err := in.Section()
	return func() *source.Input {
		return in.Member(io.NewSectionReader(file, 0, file.Size()), file.Size(), nil)
	}, err
}
