package datasets

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sort"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// maxOpenFiles stays below the smallest common limit on descriptors, 256 on macOS.
const maxOpenFiles = 200

// Rows reads single rows of a collection without holding it in memory. Bad rows
// keep their numbers, and are an error only when they are asked for.
type Rows struct {
	dim   int
	n     int64
	parts []rowsPart
	temp  *source.Temp // float32 copies of the files that cannot seek
	held  int64        // bytes in temp
}

type rowsPart struct {
	name   string
	first  int64       // number of its first row
	file   *vectorFile // nil if its rows are in the temporary file
	offset int64       // where they start there
	gaps   gaps        // the bad rows that are not there
}

// OpenRows opens the same inputs as [Open]. Uncompressed arrays in row order are
// read in place. All other files are read once now, into a temporary file.
func OpenRows(ctx context.Context, paths []string, opts Options) (*Rows, error) {
	if opts.IDFile != "" {
		opts.IDFile, opts.IDColumn = "", ""
	}
	r, err := Open(paths, opts)
	if err != nil {
		return nil, err
	}
	defer r.closeFile()
	rows := &Rows{dim: r.dim}
	for err == nil {
		if err = rows.add(ctx, r); err == nil {
			err = r.nextFile()
		}
	}
	if !errors.Is(err, io.EOF) {
		_ = rows.Close()
		return nil, err
	}
	return rows, nil
}

// add takes over the current file of r.
func (s *Rows) add(ctx context.Context, r *Reader) (err error) {
	f := r.file
	part := rowsPart{name: f.in.Name, first: s.n, offset: s.held}
	if f.array != nil && f.array.Seekable() && len(s.parts) < maxOpenFiles && f.gap == 0 {
		part.file, r.file = f, nil
		s.parts = append(s.parts, part)
		s.n += f.array.Len
		return ctx.Err()
	}
	var kept IDs
	defer func() { part.gaps = kept.gaps; s.parts = append(s.parts, part) }()
	if s.temp == nil {
		if s.temp, err = source.NewTemp(); err != nil {
			return inFile(part.name, err)
		}
	}
	for buffer := make([]float32, max(1<<16/s.dim, 1)*s.dim); ctx.Err() == nil; {
		ids := new(IDs)
		n, err := f.read(buffer, ids)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if _, err := s.temp.Write(array.Bytes(buffer[:n*s.dim])); err != nil {
			return inFile(part.name, err)
		}
		kept.Append(&IDs{n: n, gaps: ids.gaps})
		s.n += ids.End()
		s.held += 4 * int64(n*s.dim)
		if err := r.checkHeld(s.held); err != nil {
			return err
		}
		r.rows = s.n
		r.reportProgress()
	}
	return ctx.Err()
}

// Len returns the number of rows.
func (s *Rows) Len() int64 { return s.n }

// Dim returns the width of the vectors.
func (s *Rows) Dim() int { return s.dim }

// Read sets row i of dst to row rows[i] of the collection. It is safe for concurrent use.
func (s *Rows) Read(dst blas32.General, rows []int64) error {
	if err := checkMatrix(dst, s.dim); err != nil {
		return err
	}
	if dst.Rows < len(rows) {
		return fmt.Errorf("a matrix of %d rows has no room for %d", dst.Rows, len(rows))
	}
	scratch := make([]byte, 4*s.dim)
	for i, row := range rows {
		if row < 0 || row >= s.n {
			return noSuchRow(s.parts[0].name, row, s.n)
		}
		part := s.parts[sort.Search(len(s.parts), func(j int) bool { return s.parts[j].first > row })-1]
		row -= part.first
		vector := rowOf(dst, i)
		var err error
		if part.file != nil {
			err = part.file.array.ReadRow(vector, row, &scratch)
		} else if place, kept := part.gaps.place(row); !kept {
			err = table.Bad(errors.New("it is a bad row, which was skipped"))
		} else if _, err = s.temp.ReadAt(scratch[:4*s.dim], part.offset+4*place*int64(s.dim)); err == nil {
			array.Convert(vector, scratch[:4*s.dim], array.Float32)
		}
		if j := array.FirstNonFinite(vector); err == nil && j >= 0 {
			err = nonFinite(j, vector[j])
		}
		if err != nil {
			return inRow(part.name, row, 0, err)
		}
	}
	return nil
}

// Renumber is for ids that were stored in a format that does not record skipped
// rows. If they are as many as the good rows here, or as those that are not zero
// vectors either, it gives them those rows' numbers. It reads all rows to find out.
func (s *Rows) Renumber(ctx context.Context, ids *IDs) error {
	var good, nonzero IDs
	add := func(to *IDs, kept bool) {
		if kept {
			to.addPlain(1)
		} else {
			to.addGap(1)
		}
	}
	one := matrix(make([]float32, s.dim), s.dim)
	for row := range s.n {
		err := cmp.Or(ctx.Err(), s.Read(one, []int64{row}))
		if err != nil && !errors.Is(err, table.ErrBadRow) {
			return err
		}
		add(&good, err == nil)
		add(&nonzero, err == nil && !dense.IsZero(one.Data))
	}
	for _, kept := range []*IDs{&good, &nonzero} {
		if ids != nil && kept.Len() == ids.Len() && ids.Skipped() == 0 {
			ids.gaps, ids.gappy = kept.gaps, kept.gappy
		}
	}
	return nil
}

// Close releases the files.
func (s *Rows) Close() error {
	for _, part := range s.parts {
		if part.file != nil {
			part.file.in.Close()
		}
	}
	if s.temp != nil {
		s.temp.Discard()
	}
	return nil
}
