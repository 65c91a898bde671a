package columnar

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/bahash/bahash/datasets/internal/source"
)

// arrow-go decodes Arrow's messages, and this file finds and checks them first. The library's
// own framing copies a whole record batch into memory, tells no row count in advance, and
// allocates by the counts in the metadata, so that one damaged byte can end the process.

// ArrowMagic starts and ends an Arrow file. A stream has none.
const ArrowMagic = "ARROW1"

// continued comes before the length of each message.
const continued = "\xff\xff\xff\xff"

// The numbers of fields in the tables of Arrow's Message.fbs, File.fbs and Schema.fbs.
const (
	messageVersion, messageType, messageHeader, messageMetadata           = 0, 1, 2, 4
	footerSchema, footerDictionaries, footerBatches                       = 1, 2, 3
	batchLength, batchNodes, batchBuffers, batchVariadic, dictionaryBatch = 0, 1, 2, 4, 1
	schemaFields, schemaMetadata                                          = 1, 2
	fieldName, fieldKind, fieldType, fieldChildren, fieldMetadata         = 0, 2, 3, 5, 6
)

// maxFields bounds a schema, whose tables may be shared and so stand for far more than their size.
const maxFields, maxNesting = 1 << 16, 32

// IsArrowStream reports whether head is the start of a message with a schema.
func IsArrowStream(head []byte) bool {
	return len(head) >= 12 && string(head[:4]) == continued && head[4]%8 == 0 && head[7] == 0 &&
		binary.LittleEndian.Uint32(head[8:]) < 256 && head[8] >= 4
}

type message struct {
	kind       ipc.MessageType
	meta, body []byte
}

// messageReader is an ipc.MessageReader.
type messageReader struct {
	rest   []message
	shares []share
}

func (*messageReader) Retain()  {}
func (*messageReader) Release() {}

func (r *messageReader) Message() (*ipc.Message, error) {
	if len(r.rest) == 0 {
		return nil, io.EOF
	}
	m := r.rest[0]
	r.rest = r.rest[1:]
	switch m.kind {
	case ipc.MessageSchema:
		m.meta = projectSchema(m.meta, r.shares)
	case ipc.MessageRecordBatch:
		m.meta = projectBatch(m.meta, r.shares)
	}
	return ipc.NewMessage(memory.NewBufferBytes(m.meta), memory.NewBufferBytes(m.body)), nil
}

// take returns n bytes of data from an offset on.
func take(data []byte, offset, n int64) []byte {
	if offset < 0 || n < 0 || n > int64(len(data))-offset {
		panic(refusal{fmt.Errorf("%w, damaged or not Arrow: a message claims more than it holds", source.ErrTruncated)})
	}
	return data[offset : offset+n : offset+n]
}

func int32At(data []byte, offset int64) int64 {
	return int64(int32(binary.LittleEndian.Uint32(take(data, offset, 4))))
}

// addMessage adds the message at an offset, and returns where it ends and whether it is the end of a stream.
func (f *arrowFile) addMessage(data []byte, offset int64) (end int64, last bool) {
	if string(take(data, offset, 4)) == continued { // Arrow before 0.15 has no such mark
		offset += 4
	}
	meta := take(data, offset+4, int32At(data, offset))
	end = offset + 4 + int64(len(meta))
	if len(meta) == 0 {
		return end, true
	}
	about := ipc.NewMessage(memory.NewBufferBytes(meta), memory.NewBufferBytes(nil))
	body := take(data, end, about.BodyLen())
	root(meta).vector(messageMetadata, 4)
	switch header := root(meta).table(messageHeader); about.Type() {
	case ipc.MessageSchema:
		meta = bytes.Clone(meta)
		f.checkSchema(root(meta).table(messageHeader))
	case ipc.MessageDictionaryBatch:
		header.table(dictionaryBatch).checkBatch()
	case ipc.MessageRecordBatch:
		f.addGroup(header.checkBatch())
	}
	f.messages = append(f.messages, message{about.Type(), meta, body})
	return end + int64(len(body)), false
}

func (f *arrowFile) findStream() {
	for offset, last := int64(0), false; offset < f.Size; f.data.Touch(pageCluster) {
		if last {
			panic(refusal{errors.New("more follows the record batches of its Arrow stream; were several streams joined?")})
		}
		offset, last = f.addMessage(f.data.Bytes, offset)
	}
}

