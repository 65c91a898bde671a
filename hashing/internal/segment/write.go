package segment

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"hash/crc64"
	"io"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Content is what Write makes a segment of.
type Content struct {
	Rows        *Merger
	Dim         int
	KeepVectors bool
	Narrow      *metric.Storage // nil keeps them as float32

	Model       Model         // may be nil
	Lists       search.Shelf  // if the model has cells
	Links       *search.Links // may be nil
	Codes       []byte        // packed, if there are codes and no lists
	Strays      []uint32      // ascending
	Queries     dense.Matrix  // the user's, for later calibrations
	Calibration *Calibration
}

// Write writes a segment. It checks all that it copies, so damage never gets a new checksum.
func Write(ctx context.Context, out io.Writer, c Content) error {
	w := &pageWriter{out: out}
	d := directory{Rows: c.Rows.Len(), Keep: None, Calibration: c.Calibration}
	if c.KeepVectors {
		if err := writeVectors(ctx, w, &d, c); err != nil {
			return err
		}
	}
	writeIDs(w, &d, c.Rows)
	writeAttributes(ctx, w, &d, c.Rows)
	if c.Lists != nil {
		writeLists(w, &d, c.Lists, c.Strays)
	} else {
		d.Sections.Codes = w.whole(c.Codes)
	}
	writeLinks(w, &d, c.Links)
	if c.Calibration != nil {
		d.Sections.Shares = w.whole(raw(c.Calibration.Shares))
	}
	d.Sections.Strays = w.whole(raw(c.Strays))
	d.Sections.Queries = w.whole(raw(c.Queries.Data))
	if c.Model != nil {
		// An error can only be the writer's, which keeps it.
		d.Sections.Model = w.section(func() { _, _ = c.Model.WriteTo(w) })
	}
	d.Digest = crc64.Checksum(raw(w.sums), crc64.MakeTable(crc64.ECMA))
	text, err := json.Marshal(d)
	if err := cmp.Or(err, c.Rows.Failure(), ctx.Err()); err != nil {
		return err
	}
	return w.finish(w.whole(text))
}

func writeVectors(ctx context.Context, w *pageWriter, d *directory, c Content) (err error) {
	d.Keep = Float32
	if c.Narrow != nil {
		d.Scale, d.Sections.Centre = c.Narrow.Scale, w.whole(raw(c.Narrow.Centre))
		for name, format := range formats {
			if format == c.Narrow.Format {
				d.Keep = name
			}
		}
	}
	var narrowed []byte
	d.Sections.Vectors = w.section(func() {
		err = c.Rows.Pass(ctx, c.Dim, func(_ int, block dense.Matrix) error {
			stored := raw(block.Data[:block.Rows*c.Dim])
			if c.Narrow != nil {
				width := c.Dim * int(c.Narrow.Format)
				stored = slices.Grow(narrowed[:0], block.Rows*width)[:block.Rows*width]
				for i := range block.Rows {
					c.Narrow.Put(stored[i*width:], dense.Row(block, i))
				}
				narrowed = stored
			}
			_, err := w.Write(stored)
			return err
		})
	})
	return err
}

// A pageWriter writes a body and its checksums. It keeps the first error.
type pageWriter struct {
	out  io.Writer
	size int
	sums []uint32
	err  error
	word [8]byte
}

func (w *pageWriter) Write(data []byte) (int, error) {
	w.write(data)
	return len(data), w.err
}

func (w *pageWriter) write(data []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(data)
	}
	for len(data) > 0 {
		if w.size%pageSize == 0 {
			w.sums = append(w.sums, 0)
		}
		n, sum := min(len(data), pageSize-w.size%pageSize), &w.sums[len(w.sums)-1]
		*sum = crc32.Update(*sum, castagnoli, data[:n])
		w.size, data = w.size+n, data[n:]
	}
}

func (w *pageWriter) writeWord(value int64) {
	binary.LittleEndian.PutUint64(w.word[:], uint64(value))
	w.write(w.word[:])
}

var zeros [pageSize]byte

// pad writes zeros until room more bytes would end at a multiple of unit.
func (w *pageWriter) pad(unit, room int) { w.write(zeros[:-(w.size+room)&(unit-1)]) }

// section returns the extent of what content writes, which is zero if that is nothing.
func (w *pageWriter) section(content func()) extent {
	w.pad(alignment, 0)
	start := w.size
	content()
	if w.size == start {
		return extent{}
	}
	return extent{start, w.size - start}
}

func (w *pageWriter) whole(data []byte) extent { return w.section(func() { w.write(data) }) }

// words writes a section of n int64s.
func (w *pageWriter) words(n int, value func(i int) int64) extent {
	return w.section(func() {
		for i := range n {
			w.writeWord(value(i))
		}
	})
}

// pieces writes a section of n pieces, and one of where each ends.
func (w *pageWriter) pieces(n int, piece func(i int) []byte) (content, ends extent) {
	at := make([]int64, n)
	content = w.section(func() {
		start := w.size
		for i := range at {
			w.write(piece(i))
			at[i] = int64(w.size - start)
		}
	})
	return content, w.words(n, func(i int) int64 { return at[i] })
}

// finish ends the body with the directory's extent, and adds the checksums.
func (w *pageWriter) finish(directory extent) error {
	w.pad(pageSize, trailerSize)
	w.writeWord(int64(directory.Offset))
	w.writeWord(int64(directory.Size))
	if w.err == nil {
		_, w.err = w.out.Write(raw(w.sums))
	}
	return w.err
}
