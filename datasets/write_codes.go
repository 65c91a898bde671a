package datasets

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/table"
)

// maxBits bounds the length of a stored code, far above what any model makes.
const maxBits = 1 << 16

// CodeInfo describes a set of codes. Each takes ⌈Bits/8⌉ bytes, with the first
// bit in the top of the first byte, as numpy.packbits has it.
type CodeInfo struct {
	Bits  int
	Model [32]byte // fingerprint of the model that made them; zero if unknown
	// Quantize says that they are a quantize model's, whose Hamming distances mean nothing.
	// Every format records it: text in a third column, mode, and .npy in a comment in its header.
	Quantize bool
}

func (c CodeInfo) size() int { return (c.Bits + 7) / 8 }

// CodeWriter writes codes whose number is not known in advance. The bytes that
// it writes do not depend on how the codes are divided among calls.
type CodeWriter struct {
	writer
	info    CodeInfo
	rows    int64
	skipped int64
	started bool
	encoder codeEncoder // nil for .npy and text
}

// codeEncoder is a format that records the model and skipped rows.
type codeEncoder interface {
	// start comes before anything else, and says whether rows may be skipped.
	start(gappy bool) error
	add(code []byte, id ID) error
	skip(rows int64) error
	finish() error
}

// CreateCodes writes to path in the format of its extension: .bhc, .npy,
// .parquet, .jsonl, .csv or .copy (PostgreSQL), optionally followed by .gz or .zst.
func CreateCodes(path string, info CodeInfo) (*CodeWriter, error) {
	return newCodeWriter(codeOutput.create(path), info)
}

// NewCodeWriter writes to w in the format named by an extension without its dot.
func NewCodeWriter(w io.Writer, format string, info CodeInfo) (*CodeWriter, error) {
	return newCodeWriter(codeOutput.wrap(w, format), info)
}

func newCodeWriter(out *output, info CodeInfo) (*CodeWriter, error) {
	w := &CodeWriter{writer: writer{out}, info: info}
	columns, comment := []string{"id", "code"}, ""
	if info.Quantize {
		columns, comment = append(columns, table.ModeColumn), table.Quantize
	}
	return begin(w, out, func() error {
		switch {
		case info.Bits < 1 || info.Bits > maxBits:
			return fmt.Errorf("codes must have 1 to %d bits, not %d", maxBits, info.Bits)
		case out.format == "npy":
			return out.postpone(func() []byte { return array.CommentedNPYHeader(comment, array.Uint8, w.rows, int64(info.size())) })
		case out.format == "bhc":
			w.encoder, out.last = newBHCEncoder(out, info), w.finish
		case out.format == "parquet":
			w.encoder, out.last = newParquetEncoder(out, info), w.finish
		case out.format == "csv":
			out.heading(columns, nil)
		}
		return nil
	})
}

// Write adds codes that lie end to end. Their ids may be nil; a row without one
// gets its number in the output, in which the rows skipped in ids count. Only
// .bhc and Parquet record where those were, and a .npy file holds no ids.
func (w *CodeWriter) Write(codes []byte, ids *IDs) error {
	return w.out.do(func() error {
		size := w.info.size()
		n := len(codes) / size
		if len(codes)%size != 0 {
			return fmt.Errorf("%d bytes are not a whole number of %d-byte codes", len(codes), size)
		}
		if err := checkIDs(ids, n); err != nil {
			return err
		}
		if err := w.start(ids != nil && ids.gappy); err != nil {
			return err
		}
		if w.out.format == "npy" {
			w.rows += int64(n)
			_, err := w.out.Write(codes)
			return err
		}
		for i := range n {
			if err := w.skip(ids.gapAt(i)); err != nil {
				return err
			}
			id := ids.At(i)
			id.Row = w.rows + w.skipped
			if len(id.Text) > maxID {
				return fmt.Errorf("row %d: its id is longer than the limit of %d bytes", id.Row, maxID)
			}
			if err := w.add(codes[i*size:(i+1)*size], id); err != nil {
				return err
			}
			w.rows++
		}
		return w.skip(ids.gapAt(n))
	})
}

var copyEscaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)

// add writes one code. CSV and JSON Lines have its bytes in hexadecimal, and
// PostgreSQL's COPY text has its bits as 0 and 1.
func (w *CodeWriter) add(code []byte, id ID) error {
	out := w.out
	switch {
	case w.encoder != nil:
		return w.encoder.add(code, id)
	case out.format != "copy":
		out.id("id", id)
		out.field("code")
		out.mark('"')
		out.line = hex.AppendEncode(out.line, code)
		out.mark('"')
		if w.info.Quantize {
			out.field(table.ModeColumn)
			out.mark('"')
			out.line = append(out.line, table.Quantize...)
			out.mark('"')
		}
	case strings.Contains(id.Text, "\x00"):
		return fmt.Errorf("row %d: its id holds a zero byte, which PostgreSQL cannot store in text", id.Row)
	default:
		out.line = append(append(out.line, copyEscaper.Replace(id.String())...), '\t')
		for i := range w.info.Bits {
			out.line = append(out.line, '0'+code[i/8]>>(7-i%8)&1)
		}
		if w.info.Quantize {
			out.line = append(out.line, "\t"+table.Quantize...)
		}
	}
	out.endLine()
	return nil
}

func (w *CodeWriter) start(gappy bool) error {
	if w.encoder == nil || w.started {
		return nil
	}
	w.started = true
	return w.encoder.start(gappy)
}

func (w *CodeWriter) skip(rows int64) error {
	w.skipped += rows
	if w.encoder == nil || rows == 0 {
		return nil
	}
	return w.encoder.skip(rows)
}

func (w *CodeWriter) finish() error { return cmp.Or(w.start(false), w.encoder.finish()) }
