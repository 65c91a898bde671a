package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// records turns JSON objects into rows. The first good row settles the layout.
type records struct {
	object
	opts *Options

	columns columns
	layout  layout
	strict  bool   // plain numbers were chosen unasked, so a row may not bring more
	spread  string // the list that has a row in each item, if there is one
	answers bool   // the objects are the items of a response
	served  bool   // they are responses, or the items of one

	outer, items []field // of the current object: outside all lists, and what is left of that one
	several      bool    // it has more than one item
	delivered    int     // how many of those have become rows
	input        int     // its number among the inputs of a request, as in a Record
	row          []field
}

func (j *records) pending() bool { return len(j.items) > 0 }

// firstRow makes r from the object just read. rest, unless nil, has the objects that follow.
func (j *records) firstRow(r *Record, rest *scanner) error {
	if j.columns == nil {
		if j.spread = j.findSpread(); j.lacksVector(rest) {
			if i := batchKey(j.fields); i >= 0 {
				r.ID = j.fields[i].text
			}
			return Bad(cmp.Or(failure(j.fields), errors.New("it has no vector, unlike the rows after it")))
		}
	}
	j.outer, j.items = j.outer[:0], nil
	for _, f := range j.fields {
		switch {
		case f.place > 0 && f.list == j.spread && j.spread != "":
			j.items = append(j.items, f)
		case f.place == 0 && (f.name != j.spread || f.flaw != errObjects): //nolint:errorlint // it is never wrapped
			j.outer = append(j.outer, f)
		}
	}
	j.several = j.pending() && j.items[len(j.items)-1].place > 1
	if j.several {
		sortItems(j.items, j.spread)
	}
	if slices.ContainsFunc(j.items, func(f field) bool { return f.chunk > 0 && vectorRank(f.name) > 0 }) {
		j.items = chunksOf(j.items, j.spread)
		j.several = j.items[0].item != j.items[len(j.items)-1].item
	}
	j.delivered, j.input = 0, 0
	if i := findField(j.outer, "object"); j.answers || i >= 0 && j.outer[i].text == "embedding" {
		j.input = inputNumber(j.outer, "") + 1
	}
	return j.nextRow(r)
}

// findSpread returns the list whose items hold the vectors, or "" if the object itself does.
func (j *records) findSpread() string {
	best, bestScore := "", 0
	for _, f := range j.fields {
		score := 0
		switch {
		case slices.Contains(j.opts.VectorColumns, f.name) && f.kind != kindOther:
			score = 3
		case vectorRank(f.name) > 0 && f.kind == kindVector && len(f.values) > 0, f.numeric() && severalVectors.MatchString(f.name),
			f.kind == kindText && hintsAtVector(f.name) && holdsVector(f.name, f.text, j.opts):
			score = 2
		case f.numeric(), f.kind == kindText && vectorRank(f.name) > 1 && text.Unpack(f.text) != nil: // bytes of a type that is yet to be named
			score = 1
		}
		if score > bestScore || score == bestScore && (f.place == 0 || outranked(best, f.list)) {
			best, bestScore = f.list, score
		}
	}
	return best
}

var vectorAhead = regexp.MustCompile(`(?i)"(?:\w+_)?(?:embeddings?|vectors?)"\s*:\s*[\[{"]|"features"\s*:\s*[\[{]`)

// lacksVector reports whether the object is a failed request, or has left out a
// vector that those after it have. It must not settle the layout.
func (j *records) lacksVector(rest *scanner) bool {
	named := j.opts.VectorColumns
	if slices.ContainsFunc(j.fields, func(f field) bool {
		return len(named) == 0 && pathRank(f.name) > 0 || len(named) > 0 && f.name == named[0]
	}) {
		return false
	}
	if batchKey(j.fields) >= 0 && failure(j.fields) != nil {
		return true
	}
	if rest == nil {
		return false
	}
	ahead, _ := rest.r.Peek(rest.r.Size())
	if len(named) == 0 {
		return vectorAhead.Match(ahead)
	}
	key := named[0][strings.LastIndexByte(named[0], '.')+1:]
	return len(named) == 1 && findField(j.fields, named[0]+".values") < 0 && !isDigits(key) && key != "all" &&
		(j.opts.SkipBadRows && !strings.ContainsAny(key, ":,-") && !slices.ContainsFunc(j.fields, func(f field) bool { return strings.EqualFold(f.name, named[0]) }) ||
			strings.Contains(string(ahead), `"`+key+`":`))
}

