package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func init() {
	beam.RegisterDoFn(&countFn{})
	beam.RegisterDoFn(&drawFn{})
	beam.RegisterDoFn(&copyFn{})
	beam.RegisterDoFn(&joinFn{})
}

// A piece is one shard's share of the sample. Its vectors wait in a file, since
// a runner would hold them all in memory to group them.
type piece struct {
	Shard string
	File  string
	Rows  int64 // in the shard, without the bad ones that are left out
	Bad   int64
	Dim   int // 0 if it has no rows
	Drawn []int64
}

const pieceFormat = "fvecs"

func (p piece) work() tally { return tally{ShardsRead: 1, RowsRead: p.Rows, RowsBad: p.Bad} }

// inOrder collects pieces, which arrive in any order.
func inOrder(next func(*piece) bool) (pieces []piece) {
	for p := (piece{}); next(&p); p = (piece{}) {
		pieces = append(pieces, p)
	}
	slices.SortFunc(pieces, func(a, b piece) int { return cmp.Compare(a.Shard, b.Shard) })
	return pieces
}

type countFn struct{ Reading reading }

// ProcessElement fills in a shard's size, from its header if that tells.
func (fn *countFn) ProcessElement(ctx context.Context, p piece) (piece, error) {
	err := fn.Reading.open(ctx, p.Shard, func(r *datasets.Reader) error {
		// A header counts the bad rows too.
		if p.Dim, p.Rows = r.Dim(), r.Len(); p.Rows >= 0 && !fn.Reading.SkipBadRows {
			return nil
		}
		rows, err := eachBatch(ctx, r, func(datasets.Batch, int64) error { return nil })
		p.Rows, p.Bad = rows.kept, rows.bad
		return err
	})
	return p, forUser(err)
}

type drawFn struct {
	Pattern string
	Output  string
	Rows    int64
	Seed    uint64
}

// ProcessElement draws from all rows, and tells each shard which of its own to give.
func (fn *drawFn) ProcessElement(_ int, next func(*piece) bool, emit func(piece)) error {
	pieces := inOrder(next)
	var first piece
	var total int64
	for _, p := range pieces {
		if first.Dim == 0 {
			first = p
		}
		if p.Dim != 0 && p.Dim != first.Dim {
			return forUser(fmt.Errorf("%s: its vectors have %d dimensions, but those of %s have %d", p.Shard, p.Dim, first.Shard, first.Dim))
		}
		if total += p.Rows; total < 0 {
			return forUser(fmt.Errorf("%s: its header claims %d rows, which cannot be", p.Shard, p.Rows))
		}
	}
	if total == 0 {
		return forUser(fmt.Errorf("%s: no shard has any rows", fn.Pattern))
	}
	const npyHeader = 128
	if most := (largestS3Object - npyHeader) / (4 * int64(first.Dim)); scheme(fn.Output) == "s3" && min(fn.Rows, total) > most {
		return forUser(fmt.Errorf("%s: an upload to S3 holds at most 52 GB, which is %d rows of %d dimensions; lower --rows", fn.Output, most, first.Dim))
	}
	rows, start := draw(fn.Rows, total, fn.Seed), int64(0)
	for _, p := range pieces {
		for ; len(rows) > 0 && rows[0] < start+p.Rows; rows = rows[1:] {
			p.Drawn = append(p.Drawn, rows[0]-start)
		}
		start += p.Rows
		emit(p)
	}
	return nil
}

type copyFn struct{ Reading reading }

// ProcessElement copies the drawn rows to the piece's file. It reads the whole
// shard even if none were drawn, so that no seed hides a fault.
func (fn *copyFn) ProcessElement(ctx context.Context, p piece) (piece, error) {
	var err error
	switch {
	case len(p.Drawn) > 0:
		err = writeVectors(ctx, p.File, pieceFormat, p.Dim, func(w *datasets.VectorWriter) error { return fn.copy(ctx, p, w) })
	case p.Rows > 0:
		err = fn.copy(ctx, p, nil)
	}
	if err != nil {
		return p, forUser(err)
	}
	count(ctx, p.work())
	reportShard(ctx, p.Shard)
	return p, nil
}

func (fn *copyFn) copy(ctx context.Context, p piece, w *datasets.VectorWriter) error {
	var rows rowCount
	wanted := p.Drawn
	err := fn.Reading.open(ctx, p.Shard, func(r *datasets.Reader) (err error) {
		if r.Dim() != p.Dim {
			return nil
		}
		rows, err = eachBatch(ctx, r, func(b datasets.Batch, first int64) error {
			for x := b.Vectors; len(wanted) > 0 && wanted[0] < first+int64(x.Rows); wanted = wanted[1:] {
				row := x.Data[int(wanted[0]-first)*x.Stride:][:x.Cols]
				if err := w.Write(hashing.Matrix{Rows: 1, Cols: x.Cols, Stride: x.Cols, Data: row}, nil); err != nil {
					return err
				}
			}
			return nil
		})
		return err
	})
	if err == nil && rows.kept != p.Rows {
		err = fmt.Errorf("%s: it changed while the job ran: it had %d rows of %d dimensions", p.Shard, p.Rows, p.Dim)
	}
	return err
}

type joinFn struct{ Output string }

// ProcessElement writes the sample. It leaves the pieces' files, which a retry would need.
func (fn *joinFn) ProcessElement(ctx context.Context, _ int, next func(*piece) bool) (total tally, err error) {
	pieces := inOrder(next)
	for _, p := range pieces {
		total.add(p.work())
	}
	pieces = slices.DeleteFunc(pieces, func(p piece) bool { return len(p.Drawn) == 0 })
	err = writeVectors(ctx, fn.Output, "npy", pieces[0].Dim, func(w *datasets.VectorWriter) error {
		for _, p := range pieces {
			var rows rowCount
			err := reading{Format: pieceFormat}.open(ctx, p.File, func(r *datasets.Reader) (err error) {
				rows, err = eachBatch(ctx, r, func(b datasets.Batch, _ int64) error { return w.Write(b.Vectors, nil) })
				return err
			})
			if err != nil {
				return err
			}
			if rows.kept != int64(len(p.Drawn)) {
				return fmt.Errorf("%s: it has %d of the %d rows drawn from %s", p.File, rows.kept, len(p.Drawn), p.Shard)
			}
			total.RowsSampled += rows.kept
		}
		return nil
	})
	if err != nil {
		return total, forUser(err)
	}
	count(ctx, tally{RowsSampled: total.RowsSampled})
	return total, nil
}

func writeVectors(ctx context.Context, name, format string, dim int, write func(*datasets.VectorWriter) error) error {
	return writeFile(ctx, name, func(out io.Writer) error {
		w, err := datasets.NewVectorWriter(out, format, dim)
		if err != nil {
			return inFile(name, err)
		}
		defer w.Abort()
		if err := write(w); err != nil {
			return err
		}
		return w.Close()
	})
}
