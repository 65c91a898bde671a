package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// jsonRows reads rows that are arrays of numbers or objects. They follow each
// other, as in JSON Lines, or are the items of an array.
type jsonRows struct {
	opts    *Options
	s       *scanner
	inArray bool
	first   bool      // no item of that array has been read
	doc     *document // the object around that array, if there is one

	columns columns
	layout  layout
	strict  bool // plain numbers were chosen unasked, so a row may not bring more
	fields  []field
	values  []float64
}

// field is a member of a row's object. Those of inner objects have dotted names.
type field struct {
	name   string
	kind   kind
	text   string
	values []float64
	flaw   error // why it is no vector
}

// nextRecord marks JSON Lines: no single document has two objects side by side.
var nextRecord = regexp.MustCompile(`\}[ \t\r]*\n\s*\{`)

func openJSON(in *source.Input, format string, opts *Options) (_ Reader, err error) {
	j := &jsonRows{opts: opts}
	head, _ := in.Peek(in.Size())
	bracket := bytes.IndexAny(head, "[{")
	if bracket >= 0 && head[bracket] == '{' && (format == "json" || opts.Array != "") && !nextRecord.Match(head) {
		again, err := fromStart(in)
		if err != nil {
			return nil, err
		}
		if j.doc, err = openDocument(again, opts); err != nil {
			return nil, err
		}
		if j.doc != nil {
			j.s, j.inArray, j.first = j.doc.rows, true, true
			return j, nil
		}
		in = again()
	}
	j.s, err = newScanner(in, opts)
	return j, err
}

// Read implements Reader.
func (j *jsonRows) Read(r *Record) error {
	j.s.budget = text.MaxLine
	c, err := j.findRow()
	r.Line, r.Values, r.HasID = j.s.line, r.Values[:0], false
	switch {
	case err != nil:
	case c == '[' && j.columns == nil:
		var flaw error
		if err = j.s.numbers(&r.Values, &flaw); err == nil {
			err = flaw
		}
	case c == '{':
		err = j.readObject(r)
	default:
		err = j.s.unexpected("an array of numbers or an object like those before it")
	}
	if j.doc != nil && (err == nil || errors.Is(err, io.EOF)) {
		err = j.doc.addID(r, err)
	}
	if j.s.repaired {
		j.opts.Note(noteCodePage)
		j.s.repaired = false
	}
	return err
}

// findRow returns the first byte of the next row, or io.EOF.
func (j *jsonRows) findRow() (byte, error) {
	for {
		if j.inArray {
			more, err := j.s.more(']', j.first)
			switch j.first, j.inArray = false, more; {
			case err != nil:
				return 0, err
			case more:
				return j.s.next()
			case j.doc != nil:
				return 0, io.EOF
			}
		}
		c, err := j.s.peek()
		if head, _ := j.s.r.Peek(2); err != nil || !j.s.holdsRows() && (j.s.line > 1 || string(head) != "[]") {
			return c, err
		}
		j.inArray, j.first = true, true
		if err := j.s.enter(); err != nil {
			return 0, err
		}
	}
}

func (j *jsonRows) readObject(r *Record) error {
	j.fields, j.values = j.fields[:0], j.values[:0]
	if err := j.readFields(""); err != nil {
		return err
	}
	if j.columns == nil {
		if err := j.chooseFields(); err != nil {
			return err
		}
	}
	if j.strict && len(j.fields) > len(j.columns) {
		return fmt.Errorf("it has %d fields, but the first row has %d; name the vector's with --vector-columns", len(j.fields), len(j.columns))
	}
	for _, i := range j.layout.values {
		f, err := j.field(i)
		switch {
		case err != nil:
			return err
		case f.kind == kindText:
			r.Values, err = j.opts.numbers().AppendList(r.Values, f.text)
		default:
			r.Values, err = append(r.Values, f.values...), f.flaw
		}
		if err != nil {
			return fmt.Errorf("field %s: %w", text.Quote(f.name), err)
		}
	}
	if j.layout.id < 0 {
		return j.checkNoID()
	}
	f, err := j.field(j.layout.id)
	if err == nil && f.kind != kindText && f.kind != kindNumber {
		err = fmt.Errorf("the id %s is neither a string nor a number", text.Quote(f.name))
	}
	if err != nil {
		return fmt.Errorf("%w; --id-column none reads the vectors without ids", err)
	}
	r.ID, r.HasID = f.text, true
	return nil
}