// findFile goes by the footer, since polars does not frame the schema at the start as a message.
func (f *arrowFile) findFile() {
	data := f.data.Bytes
	if !bytes.HasSuffix(data, []byte(ArrowMagic)) {
		panic(refusal{fmt.Errorf("%w: it does not end with %s", source.ErrTruncated, ArrowMagic)})
	}
	size := int32At(data, f.Size-10)
	footer := root(take(data, f.Size-10-size, size))
	f.addMessage(schemaMessage(footer), 0)
	const blockSize = 24
	var total int64
	for block := range slices.Chunk(slices.Concat(footer.vector(footerDictionaries, blockSize), footer.vector(footerBatches, blockSize)), blockSize) {
		offset := int64(binary.LittleEndian.Uint64(block))
		end, _ := f.addMessage(data, offset)
		total += end - offset
		if total > f.Size {
			panic("its record batches overlap")
		}
		f.data.Touch(pageCluster)
	}
}

// schemaMessage wraps a footer in a message whose header is the footer's schema.
func schemaMessage(footer flat) []byte {
	b := flatbuffers.NewBuilder(0)
	copied := b.CreateByteVector(footer.Bytes)
	b.StartObject(messageHeader + 1)
	b.PrependInt16Slot(messageVersion, int16(ipc.MetadataV5), 0)
	b.PrependByteSlot(messageType, byte(ipc.MessageSchema), 0)
	b.PrependUOffsetTSlot(messageHeader, copied-4-footer.table(footerSchema).Pos, 0)
	b.FinishSizePrefixed(b.EndObject())
	return b.FinishedBytes()
}

// checkSchema tests the counts of a schema. It also turns polars' 128-bit integers,
// which arrow-go refuses, into 16 bytes each, and notes them in wide.
func (f *arrowFile) checkSchema(schema flat) {
	const intType, fixedBytesType = 2, 15
	fields := 0
	var check func(parent flat, children, metadata, depth int)
	check = func(parent flat, children, metadata, depth int) {
		parent.vector(metadata, 4)
		for i := range len(parent.vector(children, 4)) / 4 {
			fields++
			if fields > maxFields || depth > maxNesting {
				panic(refusal{fmt.Errorf("its schema exceeds the limits of %d fields or %d levels", maxFields, maxNesting)})
			}
			field := parent.item(children, i)
			if field.GetByteSlot(slot(fieldKind), 0) == intType && field.table(fieldType).GetInt32Slot(slot(0), 0) == 128 {
				f.wide[string(field.vector(fieldName, 1))] = field.table(fieldType).GetBoolSlot(slot(1), false)
				field.MutateByteSlot(slot(fieldKind), fixedBytesType)
				field.table(fieldType).MutateInt32Slot(slot(0), 16)
			}
			check(field, fieldChildren, fieldMetadata, depth+1)
		}
	}
	check(schema, schemaFields, schemaMetadata, 1)
}

// flat is a table of a FlatBuffer. arrow-go keeps its accessors for them internal.
type flat struct{ *flatbuffers.Table }

func root(data []byte) flat { return flat{&flatbuffers.Table{Bytes: data}}.at(0) }

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

func (t flat) place(field int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(slot(field)))
}

func (t flat) table(field int) flat { return t.at(t.Pos + t.place(field)) }

// item returns a table in a vector of them.
func (t flat) item(field, i int) flat {
	return t.at(t.Vector(t.place(field)) + flatbuffers.UOffsetT(4*i))
}

func (t flat) at(offset flatbuffers.UOffsetT) flat {
	return flat{&flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(offset)}}
}

// vector returns the items, each of that many bytes, having checked that they are there.
func (t flat) vector(field int, size int64) []byte {
	at := t.place(field)
	if at == 0 {
		return nil
	}
	return take(t.Bytes, int64(t.Vector(at)), size*int64(t.VectorLen(at)))
}

// checkBatch tests the counts of a record batch, and returns its number of rows.
func (t flat) checkBatch() int64 {
	for count := range slices.Chunk(t.vector(batchVariadic, 8), 8) {
		if binary.LittleEndian.Uint64(count) > uint64(len(t.Bytes)) {
			panic("a column claims more than its record batch holds")
		}
	}
	return t.GetInt64Slot(slot(batchLength), 0)
}
