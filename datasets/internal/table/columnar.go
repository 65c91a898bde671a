package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// columnarRows reads vectors from Parquet and Arrow: from columns of lists, of
// text or bytes, or of plain numbers.
type columnarRows struct {
	file    *columnar.File
	opts    *Options
	columns columns
	layout  layout
	read    int64

	id         func() (string, error) // the next row's; nil if there are none
	parts      []appender             // one for each value column, unless they are staged
	nested     columnar.Cursor        // of the vectors, if they are lists of lists
	stage      *stage
	fields     []columnar.Field // those of the attributes
	attributes []columnar.Values
}

// An appender appends the values of a column's next row.
type appender func(dst []float64) ([]float64, error)

// maxCursors is how many columns are read side by side. Each holds a page and a
// dictionary, about 2 MB, so a table with hundreds goes through a stage.
const maxCursors = 16

var columnarKinds = map[columnar.Kind]kind{
	columnar.Real: kindNumber, columnar.Integer: kindNumber, columnar.Boolean: kindBoolean, columnar.List: kindVector,
	columnar.Text: kindText, columnar.Bytes: kindText,
}

func columnsOf(file *columnar.File) (cs columns) {
	for _, c := range file.Columns {
		cs = append(cs, column{
			name: c.Name, named: true, kind: columnarKinds[c.Kind], within: c.Within,
			fractional: c.Kind == columnar.Real, integers: c.Kind == columnar.Integer,
		})
	}
	return cs
}

func openColumnar(in *source.Input, format string, opts *Options) (Reader, error) {
	file, err := columnar.Open(in, format)
	if err != nil || file.Rows == 0 {
		return noRecords{}, err
	}
	p := &columnarRows{file: file, opts: opts, columns: columnsOf(file)}
	for i, c := range p.columns {
		if c.kind == kindText && (i == 0 || hintsAtVector(c.name)) {
			if err := p.judgeText(i); err != nil {
				return nil, p.columns.inColumn(i, err, "")
			}
		}
	}
	if err := p.chooseColumns(); err != nil {
		return nil, err
	}
	p.fields = p.attributeFields()
	for _, field := range p.fields {
		p.attributes = append(p.attributes, field.Open())
	}
	plain := !slices.ContainsFunc(p.layout.values, func(i int) bool { return p.columns[i].kind >= kindVector })
	if plain && len(p.layout.values) > maxCursors {
		p.stage = &stage{file: file, columns: p.layout.values}
		if p.stage.temp, err = source.NewTemp(); err == nil {
			in.Defer(p.stage.temp.Discard)
		}
		return p, err
	}
	for _, i := range p.layout.values {
		p.parts = append(p.parts, p.appender(i))
	}
	if p.nested != nil {
		return &regrouped{from: p, opts: opts}, nil
	}
	return p, nil
}

func (p *columnarRows) chooseColumns() (err error) {
	asked := p.opts.IDColumn
	name, index := p.file.PandasIndex()
	outranked := slices.ContainsFunc(p.columns, func(c column) bool { return idRank(c.name) >= 0 && idRank(c.name) <= idRank(name) })
	if index != nil && (asked == name || asked == "index" || asked == "" && idRank(name) >= 0 && !outranked) {
		p.id, p.opts.IDColumn = index, "none"
		defer func() { p.opts.IDColumn = asked }()
		p.opts.Note("ids from pandas' index " + text.Quote(name))
	}
	if p.layout, err = p.columns.choose(p.opts); err != nil {
		return err
	}
	if p.id != nil && asked == "" {
		p.layout.origin = column{name: name, named: true}.origin()
	}
	for _, i := range append([]int{p.layout.id}, p.layout.values...) {
		switch {
		case i < 0:
		case p.columns[i].kind == kindOther:
			return fmt.Errorf("column %s holds neither numbers nor text", p.columns.label(i))
		case i == p.layout.id:
			p.id = p.file.Cursor(i, 0).Text
		}
	}
	return nil
}

// firstCell returns the first value of a column of text or bytes that is not missing.
func (p *columnarRows) firstCell(i int) (cell []byte, err error) {
	cursor := p.file.Cursor(i, 0)
	defer cursor.Close()
	for range min(p.file.Rows, maxSampleLines) {
		if cell, err = cursor.AppendBytes(nil); err != nil && !errors.Is(err, columnar.ErrNull) || !text.IsMissing(string(cell)) {
			return cell, err
		}
	}
	return nil, nil
}