// checkNoID refuses an id that the first row, which settled the layout, lacks.
func (j *jsonRows) checkNoID() error {
	if j.opts.IDColumn != "" || len(j.fields) <= len(j.columns) {
		return nil
	}
	for _, f := range j.fields {
		if idRank(f.name) == 0 && !slices.ContainsFunc(j.columns, func(c column) bool { return c.name == f.name }) {
			return fmt.Errorf("it has the field %s, but the first row has no id; --id-column none reads the vectors without ids", text.Quote(f.name))
		}
	}
	return nil
}

// field finds column i in the current row, most often in the same place as in the first.
func (j *jsonRows) field(i int) (*field, error) {
	name := j.columns[i].name
	if i >= len(j.fields) || j.fields[i].name != name {
		if i = slices.IndexFunc(j.fields, func(f field) bool { return f.name == name }); i < 0 {
			return nil, fmt.Errorf("the field %s is missing", text.Quote(name))
		}
	}
	return &j.fields[i], nil
}

func (j *jsonRows) readFields(prefix string) error {
	return j.s.members(func(key string) error {
		f, start := field{name: prefix + key}, len(j.values)
		c, err := j.s.next()
		if err == nil {
			err = j.s.spend(len(prefix))
		}
		switch {
		case err != nil:
		case len(j.fields) > array.MaxDim:
			err = fmt.Errorf("it has more fields than the limit of %d", array.MaxDim)
		case c == '{':
			return j.readFields(f.name + ".")
		case c == '[':
			f.kind, err = kindVector, j.s.numbers(&j.values, &f.flaw)
		case c == '"':
			f.kind = kindText
			f.text, err = j.s.string()
		default:
			var v float64
			v, err = j.s.literal()
			j.values, f.text = append(j.values, v), string(j.s.token)
			switch f.kind = kindNumber; f.text {
			case "null":
				f.kind, f.flaw = kindOther, errors.New("it is null")
			case "true", "false":
				f.kind = kindBoolean
			}
		}
		f.values = j.values[start:]
		j.fields = append(j.fields, f)
		return err
	})
}

// chooseFields settles the layout by the first row.
func (j *jsonRows) chooseFields() (err error) {
	j.columns = make(columns, len(j.fields))
	for i, f := range j.fields {
		c := column{name: f.name, named: true, kind: f.kind}
		switch {
		case f.kind == kindText && classify(f.text, j.opts) == classList:
			c.kind = kindVector
		case vectorName.MatchString(f.name) && (f.kind == kindVector && len(f.values) > 0 || f.kind == kindOther):
			c.kind = kindVector // whatever its flaw, which is then reported
		case f.kind == kindVector && (f.flaw != nil || len(f.values) == 0):
			c.kind = kindOther
		case f.kind == kindOther:
			c.kind = kindNumber // pandas writes NaN as null
		}
		// Numbers deep in an object are not features: pandas' default layout would pass for one vector.
		if (c.kind == kindNumber || c.kind == kindBoolean) && strings.Contains(f.name, ".") {
			c.kind = kindOther
		}
		j.columns[i] = c
	}
	if j.layout, err = j.columns.choose(j.opts); err == nil {
		j.strict = len(j.opts.VectorColumns) == 0 && j.columns[j.layout.values[0]].kind != kindVector
	}
	return err
}
