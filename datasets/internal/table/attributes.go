package table

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/text"
)

// An Attribute is a row's value in a column that is neither its vector nor its id.
type Attribute struct {
	Name  string
	Value json.RawMessage // never null: a missing value is left out
}

// allAttributes reports whether all columns but those of the vector and the id are asked for.
func (o *Options) allAttributes() bool { return slices.Equal(o.Attributes, []string{"all"}) }

func (r *Record) addAttribute(name string, value json.RawMessage) {
	if value != nil && string(value) != "null" {
		r.Attributes = append(r.Attributes, Attribute{name, value})
	}
}

// attributeName returns a column's name, or its number if it has none.
func (cs columns) attributeName(i int) string {
	if cs[i].name == "" {
		return fmt.Sprint(i + 1)
	}
	return cs[i].name
}

func jsonString(s string) json.RawMessage {
	value, _ := json.Marshal(s) // no string fails
	return value
}

// cellValue types a cell of a text table by what its column holds.
func (d *delimited) cellValue(j int) json.RawMessage {
	cell, kind := d.cells[j], d.columns[j].kind
	switch {
	case cell == "", d.copyText && cell == `\N`, kind != kindText && text.IsMissing(cell):
		return nil
	case kind == kindBoolean && classify(cell, d.opts) == classBoolean:
		return json.RawMessage(strings.ToLower(strings.TrimSpace(cell)))
	case kind == kindNumber && classify(cell, d.opts) == classNumber && !strings.Contains(cell, ",") && json.Valid([]byte(cell)):
		return json.RawMessage(cell)
	}
	return textValue(d.idCell(j))
}

// textValue returns a string, or the list or object that it spells in JSON or as Python prints a list.
func textValue(cell string) json.RawMessage {
	spelled := cell
	if strings.HasPrefix(cell, "['") && !strings.Contains(cell, `"`) {
		spelled = strings.ReplaceAll(cell, "'", `"`)
	}
	if strings.IndexAny(cell, "[{") == 0 && json.Valid([]byte(spelled)) {
		return json.RawMessage(spelled)
	}
	return jsonString(cell)
}

// attributeReader returns what reads the next row's value of a column.
func (p *columnarRows) attributeReader(i int) (func() (json.RawMessage, error), error) {
	kind := p.file.Columns[i].Kind
	if kind == columnar.Other {
		return nil, fmt.Errorf("column %s holds neither numbers nor text", p.columns.label(i))
	}
	cursor := p.file.Cursor(i, 0)
	return func() (json.RawMessage, error) {
		if kind == columnar.List {
			values, err := cursor.AppendNumbers(nil)
			if values = slices.DeleteFunc(values, math.IsNaN); err != nil || len(values) == 0 {
				return nil, err
			}
			return json.Marshal(values)
		}
		value, err := cursor.Text()
		switch {
		case errors.Is(err, columnar.ErrNull):
			return nil, nil
		case err != nil:
			return nil, err
		case kind == columnar.Text || kind == columnar.Bytes:
			return jsonString(value), nil
		case kind == columnar.Boolean:
			return json.Marshal(value == "1")
		case !json.Valid([]byte(value)): // NaN
			return nil, nil
		}
		return json.RawMessage(value), nil
	}, nil
}

// A tape keeps what a scanner reads, so that a value can be had as it is spelled.
type tape struct {
	from io.Reader
	data []byte
	open int // the values that are being read, one within another
}

func (t *tape) Read(p []byte) (int, error) {
	n, err := t.from.Read(p)
	t.data = append(t.data, p[:n]...)
	return n, err
}

// spelling returns the bytes that read consumes.
func (s *scanner) spelling(read func() error) ([]byte, error) {
	if s.tape == nil {
		s.tape = &tape{from: s.r}
		s.r = bufio.NewReaderSize(s.tape, s.r.Size())
	}
	if _, err := s.next(); err != nil {
		return nil, err
	}
	t := s.tape
	if t.open == 0 {
		t.data = t.data[len(t.data)-s.r.Buffered():]
	}
	start := len(t.data) - s.r.Buffered()
	t.open++
	err := read()
	t.open--
	return t.data[start : len(t.data)-s.r.Buffered()], err
}

// A member is a value at any depth of an object, as it is spelled.
type member struct {
	item
	name  string
	value []byte
}

// fillAttributes gives r the members that are asked for. All of them are the outermost
// that hold neither the vector nor the id.
func (j *records) fillAttributes(r *Record) error {
	place := j.row[len(j.row)-1].place
	var outer string
	for _, m := range slices.Backward(j.members) { // which meets an object before its members
		wanted := slices.Contains(j.opts.Attributes, m.name)
		if j.opts.allAttributes() {
			wanted = !j.holdsLayout(m.name) && (outer == "" || m.name != outer && !strings.HasPrefix(m.name, outer+"."))
		}
		if !wanted || m.place != 0 && (m.list != j.spread || m.place != place) {
			continue
		}
		outer = m.name
		if string(m.value) == "NaN" {
			continue
		}
		if !json.Valid(m.value) {
			return fmt.Errorf("field %s is not valid JSON, as NaN within a list is not", text.Quote(m.name))
		}
		r.addAttribute(m.name, slices.Clone(m.value))
	}
	slices.Reverse(r.Attributes)
	return nil
}

// holdsLayout reports whether a member is the id or part of the vector, or has one within it.
func (j *records) holdsLayout(name string) bool {
	holds := func(i int) bool {
		rest, ok := strings.CutPrefix(j.columns[i].name, name)
		return ok && (rest == "" || rest[0] == '.')
	}
	return slices.ContainsFunc(j.layout.values, holds) || j.layout.id >= 0 && holds(j.layout.id)
}
