package table

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// ReadIDs calls add with each id of a list, or of the id column of a table.
func ReadIDs(in *source.Input, format string, opts *Options, add func(string) error) error {
	switch format {
	case "parquet", "arrow":
		return columnarIDs(in, format, opts, add)
	case "json", "jsonl":
		return jsonIDs(in, opts, add)
	}
	var err error
	d := &delimited{opts: opts, lines: openLines(in, opts), delimiter: opts.Delimiter}
	if err = d.readIDs(in.Format, add); errors.Is(err, io.EOF) {
		return nil
	}
	return fmt.Errorf("line %d: %w", d.lineNumber(-1), err)
}

// pickID returns the column that a list of ids is taken from.
func (cs columns) pickID(opts *Options) (int, error) {
	found := []int{cs.findID(make([]bool, len(cs)))}
	var err error
	if opts.IDColumn != "" && opts.IDColumn != "none" && len(cs) > 1 {
		found, err = cs.resolve("--id-column", []string{opts.IDColumn})
	} else if len(cs) == 1 || len(cs) == 2 && cs[0].name == "" && cs[1].name == "0" { // a pandas series comes after its index
		found[0] = len(cs) - 1
	}
	switch {
	case err != nil:
		return 0, err
	case len(found) > 1 || found[0] < 0 || cs[found[0]].kind != kindText && cs[found[0]].kind != kindNumber:
		return 0, fmt.Errorf("it has %s; --id-column must name one that holds ids", cs.list(cs.all()))
	case len(cs) > 1:
		opts.Note("ids from " + cs.list(found))
	}
	return found[0], nil
}

func columnarIDs(in *source.Input, format string, opts *Options, add func(string) error) error {
	file, err := columnar.Open(in, format)
	if err != nil {
		return err
	}
	column, err := columnsOf(file).pickID(opts)
	if err != nil {
		return err
	}
	cursor := file.Cursor(column, 0)
	defer cursor.Close()
	for row := range file.Rows {
		id, err := cursor.Text()
		if err == nil {
			err = add(id)
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", row, err)
		}
	}
	return nil
}

var listOfIDs = regexp.MustCompile(`^\{\s*"ids"\s*:\s*\[`)

// jsonIDs reads an array of ids or of objects, perhaps in a first field called ids, or a series of objects.
func jsonIDs(in *source.Input, opts *Options, add func(string) error) error {
	s := newScanner(in)
	var o object
	var name *string
	item := func() error {
		s.budget = text.MaxLine
		if c, _ := s.next(); c != '{' {
			id, err := s.scalar()
			if err != nil {
				return err
			}
			return add(id)
		}
		o.reset()
		if err := o.readMembers(s, "", item{}); err != nil {
			return err
		}
		if name == nil {
			var cs columns
			for _, f := range o.fields {
				cs = append(cs, column{name: f.name, named: true, kind: f.kind, surestID: f.name == "custom_id"})
			}
			i, err := cs.pickID(opts)
			if err != nil {
				return err
			}
			name = &cs[i].name
		}
		i := findField(o.fields, *name)
		if i < 0 || o.fields[i].kind != kindText && o.fields[i].kind != kindNumber {
			return fmt.Errorf("the id %s is missing, or neither a string nor a number", text.Quote(*name))
		}
		return add(o.fields[i].text)
	}
	for {
		c, err := s.peek()
		switch head, _ := s.r.Peek(64); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case c == '[':
			err = s.each(']', item)
		case listOfIDs.Match(head):
			err = s.members(func(key string) error {
				if c, _ := s.next(); key != "ids" || c != '[' {
					return s.skip()
				}
				return s.each(']', item)
			})
		default:
			err = item()
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", s.line, err)
		}
	}
}

// readIDs reads text to its io.EOF. Only in a .csv or .tsv file, or if a
// column is asked for, is a line more than an id.
func (d *delimited) readIDs(extension string, add func(string) error) error {
	first, err := d.peekLine(0)
	for i := 1; err == nil && strings.TrimSpace(first) == "" && i < maxSampleLines; i++ {
		first, err = d.peekLine(i)
	}
	if len(first) == 5 && strings.EqualFold(first[:4], "sep=") {
		d.ahead, d.delimiter = d.ahead[1:], first[4]
	}
	switch table := extension == "csv" || d.opts.IDColumn != "" && d.opts.IDColumn != "none"; {
	case d.delimiter != 0:
	case extension == "tsv" || table && strings.Contains(first, "\t"):
		d.delimiter = '\t'
	case table && strings.Count(first, ";") > strings.Count(first, ","):
		d.delimiter = ';'
	case table:
		d.delimiter = ','
	default:
		return d.readIDLines(add)
	}
	if d.delimiter == '\t' {
		d.surveyQuotes()
		// In a single column, a quote may open a cell of several lines only by chance.
		d.quoting.never = d.quoting.never || d.quoting.tabs == 0 && !strings.HasPrefix(first, `"`)
	}
	var r Record
	if err := d.nextCells(&r); err != nil {
		return err
	}
	for d.cells[len(d.cells)-1] == "" { // nextCells has seen one that is not
		d.cells = d.cells[:len(d.cells)-1]
	}
	telling := func(name string) bool {
		rank := idRank(name)
		return rank >= 0 && (rank < 3 || len(d.cells) > 1) || len(d.cells) > 1 && (labelName.MatchString(name) || name == d.opts.IDColumn && !isDigits(name))
	}
	cs := make(columns, len(d.cells))
	headed := d.opts.Header == "yes" || d.opts.Header == "" && (slices.ContainsFunc(d.cells, telling) && !strings.ContainsAny(d.cells[0], "0123456789") || d.cells[0] == d.opts.IDColumn && !isDigits(d.cells[0]))
	for j := range cs {
		if cs[j].kind = kindText; headed {
			cs[j].name, cs[j].named = d.cells[j], true
		}
	}
	j, err := cs.pickID(d.opts)
	if err != nil {
		return err
	}
	if d.findBareIDs(j, len(cs)); headed {
		err = d.nextCells(&r)
	}
	for ; err == nil; err = d.nextCells(&r) {
		if len(d.cells) <= j || slices.ContainsFunc(d.cells[min(len(cs), len(d.cells)):], func(cell string) bool { return cell != "" }) {
			return fmt.Errorf("it has %d cells, but the first row has %d", len(d.cells), len(cs))
		}
		if err := add(d.idCell(j)); err != nil {
			return err
		}
	}
	return err
}

func (d *delimited) readIDLines(add func(string) error) error {
	for {
		line, err := d.nextLine()
		if id := strings.Trim(line, " \t"); err == nil && id != "" {
			err = add(id)
		}
		if err != nil {
			return err
		}
	}
}
