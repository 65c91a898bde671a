package columnar

import (
	"bytes"
	"encoding/binary"

	"github.com/apache/arrow-go/v18/arrow"
)

// arrow-go unpacks every column of a record batch, which made a compressed table with
// its texts four times as slow to read. So it is shown the unwanted ones as nulls.

// share is how much of a record batch's lists a field of the table takes.
type share struct {
	nodes, buffers, views int
	wanted                bool
}

// add counts a type and those within it. It reports false for a union, whose buffers depend on the version.
func (s *share) add(t arrow.DataType) bool {
	if extension, ok := t.(arrow.ExtensionType); ok {
		t = extension.StorageType()
	}
	s.nodes++
	switch t.ID() {
	case arrow.DENSE_UNION, arrow.SPARSE_UNION:
		return false
	case arrow.NULL, arrow.RUN_END_ENCODED:
	case arrow.BINARY_VIEW, arrow.STRING_VIEW:
		s.buffers += 2
		s.views++
	default:
		s.buffers += len(t.Layout().Buffers)
	}
	known := true
	if nested, ok := t.(arrow.NestedType); ok {
		for _, child := range nested.Fields() {
			known = known && s.add(child.Type)
		}
	}
	return known
}

// sharesOf returns nil if all columns must be read.
func sharesOf(schema *arrow.Schema) []share {
	shares := make([]share, schema.NumFields())
	for i, field := range schema.Fields() {
		if !shares[i].add(field.Type) {
			return nil
		}
		// Plain numbers may be asked for one by one, and the other two do not pass as nulls.
		id := field.Type.ID()
		shares[i].wanted = arrow.IsPrimitive(id) || id == arrow.DICTIONARY || id == arrow.EXTENSION
	}
	return shares
}

// projectSchema returns a schema's message with the null type for the unwanted fields.
func projectSchema(meta []byte, shares []share) []byte {
	const nullType = 1
	meta = bytes.Clone(meta)
	for i, s := range shares {
		if !s.wanted {
			root(meta).table(messageHeader).item(schemaFields, i).MutateByteSlot(slot(fieldKind), nullType)
		}
	}
	return meta
}

// projectBatch returns a record batch's message that fits that schema: a null has one node and no buffers.
func projectBatch(meta []byte, shares []share) []byte {
	meta = bytes.Clone(meta)
	batch := root(meta).table(messageHeader)
	nodes, buffers, views := batch.vector(batchNodes, 16), batch.vector(batchBuffers, 16), batch.vector(batchVariadic, 8)
	keptNodes, keptBuffers, keptViews := nodes[:0], buffers[:0], views[:0]
	for _, s := range shares {
		for i := range s.views {
			s.buffers += int(binary.LittleEndian.Uint64(views[8*i:]))
		}
		if s.wanted {
			keptNodes = append(keptNodes, nodes[:16*s.nodes]...)
			keptBuffers = append(keptBuffers, buffers[:16*s.buffers]...)
			keptViews = append(keptViews, views[:8*s.views]...)
		} else {
			keptNodes = append(keptNodes, nodes[:16]...)
		}
		nodes, buffers, views = nodes[16*s.nodes:], buffers[16*s.buffers:], views[8*s.views:]
	}
	return meta
}
