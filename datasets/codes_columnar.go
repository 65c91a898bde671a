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
	"github.com/bahash/bahash/datasets/internal/table"
)

// holdsOnlyCodes reports whether a table is as a CodeWriter writes it, perhaps saved again.
func holdsOnlyCodes(file *columnar.File) bool {
	id, code, err := codeColumns(file, &table.Options{Note: func(string) {}})
	return err == nil && id >= 0 && file.Columns[code].Name == "code" && file.Columns[code].Kind >= columnar.Text &&
		(len(file.Columns) == 2 || file.Metadata(parquetBits) != "")
}

// codeColumns returns the places of the ids, or -1, and of the codes.
func codeColumns(file *columnar.File, opts *table.Options) (id, code int, err error) {
	var names []string
	var packed []int
	for i, c := range file.Columns {
		names = append(names, c.Name)
		if c.Kind == columnar.List && c.Bits == 8 {
			packed = append(packed, i)
		}
	}
	if len(packed) != 1 {
		packed = []int{-1}
	}
	return table.PickCodes(names, func(i int) (forIDs, forCodes bool) {
		c := file.Columns[i]
		spelled := c.Kind == columnar.Text || c.Kind == columnar.Bytes
		return spelled || c.Kind == columnar.Integer, spelled || c.Kind == columnar.Integer && c.Bits == 64 || c.Kind == columnar.List && c.Bits == 8
	}, packed[0], opts)
}

func openColumnarCodes(f *codeFile) error {
	file, err := columnar.Open(f.in, f.format)
	if err != nil {
		return err
	}
	idColumn, codeColumn, err := codeColumns(file, f.tableOptions())
	if err != nil {
		return err
	}
	// Other programs drop the metadata when they rewrite a file.
	if bits := file.Metadata(parquetBits); bits != "" {
		model, err := hex.DecodeString(file.Metadata(parquetModel))
		f.info.Bits, _ = strconv.Atoi(bits)
		if err != nil || len(model) != len(f.info.Model) || f.info.Bits < 1 || f.info.Bits > maxBits {
			return errors.New("its metadata " + parquetBits + " or " + parquetModel + " is damaged")
		}
		f.info.Model, f.size = [32]byte(model), f.info.size()
	}
	d := &rowDecoder{codeFile: f, numbered: true, hasIDs: idColumn >= 0}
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
		if left == 0 {
			return "", io.EOF
		}
		left--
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
