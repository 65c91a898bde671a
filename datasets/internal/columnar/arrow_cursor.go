package columnar

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	arrays "github.com/apache/arrow-go/v18/arrow/array"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/text"
)

type arrowCursor struct {
	file   *arrowFile
	column *Column
	path   []int
	group  int // the next record batch

	top       arrow.Array // the field of the open one in which the column lies
	row, rows int
	inner     int
	budget    int64 // values and lists that the row may still have

	ahead []float64 // single numbers, which are converted a run at a time
	taken int
}

func (f *arrowFile) newCursor(column *Column, path []int, group int) *arrowCursor {
	if f.shares != nil && !f.shares[path[0]].wanted {
		f.shares[path[0]].wanted, f.reader = true, nil
	}
	return &arrowCursor{file: f, column: column, path: path, group: group}
}

func (c *arrowCursor) Close() {
	if c.top != nil {
		c.top.Release()
	}
	c.top = nil
}

func (c *arrowCursor) Inner() int { return c.inner }

// nextRow returns the place of the next row in top.
func (c *arrowCursor) nextRow() int {
	for ; c.row == c.rows; c.group++ {
		c.Close()
		c.top = c.file.batch(c.group).Column(c.path[0])
		c.top.Retain()
		c.row, c.rows = 0, int(c.file.Groups[c.group])
	}
	c.row++
	c.budget = 4 * array.MaxDim
	return c.row - 1
}

// resolve follows dictionaries, runs and extensions to a value. The array is nil if that is null.
func resolve(a arrow.Array, i int) (arrow.Array, int) {
	if i < 0 || i >= a.Len() {
		panic("a row lies outside its column")
	}
	switch t := a.(type) {
	case arrays.ExtensionArray:
		return resolve(t.Storage(), i)
	case *arrays.RunEndEncoded:
		return resolve(t.Values(), t.GetPhysicalIndex(i))
	case *arrays.Null:
		return nil, 0
	}
	if a.IsNull(i) {
		return nil, 0
	}
	if t, ok := a.(*arrays.Dictionary); ok {
		return resolve(t.Dictionary(), t.GetValueIndex(i))
	}
	return a, i
}

// items returns those of a list.
func (c *arrowCursor) items(list arrays.ListLike, i int) (items arrow.Array, lo, hi int) {
	start, end := list.ValueOffsets(i)
	if start < 0 || end < start || end > int64(list.ListValues().Len()) {
		panic("a list lies outside its column")
	}
	c.budget -= end - start
	if c.budget < 0 {
		panic(refusal{errLongList})
	}
	return list.ListValues(), int(start), int(end)
}

// nextValue finds the next row's value, which lies in no list. The array is nil if that is null.
func (c *arrowCursor) nextValue() (arrow.Array, int) {
	row := c.nextRow()
	a, i := resolve(c.top, row)
	for _, child := range c.path[1:] {
		if a != nil {
			a, i = resolve(a.(*arrays.Struct).Field(child), i)
		}
	}
	return a, i
}

func (c *arrowCursor) AppendNumbers(dst []float64) (_ []float64, err error) {
	if c.taken < len(c.ahead) {
		c.taken++
		return append(dst, c.ahead[c.taken-1]), nil
	}
	defer guard(&err, debug.SetPanicOnFault(true))
	row := c.nextRow()
	if c.column.Kind == List {
		return c.descend(dst, c.top, c.path[1:], row, row+1), nil
	}
	const run = 256
	c.row = min(row+run, c.rows)
	c.ahead, c.taken = c.descend(c.ahead[:0], c.top, c.path[1:], row, c.row), 1
	return append(dst, c.ahead[0]), nil
}

// numberKinds has the types that are converted in bulk.
var numberKinds = [...]array.Kind{
	arrow.FLOAT16: array.Float, arrow.FLOAT32: array.Float, arrow.FLOAT64: array.Float,
	arrow.INT8: array.Int, arrow.INT16: array.Int, arrow.INT32: array.Int, arrow.INT64: array.Int,
	arrow.UINT8: array.Uint, arrow.UINT16: array.Uint, arrow.UINT32: array.Uint, arrow.UINT64: array.Uint,
}

