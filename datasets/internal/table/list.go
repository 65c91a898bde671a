package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
)

// A list is a table that is read for one or two columns, and not for vectors: ids, labels or codes.
type list interface {
	// heading returns the columns, which have no names if the file gives none.
	heading() columns
	// next moves to the next row, or returns io.EOF.
	next() error
	// cell returns the row's value in a column. It is called once for each row.
	cell(column int) (cell, error)
	// line returns where the row starts, from 1; 0 in a binary file.
	line() int64
}

// A cell is text, or a value spelled in JSON.
type cell struct {
	text   string
	isJSON bool
}

// value returns the cell in JSON.
func (c cell) value() json.RawMessage {
	if c.isJSON {
		return json.RawMessage(c.text)
	}
	return textValue(c.text)
}

// listKind says how a list for one purpose is laid out.
type listKind struct {
	// column is the one that the user names, if any.
	column string
	// isHeader judges the cells of a line. delimited says that the file is known to be a table.
	isHeader func(cells []string, delimited bool) bool
	// byPlace says that a row is known by its place, so that an empty line is a row, and
	// so is each of several JSON arrays.
	byPlace bool
	// isMap, unless nil, judges whether a JSON object has a row in each member.
	isMap func(head []byte) bool
}

func openList(in *source.Input, format string, opts *Options, kind listKind) (list, error) {
	switch format {
	case "parquet", "arrow":
		file, err := columnar.Open(in, format)
		return &columnarList{file: file, row: -1}, err
	case "json", "jsonl":
		return openJSONList(in, kind)
	}
	return openTextList(in, opts, kind)
}

// eachCell calls visit with each row's value in one column.
func eachCell(l list, column int, visit func(cell) error) error {
	for row := 0; ; row++ {
		err := l.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		var c cell
		if err == nil {
			c, err = l.cell(column)
		}
		if err == nil {
			err = visit(c)
		}
		if err != nil && l.line() > 0 {
			return fmt.Errorf("line %d: %w", l.line(), err)
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", row, err)
		}
	}
}

// columnarList reads one column of Parquet or Arrow.
type columnarList struct {
	file   *columnar.File
	row    int64
	values columnar.Values
}

func (l *columnarList) heading() columns { return columnsOf(l.file) }
func (l *columnarList) line() int64      { return 0 }

func (l *columnarList) next() error {
	l.row++
	if l.row == l.file.Rows {
		return io.EOF
	}
	return nil
}

func (l *columnarList) cell(column int) (cell, error) {
	if l.values == nil {
		l.values = l.file.FieldOf(column).Open()
	}
	value, err := l.values()
	return cell{string(value), true}, err
}
