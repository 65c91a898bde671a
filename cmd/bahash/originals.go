package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// originals is the vectors that --rerank names, as a hashing.VectorSource.
type originals struct {
	*datasets.Rows
	ids   *datasets.IDs // gives each code the number of its row
	zeros map[int]bool  // under cosine: the rows fetched that are zero vectors
}

// openOriginals opens the vectors, and checks that they are the ones that were encoded.
func (c *call) openOriginals(ctx context.Context, reading datasets.Options, model *hashing.Model, all *collection) (originals, error) {
	paths := c.StringSlice("rerank")
	reading.Progress = c.rowProgress()
	reading.SkipBadRows = reading.SkipBadRows || all.ids.Skipped() > 0
	rows, err := await(ctx, func() (*datasets.Rows, error) { return datasets.OpenRows(ctx, paths, reading) })
	c.finish()
	if err != nil {
		return originals{}, err
	}
	const need = "--rerank needs the vectors that were encoded, in the same order"
	vectors := originals{Rows: rows, ids: &all.ids}
	if model.Metric() == hashing.Cosine {
		vectors.zeros = map[int]bool{}
	}
	if reading.SkipBadRows && rows.Len() > all.ids.End() {
		err = rows.Renumber(ctx, &all.ids)
	}
	if err == nil && rows.Len() != all.ids.End() {
		err = fmt.Errorf("%s: %s for %s; %s, and --skip-bad-rows if encode had it", inputName(paths), count(rows.Len(), "vector"), count(all.ids.End(), "code"), need)
	}
	same := false
	if err == nil {
		same, err = all.sample.madeFrom(ctx, vectors, model)
	}
	if err == nil && !same {
		err = fmt.Errorf("%s: these vectors do not give the codes in %s; %s", inputName(paths), inputName(c.StringSlice("codes")), need)
	}
	if err != nil {
		_ = rows.Close()
		return originals{}, err
	}
	return vectors, nil
}

// Fetch implements hashing.VectorSource.
func (o originals) Fetch(_ context.Context, rows []int, visit func(int, []float32) error) error {
	const pieceValues = 1 << 16
	piece := dense.New(pieceValues/o.Dim()+1, o.Dim())
	wanted := make([]int64, 0, piece.Rows)
	for ; len(rows) > 0; rows = rows[len(wanted):] {
		wanted = wanted[:0]
		for _, row := range rows[:min(len(rows), piece.Rows)] {
			wanted = append(wanted, o.ids.At(row).Row)
		}
		if err := o.Read(piece, wanted); err != nil {
			return err
		}
		for i, row := range rows[:len(wanted)] {
			if o.zeros != nil && dense.IsZero(dense.Row(piece, i)) {
				o.zeros[row] = true
			}
			if err := visit(row, dense.Row(piece, i)); err != nil {
				return err
			}
		}
	}
	return nil
}

// A codeSample is evenly spaced codes of a collection, by which to recognise
// the vectors that were encoded.
type codeSample struct {
	codes [][]byte // code i is that of row i << shift
	shift int
}

// offer takes the collection's next codes, which start at row first.
func (s *codeSample) offer(codes hashing.Codes, first int) {
	const most = 64
	for len(s.codes)<<s.shift < first+codes.Len() {
		if s.codes = append(s.codes, slices.Clone(codes.Row(len(s.codes)<<s.shift-first))); len(s.codes) == most {
			for i := range most / 2 {
				s.codes[i] = s.codes[2*i]
			}
			s.codes, s.shift = s.codes[:most/2], s.shift+1
		}
	}
}

// madeFrom reports whether the codes could be those of the vectors.
func (s *codeSample) madeFrom(ctx context.Context, vectors originals, model *hashing.Model) (bool, error) {
	x, rows := dense.New(len(s.codes), model.Dim()), make([]int64, len(s.codes))
	for i := range rows {
		rows[i] = vectors.ids.At(i << s.shift).Row
	}
	if err := vectors.Read(x, rows); err != nil {
		return false, err
	}
	return s.fits(ctx, x, model)
}

// fits is madeFrom for the sampled rows, which it may change. Another effort or
// precision gives other codes, but ones that fit nearly as well as fresh codes do,
// and far better than the codes of other rows.
func (s *codeSample) fits(ctx context.Context, x hashing.Matrix, model *hashing.Model) (bool, error) {
	codes, err := model.Encode(ctx, x)
	if err != nil {
		return false, err
	}
	codes.Data = append(codes.Data, slices.Concat(s.codes...)...)
	decoded, err := model.Decode(codes)
	if err != nil {
		return false, err
	}
	var fresh, stored, others float64
	for i := range x.Rows {
		vector := dense.Row(x, i)
		if model.Metric() == hashing.Cosine {
			dense.Unit(vector, vector)
		}
		fresh += dense.SquaredDistance(vector, dense.Row(decoded, i))
		stored += dense.SquaredDistance(vector, dense.Row(decoded, x.Rows+i))
		others += dense.SquaredDistance(vector, dense.Row(decoded, (i+x.Rows/2)%x.Rows))
	}
	telling := others > 1.2*fresh
	return !telling || stored-fresh < (others-fresh)/3, nil
}
