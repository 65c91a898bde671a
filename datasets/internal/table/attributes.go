package table

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/text"
)

// An Attribute is a row's value in a column that is neither its vector nor its id.
type Attribute struct {
	Name  string
	Value json.RawMessage // null only where a file of JSON has that: a missing value is left out
}

// allAttributes reports whether all columns but those of the vector and the id are asked for.
func (o *Options) allAttributes() bool { return slices.Equal(o.Attributes, []string{"all"}) }

func (r *Record) addAttribute(name string, value json.RawMessage) {
	if value != nil && string(value) != "null" {
		r.Attributes = append(r.Attributes, Attribute{name, value})
	}
}

// addSpelled adds a value as a file of JSON has it.
func (r *Record) addSpelled(name string, value []byte) error {
	var compact bytes.Buffer
	if err := json.Compact(&compact, withoutNaN(value)); err != nil {
		return fmt.Errorf("field %s is not valid JSON: %w", text.Quote(name), err)
	}
	if string(value) == "null" { // unlike NaN, which stands for a missing value
		r.Attributes = append(r.Attributes, Attribute{name, compact.Bytes()})
	}
	r.addAttribute(name, compact.Bytes())
	return nil
}

// attributeName returns a column's name, or its number if it has none.
func (cs columns) attributeName(i int) string {
	if cs[i].name == "" {
		return fmt.Sprint(i + 1)
	}
	return cs[i].name
}

// spelledLikeText starts a number that would lose something as one, such as 00123 or a telephone number.
var spelledLikeText = regexp.MustCompile(`^(?:0\d|\+\d+$)`)

// cellValue types a cell of a text table by what its column holds.
func (d *delimited) cellValue(j int) json.RawMessage {
	cell, c := d.row.Cells[j], d.columns[j]
	switch {
	case d.quotedAsText(j):
		return textValue(text.Unguard(d.textCell(j)))
	case cell == "", d.copyText && cell == `\N`, c.kind != kindText && text.IsMissing(cell):
		return nil
	case c.kind == kindBoolean && classify(cell, d.opts) == classBoolean:
		return json.RawMessage(strings.ToLower(strings.TrimSpace(cell)))
	case c.kind == kindText || c.textual || spelledLikeText.MatchString(cell) || classify(cell, d.opts) != classNumber:
		return textValue(text.Unguard(d.textCell(j)))
	case isDigits(strings.TrimPrefix(cell, "-")) && json.Valid([]byte(cell)): // with all its digits
		return json.RawMessage(cell)
	}
	numbers := *d.numbers // whose mark only the vectors may settle
	v, err := numbers.Parse(cell)
	if err != nil || math.IsInf(v, 0) {
		return text.AppendJSON(nil, cell)
	}
	value, _ := json.Marshal(v)
	return value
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
	return text.AppendJSON(nil, cell)
}

// attributeFields returns the outermost fields that are asked for, in the order of the columns.
func (p *columnarRows) attributeFields() (fields []columnar.Field) {
	wanted := make([]bool, len(p.columns))
	for _, i := range p.layout.attributes {
		wanted[i] = true
	}
	for _, field := range slices.Backward(p.file.Fields) { // which meets a struct before its members
		leaves := wanted[field.First:field.End]
		named := p.opts.allAttributes() || findFold(p.opts.Attributes, field.Name) >= 0 || p.file.FieldOf(field.First).Name == field.Name
		if named && !slices.Contains(leaves, false) {
			fields = append(fields, field)
			clear(leaves)
		}
	}
	slices.Reverse(fields)
	return fields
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

var stringOrNaN = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// withoutNaN replaces by null the numbers that Python writes and JSON lacks.
func withoutNaN(value []byte) []byte {
	if len(value) > 0 && value[0] == '"' || !bytes.ContainsAny(value, "NI") {
		return value
	}
	return stringOrNaN.ReplaceAllFunc(value, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return []byte("null")
	})
}

// fillAttributes gives r the members that are asked for. All of them are the outermost
// that hold neither the vector nor the id.
func (j *records) fillAttributes(r *Record) error {
	if !j.spelled {
		return nil
	}
	current := j.row[len(j.row)-1].item
	var outer string
	for _, m := range slices.Backward(j.members) { // which meets an object before its members
		wanted := findFold(j.opts.Attributes, m.name) >= 0
		if j.opts.allAttributes() {
			wanted = !j.holdsLayout(m.name) && (outer == "" || m.name != outer && !strings.HasPrefix(m.name, outer+"."))
		}
		if !wanted || m.place != 0 && m.item != current {
			continue
		}
		outer = m.name
		if err := r.addSpelled(m.name, m.value); err != nil {
			return err
		}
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
	return slices.ContainsFunc(j.layout.used, holds)
}
