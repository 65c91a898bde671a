// Package table reads the formats that store one record after another:
// delimited text, JSON, LIBSVM and Parquet. They share one way of choosing
// which columns form the vector and which gives the id.
package table

import (
	"fmt"

	"github.com/bahash/bahash/datasets/internal/source"
)

// Options holds the choices that datasets.Options documents.
type Options struct {
	Array         string
	IDColumn      string
	VectorColumns []string
	IgnoreColumns []string
	Header        string
	SkipLines     int
	Delimiter     byte
	Decimal       byte
	Encoding      string
	FirstIndex    string
	Dim           int
	Note          func(string) // never nil
}

// Record is one row, valid until the next is read.
type Record struct {
	Values []float64
	ID     string
	HasID  bool
	Line   int64 // where the row starts, from 1; 0 in a binary file
}

// Reader reads the records of one file.
type Reader interface {
	// Read fills r, or returns io.EOF. After any other error r.Line is the line at fault.
	Read(r *Record) error
}

// Open starts reading an input in the named format. It may settle choices in
// opts, so that they hold for the later files of a collection.
func Open(in *source.Input, format string, opts *Options) (Reader, error) {
	return nil, fmt.Errorf("%s cannot be read yet", format)
}
