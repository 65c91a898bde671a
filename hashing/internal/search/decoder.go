package search

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// Decoder is the Scanner that ranks codes z by ‖q − Cz − c‖². It holds a float32
// norm for each code, which limits its accuracy.
type Decoder struct {
	store store
	basis *basis
	// Handicap, if set, calls add for the codes of a batch whose distances are all to
	// be greater by some amount, from any goroutine. Set it before the first Add.
	Handicap func(codes []byte, add func(i int, amount float64))
	// expand is the basis's, or one that adds other terms that are linear in z.
	expand func(query []float32) (weights []float64, constant float64)
}

// NewDecoder returns an empty index for codes that decode to bias plus the
// rows of c whose bits are set. So c has a row for each bit and a column for
// each dimension. Both arguments are copied.
func NewDecoder(c blas32.General, bias []float32) (*Decoder, error) {
	d := new(Decoder)
	if err := d.store.init(c.Rows); err != nil {
		return nil, err
	}
	if err := dense.CheckData("decoder", c); err != nil {
		return nil, err
	}
	if len(bias) != c.Cols {
		return nil, fmt.Errorf("bias: got %d values for the decoder's %d dimensions", len(bias), c.Cols)
	}
	if !dense.Finite(bias) {
		return nil, errors.New("bias: it holds NaN or infinity")
	}
	d.basis = newBasis(c, bias)
	d.expand = d.basis.expand
	return d, nil
}

// Len implements Scanner.
func (d *Decoder) Len() int { return d.store.len() }

// Add implements Scanner. It computes the codes' norms.
func (d *Decoder) Add(ctx context.Context, codes []byte, ids []int64) error {
	n, err := d.store.count(codes, ids)
	if err != nil {
		return err
	}
	norms := make([]float32, n)
	if err := d.basis.norms(ctx, norms, codes); err != nil {
		return err
	}
	if d.Handicap != nil {
		d.Handicap(codes, func(i int, amount float64) { norms[i] += float32(amount / (d.basis.unit * d.basis.unit)) })
	}
	d.store.add(codes, ids, norms)
	return nil
}

// Search implements Scanner.
func (d *Decoder) Search(ctx context.Context, queries blas32.General, r Request) ([][]Neighbor, error) {
	if err := d.check("queries", queries); err != nil {
		return nil, err
	}
	return d.store.search(ctx, queries.Rows, r, method{scan.TileRows(d.store.size), decoderGroup, func(lo, hi int) group {
		prepared := make([]*decoderQuery, hi-lo)
		for i := range prepared {
			prepared[i] = d.prepare(dense.Row(queries, lo+i))
		}
		return func(asks []ask, _ int) pass { return newDecoderPass(prepared, asks) }
	}})
}

// Distances implements Scanner.
func (d *Decoder) Distances(dst []float64, query []float32) ([]float64, error) {
	if err := d.check("query", dense.View(query, 1, len(query))); err != nil {
		return nil, err
	}
	q := d.prepare(query)
	segments, rows := d.store.snapshot()
	dst = slices.Grow(dst[:0], rows)[:rows]
	for _, s := range segments {
		scores := dst[s.first : s.first+s.rows]
		q.Scores(scores, s.codes, s.norms[:s.rows])
		for i, score := range scores {
			scores[i] = q.distance(score)
		}
	}
	return dst, nil
}

func (d *Decoder) check(name string, queries blas32.General) error {
	if queries.Rows == 0 {
		return nil
	}
	if dim := len(d.basis.centre); queries.Cols != dim {
		return fmt.Errorf("%s: got %d dimensions, but the decoder has %d", name, queries.Cols, dim)
	}
	return dense.CheckData(name, queries)
}
