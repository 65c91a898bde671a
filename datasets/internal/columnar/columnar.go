// Package columnar reads single columns of Parquet and Arrow files, a piece at
// a time. Sizes are checked before anything is allocated by them, and the panics
// that a damaged file causes become errors.
//
// Arrow is decoded by arrow-go, and Parquet by parquet-go. arrow-go 18.9 reads Parquet too, but
// refuses the 32-bit deltas that DuckDB writes and decimals in DELTA_BYTE_ARRAY pages, and took
// 1.3 GB for a table of 256 columns that is read here in 44 MB.
package columnar

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
)

// Kind is what a column holds.
type Kind int

// The kinds of column.
const (
	Other Kind = iota
	Real
	Integer
	Boolean
	List // of numbers
	Text
	Bytes
)

// Column is one leaf of the schema.
type Column struct {
	Name string // the path, without the wrappers of a list
	Kind Kind
	// Within is "a map" or "a list of structs" for numbers that lie in one. Their
	// kind is Other, since they mean nothing without that structure.
	Within   string
	Bits     int // of an integer, or of those in a list; 0 for other values
	Unsigned bool
	Nested   bool // its lists lie in lists

	uuid         bool
	single       bool // a real number has at most the digits of a float32
	littleEndian bool // a wide integer is, unlike Parquet's decimals
	clock        clock
	order        func() []int64 // where each value of a permuted tensor is stored; or nil
	decimal      bool
	scale        int // decimal places
}

const (
	inMap     = "a map"
	inStructs = "a list of structs"
)

// nesting is what lies above a column.
type nesting struct {
	path     []string
	repeated bool
	within   string
	nested   bool // repeated twice
	wrapper  bool // the parent is part of a list or a map, so this level's name is not the user's
}

// nest sets the kind of a leaf that is repeated.
func (c *Column) nest(within string) {
	switch numeric := c.Kind == Real || c.Kind == Integer || c.Kind == Boolean; {
	case numeric && within == "":
		c.Kind = List
	case numeric:
		c.Kind, c.Within = Other, within
	default:
		c.Kind = Other
	}
}

// File is an open Parquet or Arrow file.
type File struct {
	Columns []Column
	Fields  []Field // each after those within it
	Rows    int64
	Groups  []int64 // rows in each row group or record batch
	Size    int64
	// Cursor starts reading a column at the first row of a group.
	Cursor func(column, group int) Cursor
	// Metadata returns the value that the file stores under key, or "".
	Metadata func(key string) string
}

// A Field is a column of the table or a member of a struct, with all that lies within it.
type Field struct {
	Name       string
	First, End int // its leaves
	Open       func() Values
}

// Values returns the next row's value of a field, in JSON.
type Values func() (json.RawMessage, error)

// FieldOf returns the innermost field in which a column lies.
func (f *File) FieldOf(column int) Field {
	return f.Fields[slices.IndexFunc(f.Fields, func(field Field) bool { return field.First <= column && column < field.End })]
}

// addGroup adds a row group or a record batch.
func (f *File) addGroup(rows int64) {
	if rows < 0 || rows > source.MaxSize-f.Rows {
		panic("a group of rows claims an impossible number of them")
	}
	f.Groups, f.Rows = append(f.Groups, rows), f.Rows+rows
}

// Cursor reads one column from row to row. It must not be asked for more rows
// than the file has.
type Cursor interface {
	// AppendNumbers appends the next row's number or list of numbers. A null
	// number is NaN, and a null list is one NaN or nothing.
	AppendNumbers(dst []float64) ([]float64, error)
	// AppendBytes appends the next row's text or bytes as they are stored, or returns ErrNull.
	AppendBytes(dst []byte) ([]byte, error)
	// Text returns the next row's value as text, or ErrNull. Bytes that are not
	// UTF-8 come in hexadecimal.
	Text() (string, error)
	// Inner returns the length of the last innermost list that AppendNumbers has met.
	Inner() int
	// Close gives back the cursor's buffers.
	Close()
}

// ErrNull reports a null value. The cursor has moved on to the next row.
var ErrNull = errors.New("it is null")

var errLongList = fmt.Errorf("it has more values than the limit of %d", array.MaxDim)

// Open reads the schema of a file in the format "parquet" or "arrow".
func Open(in *source.Input, format string) (*File, error) {
	if format == "arrow" {
		return openArrow(in)
	}
	data, err := in.Section()
	if err != nil {
		return nil, err
	}
	return openParquet(data)
}

// damage words a fault of a file. It hides an io.EOF in the cause, which would
// pass for the end of the rows.
func damage(format, cause string) error {
	return fmt.Errorf("the %s data is damaged: %.200s", format, cause)
}

// A refusal is a panic that carries an error which is already worded.
type refusal struct{ error }

func recoverTo(err *error, format string) { *err = fromPanic(recover(), format, *err) }

// fromPanic returns the error that a recovered value stands for, or else err.
func fromPanic(recovered any, format string, err error) error {
	if recovered == nil {
		return err
	}
	cause, _ := recovered.(error)
	if worded, ok := errors.AsType[refusal](cause); ok {
		return worded.error
	}
	return damage(format, fmt.Sprint(recovered))
}
