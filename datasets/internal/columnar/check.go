package columnar

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/bahash/bahash/datasets/internal/source"
)

const (
	maxFooter = 256 << 20
	// Writers aim at pages of 1 MiB, though DuckDB's reach 100 MiB.
	maxPageBytes  = 256 << 20
	maxPageValues = 128 << 20
	maxPageHeader = 16 << 20
	maxNesting    = 32
)

func checkFooter(file *io.SectionReader) error {
	var tail [8]byte
	if n, _ := file.ReadAt(tail[:], file.Size()-8); n < len(tail) || string(tail[4:]) != "PAR1" {
		return fmt.Errorf("%w, encrypted, or not Parquet: it does not end with PAR1", source.ErrTruncated)
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > min(file.Size()-12, maxFooter) {
		return damaged(fmt.Sprintf("its footer claims %d bytes, beyond the file's size or the limit of %d", size, maxFooter))
	}
	if _, ok := structLength(file, file.Size()-8-size, size); !ok {
		return damaged("its footer is malformed, or claims more than it holds")
	}
	return nil
}

// checkPages walks the page headers of a column chunk.
func checkPages(file io.ReaderAt, fileSize int64, chunk *format.ColumnMetaData) error {
	offset := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		offset = chunk.DictionaryPageOffset
	}
	if offset < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > fileSize-offset {
		return damaged("a column claims more than the file holds")
	}
	for end := offset + chunk.TotalCompressedSize; offset < end; {
		length, ok := structLength(file, offset, min(end-offset, maxPageHeader))
		if !ok {
			return damaged("a page header is malformed")
		}
		raw := make([]byte, length)
		if _, err := file.ReadAt(raw, offset); err != nil {
			return source.Truncated(err)
		}
		var h format.PageHeader
		if err := thrift.Unmarshal(new(thrift.CompactProtocol), raw, &h); err != nil {
			return damaged(err.Error())
		}
		offset += length + int64(h.CompressedPageSize)
		values := int64(max(h.DataPageHeader.V.NumValues, h.DataPageHeaderV2.V.NumValues))
		switch {
		case h.CompressedPageSize < 0, offset > end, values > chunk.NumValues,
			int64(h.UncompressedPageSize) > chunk.TotalUncompressedSize,
			int64(h.DictionaryPageHeader.V.NumValues) > 8*int64(h.UncompressedPageSize):
			return damaged("a page claims more than its column holds")
		case max(h.CompressedPageSize, h.UncompressedPageSize) > maxPageBytes || values > maxPageValues:
			return fmt.Errorf("a Parquet page exceeds the limit of %d MiB or %d values; write it with smaller pages", maxPageBytes>>20, maxPageValues)
		}
	}
	return nil
}

// structLength returns the length of the Thrift structure at offset, if every
// string and list that it announces is really there within limit bytes.
func structLength(file io.ReaderAt, offset, limit int64) (int64, bool) {
	section := io.NewSectionReader(file, offset, limit)
	w := thriftWalker{bufio.NewReaderSize(section, int(min(limit, 1024)))}
	ok := w.skip(thriftStruct, 0)
	read, _ := section.Seek(0, io.SeekCurrent)
	return read - int64(w.Buffered()), ok
}

// Type codes of Thrift's compact protocol. Parquet uses no maps.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	_
	thriftStruct
)

type thriftWalker struct{ *bufio.Reader }

func (w thriftWalker) skip(kind byte, depth int) bool {
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		return w.discard(1)
	case thriftDouble:
		return w.discard(8)
	case thriftInt16, thriftInt32, thriftInt64:
		_, err := binary.ReadUvarint(w)
		return err == nil
	case thriftBinary:
		n, err := binary.ReadUvarint(w)
		return err == nil && n <= maxFooter && w.discard(int(n))
	case thriftList, thriftSet:
		return depth < maxNesting && w.skipList(depth)
	case thriftStruct:
		return depth < maxNesting && w.skipStruct(depth)
	}
	return false
}

func (w thriftWalker) discard(n int) bool {
	_, err := w.Discard(n)
	return err == nil
}

func (w thriftWalker) skipList(depth int) bool {
	head, err := w.ReadByte()
	n := uint64(head >> 4)
	if n == 15 {
		n, err = binary.ReadUvarint(w)
	}
	ok := err == nil
	for ; ok && n > 0; n-- {
		ok = w.skip(head&15, depth+1)
	}
	return ok
}

func (w thriftWalker) skipStruct(depth int) bool {
	for {
		head, err := w.ReadByte()
		if err != nil || head == 0 {
			return err == nil
		}
		// A field's number follows unless the head holds its distance from the
		// last one, and a boolean's value is its type.
		if head>>4 == 0 && !w.skip(thriftInt16, depth) {
			return false
		}
		if kind := head & 15; kind != thriftTrue && kind != thriftFalse && !w.skip(kind, depth+1) {
			return false
		}
	}
}
