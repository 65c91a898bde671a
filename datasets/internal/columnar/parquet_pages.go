package columnar

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	// Writers aim at pages of 1 MiB, though DuckDB's reach 100 MiB.
	maxPageBytes  = 256 << 20
	maxPageValues = 128 << 20
	maxPageHeader = 16 << 20
)

var codecs = []format.CompressionCodec{format.Uncompressed, format.Snappy, format.Gzip, format.Brotli, format.Zstd, format.Lz4Raw}

// pages opens one column of one row group.
func (f *parquetFile) pages(group, column int) (parquet.Pages, error) {
	groups := f.file.Metadata().RowGroups
	chunk := &groups[group].Columns[column].MetaData
	if !slices.Contains(codecs, chunk.Codec) {
		return nil, fmt.Errorf("it is compressed with Parquet's codec %s (number %d), which is not supported; write it with snappy, zstd, gzip, brotli or lz4_raw", chunk.Codec, int(chunk.Codec))
	}
	deltas, err := checkPages(f.data, chunk)
	if err != nil {
		return nil, err
	}
	// parquet-go 0.34 gets two things wrong: it takes the first group's codec for
	// all, and it garbles the 33-bit deltas of DuckDB's 32-bit integers. So it is
	// shown the group alone, and those integers as 64-bit ones, which are
	// stored alike and have the right value in their lower half.
	widen := deltas && f.leaves[column].physical == parquet.Int32
	if !widen && chunk.Codec == groups[0].Columns[column].MetaData.Codec {
		return f.file.RowGroups()[group].ColumnChunks()[column].Pages(), nil
	}
	alone := format.FileMetaData{Schema: slices.Clone(f.file.Metadata().Schema), NumRows: groups[group].NumRows, RowGroups: []format.RowGroup{groups[group]}}
	alone.RowGroups[0].Ordinal = 0
	if widen {
		e := &alone.Schema[f.leaves[column].element]
		*e = format.SchemaElement{Name: e.Name, RepetitionType: e.RepetitionType, Type: thrift.New(format.Int64)}
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &alone)
	if err != nil {
		return nil, damaged(err.Error())
	}
	footer = slices.Concat([]byte(parquetMagic), footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(parquetMagic))
	file, err := readFooter(io.NewSectionReader(bytes.NewReader(footer), 0, int64(len(footer))))
	if err != nil {
		return nil, err
	}
	return file.RowGroups()[0].ColumnChunks()[column].(*parquet.FileColumnChunk).PagesFrom(f.data), nil
}

// checkPages walks the page headers of a column chunk, since parquet-go allocates whatever they claim.
// It reports whether all the values are stored as packed deltas.
func checkPages(file *io.SectionReader, chunk *format.ColumnMetaData) (deltas bool, _ error) {
	deltas = true
	offset := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		offset = chunk.DictionaryPageOffset
	}
	if offset < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > file.Size()-offset {
		return false, damaged("a column claims more than the file holds")
	}
	for end := offset + chunk.TotalCompressedSize; offset < end; {
		rest := io.NewSectionReader(file, offset, min(end-offset, maxPageHeader))
		header := new(thrift.CompactProtocol).NewReader(bufio.NewReaderSize(rest, 1024))
		var h format.PageHeader
		if err := thrift.NewDecoder(header).Decode(&h); err != nil {
			return false, damaged("a page header is malformed: " + err.Error())
		}
		offset += int64(header.BytesRead()) + int64(h.CompressedPageSize)
		values := int64(max(h.DataPageHeader.V.NumValues, h.DataPageHeaderV2.V.NumValues))
		deltas = deltas && max(h.DataPageHeader.V.Encoding, h.DataPageHeaderV2.V.Encoding) == format.DeltaBinaryPacked
		switch {
		case h.CompressedPageSize < 0, offset > end, values > chunk.NumValues,
			int64(h.UncompressedPageSize) > chunk.TotalUncompressedSize,
			int64(h.DictionaryPageHeader.V.NumValues) > 8*int64(h.UncompressedPageSize):
			return false, damaged("a page claims more than its column holds")
		case max(h.CompressedPageSize, h.UncompressedPageSize) > maxPageBytes || values > maxPageValues:
			return false, fmt.Errorf("a Parquet page exceeds the limit of %d MiB or %d values; write it with smaller pages", maxPageBytes>>20, maxPageValues)
		}
	}
	return deltas, nil
}
