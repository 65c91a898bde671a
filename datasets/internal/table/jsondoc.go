package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// document is a JSON object that has its rows in one field and perhaps their
// ids in another, such as {"ids": [...], "embeddings": [[...], ...]}.
type document struct {
	rows  *scanner
	ids   *scanner // nil if there are none
	first bool
}

// maxListed bounds the fields that a survey remembers.
const maxListed = 1024

// openDocument returns nil if the file is better read as one record or a series of them.
func openDocument(again func() *source.Input, opts *Options) (*document, error) {
	s, err := newScanner(again(), opts)
	if err != nil {
		return nil, err
	}
	if c, _ := s.peek(); c != '{' {
		return nil, nil
	}
	var tables, lists []string
	err = s.arrays("", func(name string) error {
		if s.holdsRows() {
			tables = append(tables[:min(len(tables), maxListed)], name)
		} else {
			lists = append(lists[:min(len(lists), maxListed)], name)
		}
		return s.skip()
	})
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", s.line, err)
	}
	if _, err := s.peek(); !errors.Is(err, io.EOF) {
		return nil, err
	}
	name, err := pickTable(tables, lists, opts)
	if err != nil || name == "" {
		return nil, err
	}
	d := &document{first: true}
	if d.rows, err = seekArray(again(), name, opts); err != nil {
		return nil, err
	}
	remark := "rows from the field " + text.Quote(name)
	if i := slices.IndexFunc(lists, func(list string) bool { return list == opts.IDColumn || opts.IDColumn == "" && idRank(list) == 0 }); i >= 0 {
		d.ids, err = seekArray(again(), lists[i], opts)
		remark += "; ids from the field " + text.Quote(lists[i])
	}
	opts.Note(remark)
	return d, err
}

// pickTable chooses among the arrays of rows; lists are the other arrays.
func pickTable(tables, lists []string, opts *Options) (string, error) {
	named := slices.DeleteFunc(slices.Clone(tables), func(name string) bool { return !vectorName.MatchString(name) && name != "data" })
	isVector := func(name string) bool {
		return vectorName.MatchString(name) || slices.Contains(opts.VectorColumns, name)
	}
	switch {
	case slices.Contains(tables, opts.Array):
		return opts.Array, nil
	case opts.Array != "":
		return "", fmt.Errorf("it has no array of rows called %q; --array must name one of %.200q", opts.Array, strings.Join(tables, ", "))
	case slices.Contains(lists, "columns") && slices.Contains(tables, "data"):
		return "", errors.New(`it is a table whose columns may include ids; save it with orient="records", or pass --array data to use them all`)
	case len(tables) == 0 || slices.ContainsFunc(lists, isVector):
		return "", nil
	case len(tables) == 1:
		return tables[0], nil
	case len(named) == 1:
		return named[0], nil
	}
	return "", fmt.Errorf("it holds several arrays of rows; pick one with --array: %.200q", strings.Join(tables, ", "))
}

// arrays calls visit at each array in the object that comes next. It must consume the array.
func (s *scanner) arrays(prefix string, visit func(name string) error) error {
	return s.members(func(key string) error {
		s.budget = math.MaxInt64
		c, err := s.next()
		switch {
		case err != nil:
			return err
		case len(prefix)+len(key) > maxListed:
		case c == '{':
			return s.arrays(prefix+key+".", visit)
		case c == '[':
			return visit(prefix + key)
		}
		return s.skip()
	})
}

// seekArray returns a scanner just inside the named array.
func seekArray(in *source.Input, name string, opts *Options) (*scanner, error) {
	s, err := newScanner(in, opts)
	if err != nil {
		return nil, err
	}
	arrived := errors.New("arrived")
	if _, err = s.next(); err == nil {
		err = s.arrays("", func(found string) error {
			if found == name {
				return arrived
			}
			return s.skip()
		})
	}
	if !errors.Is(err, arrived) {
		return nil, errors.Join(err, errors.New("the file changed while it was read"))
	}
	return s, s.enter()
}

// addID gives r the next id or, if end is io.EOF, makes sure that none is left.
func (d *document) addID(r *Record, end error) error {
	if d.ids == nil {
		return end
	}
	d.ids.budget = text.MaxLine
	more, err := d.ids.more(']', d.first)
	switch d.first = false; {
	case err != nil:
		return err
	case more != (end == nil):
		return errors.New("the numbers of ids and of vectors differ; --id-column none reads the vectors without ids")
	case !more:
		return end
	}
	if c, _ := d.ids.next(); c == '"' {
		r.ID, err = d.ids.string()
	} else if _, err = d.ids.literal(); string(d.ids.token) == "null" {
		err = errors.New("its id is null")
	} else {
		r.ID = string(d.ids.token)
	}
	r.HasID = true
	return err
}