// judgeText looks at a column of text or bytes, which may hold ids or vectors.
func (p *columnarRows) judgeText(i int) error {
	first, err := p.firstCell(i)
	c := &p.columns[i]
	_, notFloats := p.opts.convert(nil, first)
	const longerThanDigests = 32
	named := vectorRank(c.name) > 0 || hintsAtVector(c.name) && len(first) >= longerThanDigests
	if holdsVector(c.name, string(first), p.opts) || named && p.file.Columns[i].Kind == columnar.Bytes && notFloats == nil {
		c.kind = kindVector
	}
	c.bytes = p.file.Columns[i].Kind == columnar.Bytes && mayBeValues(first) || mayBeValues(text.Unpack(string(first)))
	c.idLike = i == 0 && first != nil && len(first) <= longestGuessedID
	return err
}

func (p *columnarRows) appender(i int) appender {
	cursor := p.file.Cursor(i, 0)
	if kind := p.file.Columns[i].Kind; kind == columnar.Text || kind == columnar.Bytes {
		// Older writers do not mark their text as such.
		first, _ := p.firstCell(i) // reading meets the same error
		raw := kind == columnar.Bytes && !holdsVector("vector", string(first), p.opts)
		var cell []byte
		return func(dst []float64) (_ []float64, err error) {
			switch cell, err = cursor.AppendBytes(cell[:0]); {
			case errors.Is(err, columnar.ErrNull):
				return dst, Bad(err)
			case err != nil:
				return dst, err
			case raw:
				return p.opts.appendBytes(dst, cell)
			}
			return p.opts.appendVector(dst, string(cell), p.opts.numbers())
		}
	}
	indexColumn, sizeColumn := p.columns.sparseParts(i)
	if p.file.Columns[i].Nested && len(p.layout.values) == 1 {
		p.nested = cursor
	}
	if indexColumn < 0 {
		return cursor.AppendNumbers
	}
	indexCursor := p.file.Cursor(indexColumn, 0)
	nextSize := func([]float64) ([]float64, error) { return nil, nil }
	if sizeColumn >= 0 {
		nextSize = p.file.Cursor(sizeColumn, 0).AppendNumbers
	}
	return func(dst []float64) ([]float64, error) {
		start := len(dst)
		indices, errIndices := indexCursor.AppendNumbers(nil)
		size, errSize := nextSize(nil)
		dst, err := cursor.AppendNumbers(dst)
		if err = cmp.Or(err, errIndices, errSize); err != nil {
			return dst, err
		}
		return expand(dst, start, indices, size, p.opts)
	}
}

// Len returns the number of rows that the file claims.
func (p *columnarRows) Len() int64 { return p.file.Rows }

// Read implements Reader. It moves every cursor on, even in a bad row.
func (p *columnarRows) Read(r *Record) (err error) {
	if p.read == p.file.Rows {
		return io.EOF
	}
	p.read++
	r.Values = r.Values[:0]
	var fault error
	if p.stage != nil {
		if r.Values, err = p.stage.appendRow(r.Values); err != nil {
			return err
		}
		if j := slices.IndexFunc(r.Values, math.IsNaN); j >= 0 {
			fault = p.columns.inColumn(p.layout.values[j], errNull, "")
		}
	}
	for j, part := range p.parts {
		start := len(r.Values)
		if r.Values, err = part(r.Values); err == nil && (len(r.Values) == start || slices.ContainsFunc(r.Values[start:], math.IsNaN)) {
			err = errNull
		}
		if err == nil {
			continue
		}
		if err = p.columns.inColumn(p.layout.values[j], badIfMissing(err), ""); !errors.Is(err, ErrBadRow) {
			return err
		}
		fault = cmp.Or(fault, err)
	}
	if p.nested != nil {
		r.stack(p.nested.Inner())
	}
	for j, next := range p.attributes {
		value, err := next()
		if err != nil {
			return p.columns.inColumn(p.fields[j].First, err, "")
		}
		r.addAttribute(cmp.Or(p.fields[j].Name, p.columns.attributeName(p.fields[j].First)), value)
	}
	r.HasID, r.Origin = p.id != nil, p.layout.origin
	if r.HasID {
		if r.ID, err = p.id(); errors.Is(err, columnar.ErrNull) {
			return cmp.Or(fault, Bad(fmt.Errorf("the column %s is null", p.columns.label(p.layout.id))))
		} else if err != nil {
			return p.columns.inColumn(p.layout.id, err, "")
		}
	}
	if fault == nil {
		p.opts.census.add(r.Values)
	}
	return fault
}

var errNull = Bad(errors.New("a value is null, missing or NaN"))
