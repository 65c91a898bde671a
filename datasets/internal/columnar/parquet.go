package columnar

import (
	"encoding/base64"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

type parquetFile struct {
	File
	data   *io.SectionReader // without the footer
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

func openParquet(data *io.SectionReader) (_ *File, err error) {
	defer recoverTo(&err, "Parquet")
	f := new(parquetFile)
	var footer []byte
	if f.data, footer, err = readFooter(data); err != nil {
		return nil, err
	}
	if f.file, err = openWithFooter(f.data, footer); err != nil {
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
		leaf := describe(stored, about)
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

func describe(node *parquet.Column, stored format.SchemaElement) parquetLeaf {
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
	if _, ok := stored.LogicalType.Value.(*format.Float16Type); ok { // parquet-go sees only its bytes
		c.Kind, c.half, c.single = Real, true, true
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

// pages opens one column of one row group.
func (f *parquetFile) pages(group, column int) (parquet.Pages, error) {
	groups := f.file.Metadata().RowGroups
	chunk := &groups[group].Columns[column].MetaData
	if !slices.Contains([]format.CompressionCodec{format.Uncompressed, format.Snappy, format.Gzip, format.Brotli, format.Zstd, format.Lz4Raw}, chunk.Codec) {
		return nil, fmt.Errorf("it is compressed with Parquet's codec %s (number %d), which is not supported; write it with snappy, zstd, gzip, brotli or lz4_raw", chunk.Codec, int(chunk.Codec))
	}
	deltas, err := checkPages(f.data, chunk)
	if err != nil {
		return nil, err
	}
	// parquet-go gets two things wrong: it takes the first group's codec for
	// all, and it garbles the 33-bit deltas of DuckDB's 32-bit integers. So it is
	// shown the group alone, and those integers as 64-bit ones, which are
	// stored alike and have the right value in their lower half.
	widen := deltas && f.leaves[column].physical == parquet.Int32
	if !widen && chunk.Codec == groups[0].Columns[column].MetaData.Codec {
		return f.file.RowGroups()[group].ColumnChunks()[column].Pages(), nil
	}
	alone := format.FileMetaData{Schema: slices.Clone(f.file.Metadata().Schema), NumRows: groups[group].NumRows, RowGroups: slices.Clone(groups[group : group+1])}
	if alone.RowGroups[0].Ordinal = 0; widen {
		e := &alone.Schema[f.leaves[column].element]
		*e = format.SchemaElement{Name: e.Name, RepetitionType: e.RepetitionType, Type: thrift.New(format.Int64)}
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &alone)
	if err != nil {
		return nil, damaged(err.Error())
	}
	file, err := openWithFooter(f.data, footer)
	if err != nil {
		return nil, err
	}
	return file.RowGroups()[0].ColumnChunks()[column].Pages(), nil
}
