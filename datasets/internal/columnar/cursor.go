package columnar

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"

	"github.com/bahash/bahash/datasets/internal/array"
)

// Cursor reads one column from row to row. It must not be asked for more rows
// than its row groups have.
type Cursor struct {
	file   *File
	index  int
	column *Column
	group  int   // the next row group
	left   int64 // rows to come in the open one

	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	buffer [512]parquet.Value
	values []parquet.Value // the unread part of buffer
}

// Cursor starts reading a column at the first row of a row group.
func (f *File) Cursor(column, group int) *Cursor {
	return &Cursor{file: f, index: column, column: &f.Columns[column], group: group}
}

// Close gives back the cursor's buffers.
func (c *Cursor) Close() {
	if c.pages != nil {
		parquet.Release(c.page)
		_ = c.pages.Close()
	}
	c.pages, c.page, c.reader, c.values = nil, nil, nil, nil
}

// startRow makes values begin with the first value of the next row.
func (c *Cursor) startRow() error {
	for ; c.left == 0; c.group++ {
		c.Close()
		if c.left = c.file.Groups[c.group]; c.left == 0 {
			continue
		}
		chunk := c.file.file.RowGroups()[c.group].ColumnChunks()[c.index]
		meta := &c.file.file.Metadata().RowGroups[c.group].Columns[c.index].MetaData
		if err := checkPages(c.file.file, c.file.Size(), meta); err != nil {
			return err
		}
		c.pages = chunk.Pages()
	}
	c.left--
	if err := c.fill(); err != nil || len(c.values) > 0 {
		return err
	}
	return damaged("a column has fewer rows than its row group")
}

// endRow makes sure that a row group leaves no values over.
func (c *Cursor) endRow() error {
	if c.left > 0 {
		return nil
	}
	if err := c.fill(); err != nil || len(c.values) == 0 {
		return err
	}
	return damaged("a column has more rows than its row group")
}

// fill leaves values empty only at the end of the row group.
func (c *Cursor) fill() error {
	for len(c.values) == 0 {
		if c.reader == nil {
			parquet.Release(c.page)
			page, err := c.pages.ReadPage()
			if c.page = page; errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return damaged(err.Error())
			}
			c.reader = page.Values()
		}
		n, err := c.reader.ReadValues(c.buffer[:])
		if c.values = c.buffer[:n]; errors.Is(err, io.EOF) {
			c.reader = nil
		} else if err != nil || n == 0 {
			return damaged("a page cannot be decoded")
		}
	}
	return nil
}

// AppendNumbers appends the next row's number or list of numbers. A null is NaN.
func (c *Cursor) AppendNumbers(dst []float64) (_ []float64, err error) {
	defer recoverTo(&err)
	if err := c.startRow(); err != nil {
		return nil, err
	}
	for start := len(dst); len(c.values) > 0; {
		for i := range c.values {
			v := &c.values[i]
			if len(dst) > start && v.RepetitionLevel() == 0 {
				c.values = c.values[i:]
				return dst, c.endRow()
			}
			dst = append(dst, c.column.number(v))
		}
		if len(dst)-start > array.MaxDim {
			return nil, fmt.Errorf("it has more values than the limit of %d", array.MaxDim)
		}
		c.values = nil
		if err := c.fill(); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

// AppendBytes appends the next row's value as it is stored.
func (c *Cursor) AppendBytes(dst []byte) ([]byte, error) {
	err := c.visit(func(v *parquet.Value) { dst = v.AppendBytes(dst) })
	return dst, err
}

// Text returns the next row's value as text. Bytes that are not UTF-8 come in hexadecimal.
func (c *Cursor) Text() (s string, err error) {
	err = c.visit(func(v *parquet.Value) { s = c.column.text(v) })
	return s, err
}

func (c *Cursor) visit(use func(*parquet.Value)) (err error) {
	defer recoverTo(&err)
	if err := c.startRow(); err != nil {
		return err
	}
	if c.values[0].IsNull() {
		return fmt.Errorf("the column %q is null", c.column.Name)
	}
	use(&c.values[0])
	c.values = c.values[1:]
	return c.endRow()
}

func (c *Column) number(v *parquet.Value) float64 {
	switch {
	case v.IsNull():
		return math.NaN()
	case c.physical == parquet.Float:
		return float64(v.Float())
	case c.physical == parquet.Double:
		return v.Double()
	case c.half:
		return float64(array.Half(binary.LittleEndian.Uint16(v.ByteArray())))
	case c.physical == parquet.Boolean && v.Boolean():
		return 1
	case c.physical == parquet.Boolean:
		return 0
	case c.decimal:
		x, _ := strconv.ParseFloat(c.digits(v)+"e"+strconv.Itoa(-c.scale), 64)
		return x
	case c.unsigned:
		return float64(c.integer(v))
	}
	return float64(int64(c.integer(v)))
}

// integer returns an int32 or int64, its sign extended if it has one.
func (c *Column) integer(v *parquet.Value) uint64 {
	switch {
	case c.physical == parquet.Int64:
		return v.Uint64()
	case c.unsigned:
		return uint64(v.Uint32())
	}
	return uint64(v.Int32())
}

// digits spells an integer, or a decimal number without its point.
func (c *Column) digits(v *parquet.Value) string {
	switch {
	case c.physical == parquet.ByteArray || c.physical == parquet.FixedLenByteArray:
		b := v.ByteArray() // big-endian two's complement
		n := new(big.Int).SetBytes(b)
		if len(b) > 0 && b[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
		return n.String()
	case c.unsigned:
		return strconv.FormatUint(c.integer(v), 10)
	}
	return strconv.FormatInt(int64(c.integer(v)), 10)
}

func (c *Column) text(v *parquet.Value) string {
	switch c.Kind {
	case Integer:
		return c.digits(v)
	case Real, Boolean:
		return strconv.FormatFloat(c.number(v), 'f', -1, 64)
	}
	b := v.ByteArray()
	switch {
	case c.uuid && len(b) == 16:
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	case !utf8.Valid(b):
		return hex.EncodeToString(b)
	}
	return string(b)
}
