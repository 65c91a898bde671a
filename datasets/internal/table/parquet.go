package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
)

// parquetRows reads vectors from list columns, text columns or plain numeric ones.
type parquetRows struct {
	file    *columnar.File
	opts    *Options
	columns columns
	layout  layout
	read    int64

	id      *columnar.Cursor
	cursors []*columnar.Cursor // one for each value column, unless they are staged
	stage   *stage
}

// maxCursors is how many columns are read side by side. Each holds a page and a
// dictionary, about 2 MB, so a table with hundreds goes through a stage.
const maxCursors = 16

var parquetKinds = map[columnar.Kind]kind{
	columnar.Real: kindNumber, columnar.Integer: kindNumber, columnar.Boolean: kindBoolean, columnar.List: kindVector, columnar.Text: kindText,
}

func openParquet(in *source.Input, opts *Options) (Reader, error) {
	file, err := columnar.Open(in)
	if err != nil || file.Rows == 0 {
		return noRecords{}, err
	}
	p := &parquetRows{file: file, opts: opts}
	for i, c := range file.Columns {
		p.columns = append(p.columns, column{
			name: c.Name, named: true, kind: parquetKinds[c.Kind], fractional: c.Kind == columnar.Real, integers: c.Kind == columnar.Integer,
		})
		if c.Kind == columnar.Text && (i == 0 || vectorName.MatchString(c.Name)) {
			p.judgeText(i)
		}
	}
	if p.layout, err = p.columns.choose(opts); err != nil {
		return nil, err
	}
	for _, i := range append([]int{p.layout.id}, p.layout.values...) {
		if i >= 0 && p.columns[i].kind == kindOther {
			return nil, fmt.Errorf("column %s holds neither numbers nor text", p.columns.label(i))
		}
	}
	if p.layout.id >= 0 {
		p.id = file.Cursor(p.layout.id, 0)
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
		p.cursors = append(p.cursors, file.Cursor(i, 0))
	}
	return p, nil
}

// judgeText looks at the first value of a text column, which may be an id or a printed vector.
func (p *parquetRows) judgeText(i int) {
	cursor := p.file.Cursor(i, 0)
	defer cursor.Close()
	first, err := cursor.Text()
	if classify(first, p.opts) == classList {
		p.columns[i].kind = kindVector
	}
	p.columns[i].idLike = i == 0 && err == nil && len(first) <= longestGuessedID
}

// Len returns the number of rows that the footer claims.
func (p *parquetRows) Len() int64 { return p.file.Rows }

// Read implements Reader.
func (p *parquetRows) Read(r *Record) (err error) {
	if p.read == p.file.Rows {
		return io.EOF
	}
	p.read++
	r.Values = r.Values[:0]
	if p.stage != nil {
		if r.Values, err = p.stage.appendRow(r.Values); err != nil {
			return err
		}
		if j := slices.IndexFunc(r.Values, math.IsNaN); j >= 0 {
			return p.columns.inColumn(p.layout.values[j], errNull, "")
		}
	}
	for j, cursor := range p.cursors {
		i, start := p.layout.values[j], len(r.Values)
		if p.file.Columns[i].Kind != columnar.Text {
			r.Values, err = cursor.AppendNumbers(r.Values)
		} else if cell, textErr := cursor.Text(); textErr != nil {
			return textErr
		} else {
			r.Values, err = p.opts.numbers().AppendList(r.Values, cell)
		}
		if err == nil && slices.ContainsFunc(r.Values[start:], math.IsNaN) {
			err = errNull
		}
		if err != nil {
			return p.columns.inColumn(i, err, "")
		}
	}
	if r.HasID = p.id != nil; r.HasID {
		r.ID, err = p.id.Text()
	}
	return err
}

var errNull = errors.New("a value is null, missing or NaN")

// stage turns plain columns into rows in bounded memory. It copies a row group
// to a temporary file one column after another, and reads blocks of rows back.
type stage struct {
	file    *columnar.File
	columns []int
	temp    *source.Temp

	group      int   // the next row group
	rows, next int64 // in the staged group, and the first that is not yet in block
	block      []float64
	height, at int // rows in block, and the next to deliver
}

// stageBlock is the number of values that are read back at once.
const stageBlock = 1 << 20

func (s *stage) appendRow(dst []float64) ([]float64, error) {
	for ; s.at == s.height && s.next == s.rows; s.group++ {
		if err := s.copyGroup(); err != nil {
			return nil, err
		}
	}
	if s.at == s.height {
		if err := s.readBlock(); err != nil {
			return nil, err
		}
	}
	for j := range s.columns {
		dst = append(dst, s.block[j*s.height+s.at])
	}
	s.at++
	return dst, nil
}

func (s *stage) copyGroup() error {
	s.rows, s.next = s.file.Groups[s.group], 0
	if err := source.CheckExpansion(min(s.rows, 1<<38)*int64(len(s.columns))*4, s.file.Size()); err != nil {
		return err
	}
	if _, err := s.temp.Seek(0, io.SeekStart); err != nil {
		return err
	}
	w := bufio.NewWriterSize(s.temp, 1<<16)
	var value []float64
	for _, i := range s.columns {
		cursor := s.file.Cursor(i, s.group)
		for range s.rows {
			var err error
			if value, err = cursor.AppendNumbers(value[:0]); err != nil {
				return err
			}
			_, _ = w.Write(binary.LittleEndian.AppendUint64(w.AvailableBuffer(), math.Float64bits(value[0])))
		}
		cursor.Close()
	}
	return w.Flush()
}

func (s *stage) readBlock() error {
	s.height, s.at = int(min(s.rows-s.next, int64(max(stageBlock/len(s.columns), 1)))), 0
	s.block = slices.Grow(s.block[:0], s.height*len(s.columns))[:s.height*len(s.columns)]
	raw := make([]byte, 8*s.height)
	for j := range s.columns {
		if _, err := s.temp.ReadAt(raw, 8*(int64(j)*s.rows+s.next)); err != nil {
			return source.Truncated(err)
		}
		array.Convert(s.block[j*s.height:(j+1)*s.height], raw, array.Float64)
	}
	s.next += int64(s.height)
	return nil
}
