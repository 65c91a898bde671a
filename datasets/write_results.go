package datasets

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/internal/printable"
)

// Hit is one answer to a query.
type Hit struct {
	Row        int64           // its place in the searched collection; the rows skipped in IDs are added on writing
	Distance   float64         // written with the digits of a float32, where that can hold it
	Attributes json.RawMessage // an object, or nil
}

// ResultOptions describes a search whose results are to be written.
type ResultOptions struct {
	// K is the width of a .npy file. If it is 0, the longest answer sets the width.
	// An answer may fall short of K by at most 1,048,576 hits.
	K int
	// IDs holds the ids of the searched collection. It may be nil.
	IDs *IDs
	// Show names the attributes to write with each hit. A .npy file has none.
	Show []string
	// Context, unless nil, makes Write and Close fail once it is done. Filling up
	// the short answers of a .npy file can take long.
	Context context.Context
}

// ResultWriter writes search results. A table, CSV and TSV have a line for each
// hit; JSON Lines has one for each query; .npy has a row of int64 row numbers for
// each query, filled up with -1.
type ResultWriter struct {
	writer
	opts    ResultOptions
	queries int64
	width   int
	table   *tabwriter.Writer
	pending int  // lines that the table holds back to align them
	ids     []ID // of the hits being written, if they came with them
}

// tableLines is how many lines of a table are aligned together.
const tableLines = 2000

// CreateResults writes to path in the format of its extension: .txt (a table),
// .csv, .tsv, .jsonl or .npy, optionally followed by .gz or .zst.
func CreateResults(path string, opts ResultOptions) (*ResultWriter, error) {
	return newResultWriter(resultOutput.create(path), opts)
}

// NewResultWriter writes to w in the format "table", "csv", "tsv", "jsonl" or "npy".
func NewResultWriter(w io.Writer, format string, opts ResultOptions) (*ResultWriter, error) {
	return newResultWriter(resultOutput.wrap(w, format), opts)
}

func newResultWriter(out *output, opts ResultOptions) (*ResultWriter, error) {
	w := &ResultWriter{writer: writer{out}, opts: opts, width: opts.K}
	if opts.Context != nil {
		out.stopped = opts.Context.Err
	}
	return begin(w, out, w.start)
}

func (w *ResultWriter) start() error {
	columns := []string{"query", "rank", "id", "row", "distance"}
	switch out := w.out; {
	case w.opts.K < 0:
		return fmt.Errorf("k must not be negative, but is %d", w.opts.K)
	case out.format == "npy" && w.opts.K > 0:
		return out.postpone(w.npyHeader)
	case out.format == "npy":
		out.last = w.squareOff
		return out.divert()
	case out.format == "txt":
		w.table = tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		out.last = w.table.Flush
		heading := strings.Join(columns, "\t")
		for _, name := range w.opts.Show {
			heading += "\t" + shown(freeName(name, columns))
		}
		_, err := io.WriteString(w.table, heading+"\n")
		return err
	}
	w.out.heading(columns, w.opts.Show)
	return nil
}

func (w *ResultWriter) npyHeader() []byte {
	return array.NPYHeader(array.Int64, w.queries, int64(w.width))
}

// Write adds the hits of one query, nearest first.
func (w *ResultWriter) Write(query ID, hits []Hit) error {
	return w.out.do(func() error {
		w.queries++
		switch w.out.format {
		case "npy":
			return w.writeNPY(hits)
		case "jsonl":
			w.writeJSON(query, hits)
		case "txt":
			return w.writeTable(query, hits)
		default:
			w.writeCSV(query, hits)
		}
		return nil
	})
}

// SkipTo passes over the queries below that number which were skipped as bad
// rows. In a .npy file each gets a row of -1, so that the others keep their places.
func (w *ResultWriter) SkipTo(query int64) (err error) {
	for w.out.format == "npy" && w.queries < query && err == nil {
		err = w.Write(ID{Row: w.queries}, nil)
	}
	return err
}

// WriteWithIDs is Write for hits whose ids are at hand, one for each, and not in ResultOptions.IDs.
func (w *ResultWriter) WriteWithIDs(query ID, hits []Hit, ids []ID) error {
	if len(ids) != len(hits) {
		return fmt.Errorf("%d ids for %d hits", len(ids), len(hits))
	}
	w.ids = ids
	defer func() { w.ids = nil }()
	return w.Write(query, hits)
}

// id returns that of an answer's i-th hit.
func (w *ResultWriter) id(i int, h Hit) ID {
	if w.ids != nil {
		return w.ids[i]
	}
	return w.opts.IDs.At(int(h.Row))
}