// nextRow makes r from the outer fields and those of the next item.
func (j *records) nextRow(r *Record) error {
	j.row = j.outer
	if j.pending() {
		n := 1
		for n < len(j.items) && j.items[n].item == j.items[0].item {
			n++
		}
		j.delivered++
		j.row, j.items = append(j.row, j.items[:n]...), j.items[n:]
	}
	r.Values, r.input, r.later = r.Values[:0], j.input, j.delivered > 1
	if j.columns != nil {
		return j.fill(r)
	}
	trial, notes := *j.opts, []string(nil)
	trial.Note = func(remark string) { notes = append(notes, remark) }
	err := j.chooseFields(&trial, r.input > 0)
	if err == nil {
		err = j.fill(r)
	}
	if err != nil {
		j.columns = nil
		return err
	}
	j.opts.Orders = trial.Orders
	for _, remark := range notes {
		j.opts.Note(remark)
	}
	return nil
}

func (j *records) fill(r *Record) error {
	if j.strict && len(j.row) > len(j.columns) {
		return fmt.Errorf("it has %d fields, but the first row has %d; name the vector's with --vector-columns", len(j.row), len(j.columns))
	}
	errID := j.fillID(r)
	for _, i := range j.layout.values {
		f, err := j.field(i)
		if err != nil {
			return Bad(cmp.Or(failure(j.row), err))
		}
		if r.Values, err = j.appendField(r.Values, f, j.columns[i].kind); err != nil {
			return fmt.Errorf("field %s: %w", text.Quote(f.name), badIfMissing(err))
		}
		if len(j.layout.values) == 1 {
			r.stacked = f.stacked
		}
	}
	return cmp.Or(j.fillAttributes(r), errID)
}

func (j *records) appendField(dst []float64, f *field, want kind) ([]float64, error) {
	switch {
	case f.kind == kindText:
		return j.opts.appendVector(dst, f.text, j.opts.numbers())
	case f.flaw != nil:
		return dst, f.flaw
	case f.kind != kindVector:
		return append(dst, f.values...), nil
	case want == kindNumber:
		return dst, errors.New("it is a list, unlike that of the first row")
	}
	start := len(dst)
	dst = append(dst, f.values...)
	indices, size := sparseParts(f.name, func(name string, of kind) int {
		return slices.IndexFunc(j.row, func(f field) bool { return f.name == name && f.kind == of })
	})
	switch {
	case indices < 0 && len(dst) == start:
		return dst, text.ErrEmpty
	case indices < 0:
		return j.applyType(dst, start, f.name)
	case size < 0:
		return expand(dst, start, j.row[indices].values, nil, j.opts)
	}
	return expand(dst, start, j.row[indices].values, j.row[size].values, j.opts)
}

func (j *records) fillID(r *Record) error {
	if j.layout.id < 0 {
		return j.checkNoID()
	}
	f, err := j.field(j.layout.id)
	switch {
	case err != nil:
	case f.null():
		err = Bad(fmt.Errorf("the id %s is null", text.Quote(f.name)))
	case f.kind != kindText && f.kind != kindNumber:
		err = fmt.Errorf("the id %s is neither a string nor a number", text.Quote(f.name))
	}
	if err != nil {
		return fmt.Errorf("%w; --id-column none reads the vectors without ids", err)
	}
	r.ID, r.HasID, r.Origin = f.text, true, j.layout.origin
	if f.kind == kindNumber || f.name == frameKey {
		r.ID, _ = text.Whole(r.ID)
	}
	if j.several && f.place == 0 {
		number := inputNumber(j.row, j.spread+".")
		if number < 0 {
			number = j.delivered - 1
		}
		r.ID += "#" + strconv.Itoa(number)
		j.opts.Note("where one id has several vectors, theirs are that id with #0, #1 and so on")
	}
	return nil
}

