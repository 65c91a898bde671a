package columnar

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

// arrowNode is a field of the schema.
type arrowNode struct {
	name     string
	children []*arrowNode
	leaf     *Column // if it has no children
}

func (f *arrowFile) readSchema() {
	f.rewind()
	schema := f.reader.Schema()
	if !schema.IsNativeEndian() {
		panic(refusal{errors.New("it is Arrow in another byte order than this machine's, which is not supported")})
	}
	f.Metadata = func(key string) string {
		value, _ := schema.Metadata().GetValue(key)
		return value
	}
	for i, field := range schema.Fields() {
		f.addField(field, []int{i}, nesting{})
	}
}

// addField describes the leaves below a field, to which path leads.
func (f *arrowFile) addField(field arrow.Field, path []int, above nesting) *arrowNode {
	here, node, first := above, &arrowNode{name: field.Name}, len(f.Columns)
	if !above.wrapper {
		here.path = append(slices.Clip(above.path), field.Name)
	}
	name := strings.Join(here.path, ".")
	var children []arrow.Field
	switch t := plainType(field.Type).(type) {
	case *arrow.StructType:
		children, here.wrapper = t.Fields(), false
		if here.repeated {
			here.within = cmp.Or(here.within, inStructs)
		}
	case *arrow.MapType:
		children, here.wrapper, here.repeated, here.within = t.Fields(), true, true, inMap
	case arrow.ListLikeType:
		children, here.wrapper, here.repeated, here.nested = []arrow.Field{t.ElemField()}, true, true, above.repeated
	}
	for i, child := range children {
		node.children = append(node.children, f.addField(child, append(slices.Clip(path), i), here))
	}
	if len(children) == 0 {
		c := f.describe(field)
		node.leaf = new(c)
		c.Name = name
		if here.repeated {
			c.nest(here.within)
			c.Nested = here.nested
		}
		f.Columns, f.paths = append(f.Columns, c), append(f.paths, path)
	}
	if extension, metadata := extensionOf(field); strings.HasSuffix(extension, "_shape_tensor") {
		f.Columns[first].setPermutation(metadata)
	}
	if !above.repeated {
		f.Fields = append(f.Fields, Field{name, first, len(f.Columns), func() Values { return f.newCursor(nil, path, 0).values(node) }})
	}
	return node
}

// plainType looks through the types that only store another one.
func plainType(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case arrow.ExtensionType:
		return plainType(t.StorageType())
	case *arrow.DictionaryType:
		return plainType(t.ValueType)
	case *arrow.RunEndEncodedType:
		return plainType(t.Encoded())
	}
	return t
}

// extensionOf returns a field's extension type, whether or not the program has registered it.
func extensionOf(field arrow.Field) (name, metadata string) {
	if t, ok := field.Type.(arrow.ExtensionType); ok {
		return t.ExtensionName(), t.Serialize()
	}
	name, _ = field.Metadata.GetValue(ipc.ExtensionTypeKeyName)
	metadata, _ = field.Metadata.GetValue(ipc.ExtensionMetadataKeyName)
	return name, metadata
}

func (f *arrowFile) describe(field arrow.Field) (c Column) {
	plain := plainType(field.Type)
	switch t := plain.(type) {
	case arrow.DecimalType:
		c.setDecimal(int(t.GetScale()))
	case *arrow.BooleanType:
		c.Kind = Boolean
	case *arrow.Float16Type, *arrow.Float32Type, *arrow.Float64Type:
		c.Kind, c.single = Real, t.ID() != arrow.FLOAT64
	case *arrow.StringType, *arrow.LargeStringType, *arrow.StringViewType:
		c.Kind = Text
	case arrow.BinaryDataType:
		c.Kind = Bytes
	case *arrow.FixedSizeBinaryType:
		extension, _ := extensionOf(field)
		c.Kind, c.uuid = Bytes, extension == "arrow.uuid"
		if signed, ok := f.wide[field.Name]; ok && t.ByteWidth == 16 {
			c.setDecimal(0)
			c.Unsigned, c.littleEndian = !signed, true
		}
	case *arrow.TimestampType:
		c.clock = instants(t.Unit.Multiplier(), t.TimeZone != "")
	case *arrow.Date32Type:
		c.clock = clock{24 * time.Hour, time.DateOnly}
	case *arrow.Date64Type:
		c.clock = clock{time.Millisecond, time.DateOnly}
	case *arrow.Time32Type:
		c.clock = clock{t.Unit.Multiplier(), timeOfDay}
	case *arrow.Time64Type:
		c.clock = clock{t.Unit.Multiplier(), timeOfDay}
	case arrow.FixedWidthDataType:
		if arrow.IsInteger(t.ID()) {
			c.Kind, c.Bits, c.Unsigned = Integer, t.BitWidth(), arrow.IsUnsignedInteger(t.ID())
		}
	}
	return c
}
