package datasets

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/bahash/bahash/datasets/internal/columnar"
)

// holdsOnlyCodes reports whether a table is as a CodeWriter writes it, perhaps saved again.
func holdsOnlyCodes(file *columnar.File) bool {
	id, code, err := CodeOptions{}.codeColumns(file)
	return err == nil && id >= 0 && file.Columns[code].Name == "code" && file.Columns[code].Kind >= columnar.Text &&
		(len(file.Columns) == 2 || file.Metadata(parquetBits) != "")
}

func columnNames(file *columnar.File) (names []string) {
	for _, c := range file.Columns {
		names = append(names, c.Name)
	}
	return names
}

// codeColumns returns the places of the ids, or -1, and of the codes.
func (o CodeOptions) codeColumns(file *columnar.File) (id, code int, err error) {
	all := columnNames(file)
	codes, ids := slices.Clone(all), slices.Clone(all)
	var packed []int
	for i, c := range file.Columns {
		scalar := c.Kind == columnar.Text || c.Kind == columnar.Bytes || c.Kind == columnar.Integer
		if !scalar {
			ids[i] = noName
		}
		if c.Kind == columnar.List && c.Bits == 8 {
			packed = append(packed, i)
		} else if !scalar || c.Kind == columnar.Integer && c.Bits != 64 {
			codes[i] = noName
		}
	}
	switch code, err = o.findCode(codes); {
	case err != nil:
		return 0, 0, err
	case code < 0 && len(packed) == 1 && o.CodeColumn == "":
		code = packed[0]
	case code < 0:
		if unfit, _ := o.findCode(all); unfit >= 0 {
			return 0, 0, fmt.Errorf("column %q has the wrong type for codes: want text, bytes, 64-bit integers, or lists of uint8 or int8", all[unfit])
		}
		return 0, 0, o.noCodeColumn("not just one of uint8 or int8 lists")
	}
	id, err = o.findID(ids, code)
	return id, code, err
}

func openColumnarCodes(f *codeFile) error {
	file, err := columnar.Open(f.in, f.format)
	if err != nil {
		return err
	}
	idColumn, codeColumn, err := f.opts.codeColumns(file)
	if err != nil {
		return err
	}
	f.noteColumns(columnNames(file), idColumn, codeColumn)
	// Other programs drop the metadata when they rewrite a file.
	if bits := file.Metadata(parquetBits); bits != "" {
		model, err := hex.DecodeString(file.Metadata(parquetModel))
		f.info.Bits, _ = strconv.Atoi(bits)
		if err != nil || len(model) != len(f.info.Model) || f.info.Bits < 1 || f.info.Bits > maxBits {
			return errors.New("its metadata " + parquetBits + " or " + parquetModel + " is damaged")
		}
		f.info.Model, f.size = [32]byte(model), f.info.size()
	}
	d := &rowDecoder{codeFile: f, numbered: true, hasIDs: idColumn >= 0, line: func() int64 { return 0 }}
	if d.gaps, err = parseGaps(file.Metadata(parquetSkipped)); err != nil {
		return err
	}
	f.gappy, f.decoder = len(d.gaps) > 0, d
	nextCode, nextID := d.columnReader(file, codeColumn), d.rowNumber
	if idColumn >= 0 {
		nextID = file.Cursor(idColumn, 0).Text
	}
	left := file.Rows
	d.read = func() (string, error) {
		if left--; left < 0 {
			return "", io.EOF
		}
		if err := nextCode(); err != nil {
			return "", fmt.Errorf("column %q: %w", file.Columns[codeColumn].Name, err)
		}
		id, err := nextID()
		if err != nil {
			err = fmt.Errorf("its id: %w", err)
		}
		return id, err
	}
	return nil
}

// columnReader returns a function that sets code from the next row of a column.
func (d *rowDecoder) columnReader(file *columnar.File, i int) func() error {
	c, cursor := file.Columns[i], file.Cursor(i, 0)
	switch c.Kind {
	case columnar.Bytes:
		return func() (err error) {
			d.code, err = cursor.AppendBytes(d.code[:0])
			return err
		}
	case columnar.List:
		var values []float64
		return func() (err error) {
			if values, err = cursor.AppendNumbers(values[:0]); slices.ContainsFunc(values, math.IsNaN) {
				return columnar.ErrNull
			}
			d.code = d.code[:0]
			for _, v := range values {
				d.code = append(d.code, byte(int(v)))
			}
			if err == nil && !c.Unsigned {
				err = unshift(d.code)
			}
			return err
		}
	case columnar.Text:
		var sample []string
		for ahead := file.Cursor(i, 0); len(sample) < int(min(file.Rows, spellingSample)); {
			cell, err := ahead.Text()
			if err != nil || len(cell) > maxBits {
				break // reading meets the same fault
			}
			sample = append(sample, cell)
		}
		d.judgeSpelling(sample)
	}
	return func() error {
		cell, err := cursor.Text()
		if err != nil {
			return err
		}
		if c.Kind == columnar.Text {
			return d.setCode(cell)
		}
		n, err := strconv.ParseUint(cell, 10, 64)
		if err != nil {
			negative, _ := strconv.ParseInt(cell, 10, 64)
			n = uint64(negative)
		}
		d.code = binary.BigEndian.AppendUint64(d.code[:0], n)
		return nil
	}
}
