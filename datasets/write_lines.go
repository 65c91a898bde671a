package datasets

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// A line of text output is put together field by field. A field is a cell in
// CSV and TSV, and a member of an object in JSON Lines.

func (o *output) isJSON() bool { return o.format == "jsonl" }

func (o *output) delimiter() byte {
	if o.format == "tsv" {
		return '\t'
	}
	return ','
}

// heading writes the names of the output's own columns and then those of attributes. JSON Lines has none.
func (o *output) heading(own, attributes []string) {
	if o.isJSON() {
		return
	}
	o.line = append(o.line, strings.Join(own, string(o.delimiter()))...)
	for _, name := range attributes {
		o.line = appendCSV(append(o.line, o.delimiter()), freeName(name, own))
	}
	o.endLine()
}

// field starts a field, whose name needs no escapes.
func (o *output) field(name string) {
	switch {
	case len(o.line) == 0 && o.isJSON():
		o.line = append(o.line, '{')
	case len(o.line) > 0 && o.line[len(o.line)-1] != '{':
		o.line = append(o.line, o.delimiter())
	}
	if o.isJSON() {
		o.line = append(append(append(o.line, '"'), name...), `":`...)
	}
}

func (o *output) integer(name string, n int64) {
	o.field(name)
	o.line = strconv.AppendInt(o.line, n, 10)
}

// id adds a row number as a number, and in JSON a user's id as a string, which no reader rounds.
func (o *output) id(name string, id ID) {
	o.field(name)
	switch {
	case !id.Given:
		o.line = strconv.AppendInt(o.line, id.Row, 10)
	case o.isJSON():
		o.line = text.AppendJSON(o.line, id.Text)
	default:
		o.line = appendCSV(o.line, id.Text)
	}
}

func appendFloats(dst []byte, values []float32, delimiter byte) []byte {
	for j, v := range values {
		if j > 0 {
			dst = append(dst, delimiter)
		}
		dst = strconv.AppendFloat(dst, float64(v), 'g', -1, 32)
	}
	return dst
}

// cells adds one for each of the named attributes.
func (o *output) cells(object json.RawMessage, names []string) {
	for _, value := range attributeValues(object, names) {
		o.field("")
		cell := cellText(value)
		// JSON's quotes keep a string of digits text.
		if strings.IndexAny(string(value), `"[{`) == 0 && !isInteger(cell) {
			o.line = appendCSV(o.line, cell)
		} else {
			o.line = append(o.line, value...)
		}
	}
}

// mark adds punctuation that only JSON has.
func (o *output) mark(c byte) {
	if o.isJSON() {
		o.line = append(o.line, c)
	}
}

func (o *output) endLine() {
	o.mark('}')
	o.line = append(o.line, '\n')
	_, _ = o.Write(o.line)
	o.line = o.line[:0]
}

// appendCSV appends a cell. Text is always quoted, and an
// apostrophe keeps a spreadsheet from running it as a formula.
func appendCSV(dst []byte, s string) []byte {
	if isInteger(s) {
		return append(dst, s...)
	}
	dst = append(dst, '"')
	if text.IsFormula(s) {
		dst = append(dst, '\'')
	}
	return append(append(dst, strings.ReplaceAll(s, `"`, `""`)...), '"')
}

func isInteger(s string) bool {
	_, is := canonicalInteger(s)
	return is
}