// checkNoID refuses an id that the first row, which settled the layout, lacks.
func (j *records) checkNoID() error {
	if j.opts.IDColumn != "" || len(j.row) <= len(j.columns) {
		return nil
	}
	for _, f := range j.row {
		if idRank(f.name) == 0 && !slices.ContainsFunc(j.columns, func(c column) bool { return c.name == f.name }) {
			return fmt.Errorf("it has the field %s, but the first row has no id; --id-column none reads the vectors without ids", text.Quote(f.name))
		}
	}
	return nil
}

// field finds column i in the current row, most often in the same place as in the first.
func (j *records) field(i int) (*field, error) {
	name := j.columns[i].name
	if i >= len(j.row) || j.row[i].name != name {
		i = findField(j.row, name)
	}
	switch {
	case i >= 0:
		return &j.row[i], nil
	case slices.ContainsFunc(j.row, func(f field) bool { return f.null() && strings.HasPrefix(name, f.name+".") }):
		return nil, fmt.Errorf("the object around the field %s is null", text.Quote(name))
	}
	return nil, fmt.Errorf("the field %s is missing", text.Quote(name))
}

func (j *records) chooseFields(opts *Options, answer bool) (err error) {
	j.columns = make(columns, len(j.row))
	j.served = answer || slices.ContainsFunc(j.row, marksResponse)
	inFrame := findField(j.row, frameKey) >= 0
	wrapped := slices.ContainsFunc(j.row, func(f field) bool { return strings.Contains(f.name, ".") && pathRank(f.name) > 0 })
	itemHasID := false
	for i, f := range j.row {
		c := column{name: f.name, named: true, kind: f.kind, idLike: f.name == frameKey, bytes: mayBeValues(text.Unpack(f.text))}
		named := vectorName.MatchString(f.name) || vectorRank(f.name) > 0
		switch {
		case f.kind == kindText && idRank(f.name) != 0 && holdsVector(f.name, f.text, opts), f.numeric():
			c.kind = kindVector
		case named && (f.null() || f.kind == kindVector && (len(f.values) > 0 || f.flaw == nil) || f.kind == kindText && f.text == "" && vectorRank(f.name) > 1):
			c.kind = kindVector // whatever its flaw, which is then reported
		case f.kind == kindVector:
			c.kind = kindOther
		case f.null():
			c.kind = kindNumber // pandas writes NaN as null
		}
		// Numbers deep in an object are not features, though they may be ids.
		if (c.kind == kindNumber || c.kind == kindBoolean) && strings.Contains(f.name, ".") && !inFrame && (f.place == 0 || idRank(f.name) < 0) {
			c.kind = kindOther
		}
		if len(opts.VectorColumns) == 0 && j.isSpare(f) || j.namesResponse(f) || answer && f.name == "index" {
			c.kind = kindOther
		}
		c.surestID = f.place > 0 && idRank(f.name) >= 0 && !itemHasID
		itemHasID = itemHasID || c.surestID
		j.columns[i] = c
	}
	// pandas' keys are the numbers of the rows, whose own ids are better.
	if i := findField(j.row, mapKey); i >= 0 && isDigits(j.row[i].text) {
		itemHasID = itemHasID || slices.ContainsFunc(j.columns, func(c column) bool { return idRank(c.name) == 0 })
	}
	// A batch service numbers its requests, and also has the user's name for each.
	for i, c := range j.columns {
		j.columns[i].surestID = c.surestID || !itemHasID && (c.name == mapKey || slices.Contains(batchKeys, c.name) && wrapped)
	}
	// An attribute may be missing from the first row, or be an object, which is no column.
	if !opts.allAttributes() {
		opts.Attributes = slices.DeleteFunc(slices.Clone(opts.Attributes), func(name string) bool { return findField(j.row, name) < 0 })
	}
	if j.layout, err = j.columns.choose(opts); err == nil {
		j.strict = len(opts.VectorColumns) == 0 && j.columns[j.layout.values[0]].kind != kindVector
	}
	return err
}
