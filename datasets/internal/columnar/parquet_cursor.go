package columnar

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/x448/float16"

	"github.com/bahash/bahash/datasets/internal/array"
)

type parquetCursor struct {
	file  *parquetFile
	index int
	leaf  *parquetLeaf
	list  bool
	group int   // the next row group
	left  int64 // rows to come in the open one

	inner int // the length of the last innermost list

	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	buffer [512]parquet.Value
	values []parquet.Value // the unread part of buffer
}

func (f *parquetFile) newCursor(column, group int) *parquetCursor {
	return &parquetCursor{file: f, index: column, leaf: &f.leaves[column], list: f.Columns[column].Kind == List, group: group}
}

func (c *parquetCursor) Close() {
	if c.pages != nil {
		parquet.Release(c.page)
		_ = c.pages.Close()
	}
	c.pages, c.page, c.reader, c.values = nil, nil, nil, nil
}

func (c *parquetCursor) Inner() int { return c.inner }

// startRow makes values begin with the first value of the next row.
func (c *parquetCursor) startRow() error {
	for ; c.left == 0; c.group++ {
		c.Close()
		if c.left = c.file.Groups[c.group]; c.left == 0 {
			continue
		}
		var err error
		if c.pages, err = c.file.pages(c.group, c.index); err != nil {
			return err
		}
	}
	c.left--
	if err := c.fill(); err != nil || len(c.values) > 0 {
		return err
	}
	return damaged("a column has fewer rows than its row group")
}

// endRow makes sure that a row group leaves no values over.
func (c *parquetCursor) endRow() error {
	if c.left > 0 {
		return nil
	}
	if err := c.fill(); err != nil || len(c.values) == 0 {
		return err
	}
	return damaged("a column has more rows than its row group")
}

// fill leaves values empty only at the end of the row group.
func (c *parquetCursor) fill() error {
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

// eachRun calls use with the values of the next row, a run at a time. They are only lent.
func (c *parquetCursor) eachRun(use func([]parquet.Value)) (err error) {
	defer recoverTo(&err, "Parquet")
	if err := c.startRow(); err != nil {
		return err
	}
	for n, total := 1, 0; len(c.values) > 0; n = 0 {
		for n < len(c.values) && c.values[n].RepetitionLevel() != 0 {
			n++
		}
		use(c.values[:n])
		c.values, total = c.values[n:], total+n
		if total > array.MaxDim {
			return errLongList
		}
		if len(c.values) > 0 {
			return c.endRow()
		}
		if err := c.fill(); err != nil {
			return err
		}
	}
	return nil
}

func (c *parquetCursor) AppendNumbers(dst []float64) ([]float64, error) {
	start := len(dst)
	err := c.eachRun(func(run []parquet.Value) {
		for i := 0; c.leaf.Nested && i < len(run); i++ {
			if run[i].RepetitionLevel() < c.leaf.depth {
				c.inner = 0
			}
			c.inner++
		}
		for i := range run {
			if v := &run[i]; !v.IsNull() {
				dst = append(dst, c.number(v))
			} else if !c.list || len(dst) > start || len(run) > 1 || v.DefinitionLevel() >= c.leaf.present {
				dst = append(dst, math.NaN())
			}
		}
	})
	return dst, err
}

func (c *parquetCursor) appendValues(dst []parquet.Value) ([]parquet.Value, error) {
	err := c.eachRun(func(run []parquet.Value) {
		for _, v := range run {
			dst = append(dst, v.Clone())
		}
	})
	return dst, err
}

func (c *parquetCursor) AppendBytes(dst []byte) ([]byte, error) {
	err := c.visit(func(v *parquet.Value) { dst = v.AppendBytes(dst) })
	return dst, err
}

func (c *parquetCursor) Text() (s string, err error) {
	err = c.visit(func(v *parquet.Value) { s = c.text(v) })
	return s, err
}

// visit calls use with the next row's only value, or returns ErrNull.
func (c *parquetCursor) visit(use func(*parquet.Value)) error {
	null := ErrNull
	err := c.eachRun(func(run []parquet.Value) {
		if len(run) > 0 && !run[0].IsNull() {
			use(&run[0])
			null = nil
		}
	})
	if err != nil {
		return err
	}
	return null
}

func (c *parquetCursor) number(v *parquet.Value) float64 {
	switch physical := c.leaf.physical; {
	case physical == parquet.Float:
		return float64(v.Float())
	case physical == parquet.Double:
		return v.Double()
	case c.leaf.half:
		return float64(float16.Frombits(binary.LittleEndian.Uint16(v.ByteArray())).Float32())
	case physical == parquet.Boolean && v.Boolean():
		return 1
	case physical == parquet.Boolean:
		return 0
	case c.leaf.decimal:
		return parseNumber(c.text(v))
	case c.leaf.Unsigned:
		return float64(c.integer(v))
	}
	return float64(int64(c.integer(v)))
}

// integer returns an int32 or int64, its sign extended if it has one.
func (c *parquetCursor) integer(v *parquet.Value) uint64 {
	switch {
	case c.leaf.physical == parquet.Int64:
		return v.Uint64()
	case c.leaf.Unsigned:
		return uint64(v.Uint32())
	}
	return uint64(v.Int32())
}

// digits spells an integer, or a decimal number without its point.
func (c *parquetCursor) digits(v *parquet.Value) string {
	switch {
	case c.leaf.littleEndian:
		return c.leaf.wideDigits(reversed(v.ByteArray()))
	case c.leaf.physical == parquet.ByteArray || c.leaf.physical == parquet.FixedLenByteArray:
		return c.leaf.wideDigits(v.ByteArray())
	case c.leaf.Unsigned:
		return strconv.FormatUint(c.integer(v), 10)
	}
	return strconv.FormatInt(int64(c.integer(v)), 10)
}

func (c *parquetCursor) text(v *parquet.Value) string {
	switch kind := c.leaf.Kind; {
	case kind == Integer || c.leaf.decimal:
		return c.leaf.placePoint(c.digits(v))
	case kind == Real || kind == Boolean:
		return c.leaf.realText(c.number(v))
	case c.leaf.clock.unit != 0:
		return c.leaf.clock.text(int64(c.integer(v)))
	case c.leaf.physical == parquet.Int96: // Spark's timestamps: nanoseconds, and a Julian day
		const julian1970 = 2440588
		stamp := v.Int96()
		return time.Unix((int64(stamp[2])-julian1970)*24*60*60, stamp.Int64()).UTC().Format(time.RFC3339Nano)
	}
	return c.leaf.bytesText(v.ByteArray())
}