// descend appends the numbers that path leads to, from the values lo up to hi of an array.
func (c *arrowCursor) descend(dst []float64, a arrow.Array, path []int, lo, hi int) []float64 {
	if id := int(a.DataType().ID()); id < len(numberKinds) && numberKinds[id] != 0 && lo < hi {
		start, stored := len(dst), c.stored(a, lo, hi)
		dst = slices.Grow(dst, hi-lo)[:start+hi-lo]
		array.Convert(dst[start:], stored, array.Type{Kind: numberKinds[id], Size: len(stored) / (hi - lo)})
		for i := lo; a.NullN() > 0 && i < hi; i++ {
			if a.IsNull(i) {
				dst[start+i-lo] = math.NaN()
			}
		}
		return dst
	}
	for i := lo; i < hi; i++ {
		value, at := resolve(a, i)
		switch t := value.(type) {
		case nil:
			dst = append(dst, math.NaN())
		case *arrays.Struct:
			dst = c.descend(dst, t.Field(path[0]), path[1:], at, at+1)
		case arrays.ListLike:
			items, first, end := c.items(t, at)
			c.inner = end - first
			dst = c.descend(dst, items, path[1:], first, end)
		default:
			if value != a {
				dst = c.descend(dst, value, path, at, at+1)
			} else { // a decimal or a boolean
				dst = append(dst, parseNumber(c.text(c.column, value, at)))
			}
		}
	}
	return dst
}

// stored returns the bytes of values that have a fixed size.
func (c *arrowCursor) stored(a arrow.Array, lo, hi int) []byte {
	size, offset := a.DataType().(arrow.FixedWidthDataType).Bytes(), a.Data().Offset()
	c.file.data.Touch(int64((hi - lo) * size))
	return slices.Clip(a.Data().Buffers()[1].Bytes())[(offset+lo)*size : (offset+hi)*size]
}

// text spells a value of a leaf.
func (c *arrowCursor) text(leaf *Column, a arrow.Array, i int) string {
	switch {
	case leaf.decimal:
		return leaf.placePoint(leaf.wideDigits(reversed(c.stored(a, i, i+1))))
	case leaf.Kind == Text || leaf.Kind == Bytes:
		return leaf.bytesText(c.appendBytes(nil, a, i))
	case leaf.Kind == Real:
		return leaf.realText(c.descend(nil, a, nil, i, i+1)[0])
	case leaf.clock.unit == 0:
		if flags, ok := a.(*arrays.Boolean); ok {
			return boolText(flags.Value(i))
		}
		return strings.Clone(a.ValueStr(i))
	}
	ticks := c.stored(a, i, i+1)
	if len(ticks) == 4 {
		return leaf.clock.text(int32At(ticks, 0))
	}
	return leaf.clock.text(int64(binary.LittleEndian.Uint64(ticks)))
}

func (c *arrowCursor) appendBytes(dst []byte, a arrow.Array, i int) []byte {
	start := len(dst)
	if texts, ok := a.(interface{ Value(int) string }); ok {
		dst = append(dst, texts.Value(i)...)
	} else {
		dst = append(dst, a.(interface{ Value(int) []byte }).Value(i)...)
	}
	c.file.data.Touch(int64(len(dst) - start))
	return dst
}

func (c *arrowCursor) AppendBytes(dst []byte) (_ []byte, err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	if a, i := c.nextValue(); a != nil {
		return c.appendBytes(dst, a, i), nil
	}
	return dst, ErrNull
}

func (c *arrowCursor) Text() (_ string, err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	if a, i := c.nextValue(); a != nil {
		return c.text(c.column, a, i), nil
	}
	return "", ErrNull
}

func (c *arrowCursor) values(node *arrowNode) Values {
	return func() (_ json.RawMessage, err error) {
		defer guard(&err, debug.SetPanicOnFault(true))
		a, i := c.nextValue()
		return c.appendJSON(nil, node, a, i), nil
	}
}

// appendJSON appends a value that has been resolved.
func (c *arrowCursor) appendJSON(dst []byte, node *arrowNode, a arrow.Array, i int) []byte {
	child := func(dst []byte, node *arrowNode, a arrow.Array, i int) []byte {
		a, i = resolve(a, i)
		return c.appendJSON(dst, node, a, i)
	}
	switch t := a.(type) {
	case nil:
		return append(dst, "null"...)
	case *arrays.Struct:
		dst = append(dst, '{')
		for j, member := range node.children {
			dst = append(text.AppendJSON(dst, member.name), ':')
			dst = append(child(dst, member, t.Field(j), i), ',')
		}
		return closeWith(dst, '}')
	case *arrays.Map:
		_, lo, hi := c.items(t, i)
		dst = append(dst, '{')
		for j, entry := lo, node.children[0].children; j < hi; j++ {
			dst = appendKey(dst, child(nil, entry[0], t.Keys(), j))
			dst = append(child(dst, entry[1], t.Items(), j), ',')
		}
		return closeWith(dst, '}')
	case arrays.ListLike:
		items, lo, hi := c.items(t, i)
		dst = append(dst, '[')
		for j := lo; j < hi; j++ {
			dst = append(child(dst, node.children[0], items, j), ',')
		}
		return closeWith(dst, ']')
	}
	return node.leaf.appendJSON(dst, c.text(node.leaf, a, i))
}