func (w *ResultWriter) row(h Hit) int64 { return h.Row + w.opts.IDs.skipped(h.Row) }

// shown keeps one long id from widening a whole table.
func shown(cell string) string {
	const half = 60
	s := printable.Line(cell)
	if utf8.RuneCountInString(s) <= 2*half {
		return s
	}
	runes := []rune(s)
	return string(runes[:half]) + "…" + string(runes[len(runes)-half+1:])
}

func appendDistance(dst []byte, h Hit) []byte {
	if size := math.Abs(h.Distance); size > math.MaxFloat32 || size > 0 && size < 0x1p-126 {
		return strconv.AppendFloat(dst, h.Distance, 'e', 7, 64)
	}
	return strconv.AppendFloat(dst, h.Distance, 'f', -1, 32)
}

func (w *ResultWriter) writeTable(query ID, hits []Hit) error {
	for i, h := range hits {
		rest := appendDistance(nil, h)
		for _, value := range attributeValues(h.Attributes, w.opts.Show) {
			rest = append(append(rest, '\t'), shown(cellText(value))...)
		}
		_, err := fmt.Fprintf(w.table, "%s\t%d\t%s\t%d\t%s\n", shown(query.String()), i+1, shown(w.id(i, h).String()), w.row(h), rest)
		if w.pending++; err == nil && w.pending%tableLines == 0 {
			err = w.table.Flush()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *ResultWriter) addHit(i int, h Hit) {
	w.out.id("id", w.id(i, h))
	w.out.integer("row", w.row(h))
	w.out.field("distance")
	if w.out.isJSON() && (math.IsInf(h.Distance, 0) || math.IsNaN(h.Distance)) {
		w.out.line = append(w.out.line, "null"...) // JSON has no such numbers
	} else {
		w.out.line = appendDistance(w.out.line, h)
	}
}

func (w *ResultWriter) writeCSV(query ID, hits []Hit) {
	for i, h := range hits {
		w.out.id("query", query)
		w.out.integer("rank", int64(i+1))
		w.addHit(i, h)
		w.out.cells(h.Attributes, w.opts.Show)
		w.out.endLine()
	}
}

func (w *ResultWriter) writeJSON(query ID, hits []Hit) {
	out := w.out
	out.id("query", query)
	out.field("hits")
	out.mark('[')
	for i, h := range hits {
		if i > 0 {
			out.mark(',')
		}
		out.mark('{')
		w.addHit(i, h)
		if len(w.opts.Show) > 0 {
			out.field("attributes")
			picked := AttributeObject(pickAttributes(h.Attributes, w.opts.Show))
			out.line = append(out.line, cmp.Or(string(picked), "{}")...)
		}
		out.mark('}')
	}
	out.mark(']')
	out.endLine()
}

// maxPadding is how many places of one answer k may leave empty: 8 MiB of them.
const maxPadding = 1 << 20

// noRows is a run of -1, which fills up a short answer.
var noRows = bytes.Repeat([]byte{0xff}, 4096)

func (w *ResultWriter) writeNPY(hits []Hit) error {
	b := w.out.AvailableBuffer()
	if w.opts.K == 0 {
		w.width = max(w.width, len(hits))
		b = binary.AppendUvarint(b, uint64(len(hits)))
	} else if len(hits) > w.opts.K {
		return fmt.Errorf("a query has %d hits, more than k = %d", len(hits), w.opts.K)
	} else if w.opts.K-len(hits) > maxPadding {
		return fmt.Errorf("-k %d is far above the %d neighbours found: .npy would fill up each query with %d MiB of -1; lower -k, or write .csv or .jsonl",
			w.opts.K, len(hits), (w.opts.K-len(hits))>>17)
	}
	for _, h := range hits {
		b = binary.LittleEndian.AppendUint64(b, uint64(w.row(h)))
	}
	_, _ = w.out.Write(b)
	return w.pad(w.opts.K - len(hits))
}

func (w *ResultWriter) pad(n int) error {
	for size := 8 * n; size > 0; size -= len(noRows) {
		if _, err := w.out.Write(noRows[:min(size, len(noRows))]); err != nil {
			return err
		}
	}
	return nil
}

// squareOff writes the diverted answers, now that the longest is known.
func (w *ResultWriter) squareOff() error {
	answers, err := w.out.recall()
	if err != nil {
		return err
	}
	_, _ = w.out.Write(w.npyHeader())
	for {
		n, err := binary.ReadUvarint(answers)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			_, err = io.CopyN(w.out, answers, 8*int64(n))
		}
		if err == nil {
			err = w.pad(w.width - int(n))
		}
		if err != nil {
			return err
		}
	}
}
