package columnar

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/bahash/bahash/datasets/internal/source"
)

type parquetFile struct {
	File
	data   *io.SectionReader
	file   *parquet.File
	leaves []parquetLeaf
}

type parquetLeaf struct {
	Column   // what it is apart from any list around it
	physical parquet.Kind
	half     bool
	depth    int // how many lists it lies in
	element  int // its place in the schema
	present  int // the definition level from which a list has an element, null or not
}

func damaged(cause string) error { return damage("Parquet", cause) }

const (
	parquetMagic = "PAR1"
	maxFooter    = 256 << 20
)

var errEncrypted = errors.New("it is encrypted Parquet, which is not supported; write it again without encryption")

func readFooter(data *io.SectionReader) (*parquet.File, error) {
	var tail [8]byte
	_, _ = data.ReadAt(tail[:], data.Size()-8) // what cannot be read is no magic number
	switch size := binary.LittleEndian.Uint32(tail[:]); {
	case string(tail[4:]) == "PARE":
		return nil, errEncrypted
	case string(tail[4:]) != parquetMagic:
		return nil, fmt.Errorf("%w or not Parquet: it does not end with PAR1", source.ErrTruncated)
	case size > maxFooter:
		return nil, damaged(fmt.Sprintf("its footer claims %d bytes, beyond the limit of %d", size, maxFooter))
	}
	file, err := parquet.OpenFile(data, data.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	switch {
	case err == nil:
		return file, nil
	case strings.Contains(err.Error(), "DecryptionConfig"): // only its columns are encrypted
		return nil, errEncrypted
	}
	return nil, damaged(err.Error())
}

func openParquet(data *io.SectionReader) (_ *File, err error) {
	defer recoverTo(&err, "Parquet")
	f := &parquetFile{data: data}
	if f.file, err = readFooter(data); err != nil {
		return nil, err
	}
	element := 0
	f.addColumns(f.file.Root(), &element, nesting{}, &parquetNode{})
	for _, group := range f.file.RowGroups() {
		f.addGroup(group.NumRows())
	}
	if f.Rows != f.file.NumRows() {
		return nil, damaged(fmt.Sprintf("the footer claims %d rows, but its row groups %d", f.file.NumRows(), f.Rows))
	}
	f.Size = data.Size()
	f.Metadata = func(key string) string {
		value, _ := f.file.Lookup(key)
		return value
	}
	f.Cursor = func(column, group int) Cursor {
		return f.Columns[column].permute(f.newCursor(column, group))
	}
	f.applyArrowSchema()
	return &f.File, nil
}

// addColumns describes the leaves below stored, which is the schema's element-th and a child of parent.
func (f *parquetFile) addColumns(stored *parquet.Column, element *int, above nesting, parent *parquetNode) {
	about, isRoot := f.file.Metadata().Schema[*element], *element == 0
	node := &parquetNode{name: stored.Name(), definition: parent.definition, repetition: parent.repetition, first: len(f.Columns)}
	parent.children = append(parent.children, node)
	node.repeated = !isRoot && stored.Repeated()
	if node.repeated {
		node.repetition++
	}
	if !isRoot && !stored.Required() {
		node.definition++
	}
	here := nesting{path: above.path, repeated: above.repeated || node.repeated, within: above.within}
	if !isRoot && !above.wrapper {
		here.path = append(slices.Clip(here.path), stored.Name())
	}
	converted := func(t deprecated.ConvertedType) bool { return about.ConvertedType.Valid && about.ConvertedType.V == t }
	_, isList := about.LogicalType.Value.(*format.ListType)
	_, isMap := about.LogicalType.Value.(*format.MapType)
	switch {
	case stored.Leaf():
		leaf := describe(stored)
		leaf.element, leaf.Name = *element, strings.Join(here.path, ".")
		c := leaf.Column
		if here.repeated {
			c.nest(here.within)
		}
		f.Columns, f.leaves = append(f.Columns, c), append(f.leaves, leaf)
	case isMap || converted(deprecated.Map):
		here.wrapper, here.within = true, inMap
	case isList || converted(deprecated.List), above.wrapper && node.repeated && len(stored.Columns()) == 1:
		here.wrapper = true
	case here.repeated && here.within == "":
		here.within = inStructs
	}
	*element++
	for _, child := range stored.Columns() {
		f.addColumns(child, element, here, node)
	}
	node.end = len(f.Columns)
	node.wrapper = here.wrapper && len(node.children) == 1
	node.entry = above.wrapper && above.within == inMap && node.repeated && len(node.children) == 2
	if !isRoot && !above.repeated && !above.wrapper && node.first < node.end {
		f.Fields = append(f.Fields, Field{strings.Join(here.path, "."), node.first, node.end, func() Values { return f.values(node) }})
	}
}

func describe(node *parquet.Column) parquetLeaf {
	c := parquetLeaf{physical: node.Type().Kind(), present: node.MaxDefinitionLevel()}
	c.depth = node.MaxRepetitionLevel()
	c.Nested = c.depth > 1
	if node.Optional() {
		c.present--
	}
	switch c.physical {
	case parquet.Float, parquet.Double:
		c.Kind, c.single = Real, c.physical == parquet.Float
	case parquet.Int32:
		c.Kind, c.Bits = Integer, 32
	case parquet.Int64:
		c.Kind, c.Bits = Integer, 64
	case parquet.Boolean:
		c.Kind = Boolean
	case parquet.ByteArray, parquet.FixedLenByteArray:
		c.Kind = Bytes
	}
	if logical := node.Type().LogicalType(); logical != nil {
		switch t := logical.Value.(type) {
		case *format.IntType:
			c.Bits, c.Unsigned = int(t.BitWidth), !t.IsSigned
		case *format.DecimalType:
			c.setDecimal(int(t.Scale))
		case *format.Float16Type:
			c.Kind, c.half, c.single = Real, true, true
		case *format.UUIDType:
			c.uuid = true
		case *format.StringType, *format.EnumType, *format.JsonType:
			c.Kind = Text
		case *format.DateType:
			c.Kind, c.clock = Other, clock{24 * time.Hour, time.DateOnly}
		case *format.TimeType:
			c.Kind, c.clock = Other, clock{t.Unit.Value.Duration(), timeOfDay}
		case *format.TimestampType:
			c.Kind, c.clock = Other, instants(t.Unit.Value.Duration(), t.IsAdjustedToUTC)
		case *format.NullType:
			c.Kind = Other
		}
	}
	return c
}

// applyArrowSchema takes from the Arrow schema in the metadata what Parquet has no
// types for: polars' 128-bit integers, and the permutations of tensors.
func (f *parquetFile) applyArrowSchema() {
	defer recoverTo(new(error), "Arrow") // the file is good without that schema
	message, _ := base64.StdEncoding.DecodeString(f.Metadata("ARROW:schema"))
	a := arrowFile{wide: map[string]bool{}}
	a.addMessage(message, 0)
	a.readSchema()
	for i, c := range a.Columns[:min(len(a.Columns), len(f.Columns))] {
		if ours := &f.Columns[i]; ours.Name == c.Name && c.littleEndian && ours.Kind == Bytes {
			*ours, f.leaves[i].Column = c, c
		} else if ours.Name == c.Name && ours.Kind == List && (c.order != nil || c.Within != "") {
			ours.Kind, ours.Within, ours.order = c.Kind, c.Within, c.order
		}
	}
}
