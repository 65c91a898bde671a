// Package codec turns a model's parameters into what encodes, decodes and
// searches with them. It is the one place that tells the kinds of code apart.
package codec

import (
	"context"
	"errors"
	"fmt"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// Spec is what a codec needs beside the parameters.
type Spec struct {
	Bits, Dim int
	Metric    metric.Metric
	Effort    int  // of encoding, in quantize mode; 0 in hash mode
	Quick     bool // a linear quantizer encodes by the quick search
}

// CodeSize returns the bytes in a packed code.
func CodeSize(bits int) int { return (bits + 7) / 8 }

// A Codec is one kind of code. It is safe for concurrent use.
type Codec interface {
	// Encode writes the codes of a few rows, which are under the metric, on the
	// calling goroutine. It fails if a row is not finite.
	Encode(ctx context.Context, codes []byte, x dense.Matrix) error
	// Decode returns the vectors that packed codes stand for.
	Decode(codes []byte) (dense.Matrix, error)
	// NewScanner returns an empty scanner for the codes.
	NewScanner() (search.Scanner, error)
}

// New returns the codec of parameters that have passed Check. What encoding
// needs is prepared when it is first used.
func New(spec Spec, p Parameters) Codec {
	if p.Cells != nil {
		return newLocal(spec, p.Cells)
	}
	if p.Hash.Bias != nil {
		return newHash(spec, p)
	}
	return newLinear(spec, p)
}

var errOverflow = errors.New("the values are too large for this model: float32 overflows")

// RowError is a vector that cannot be encoded.
type RowError struct {
	Row int
	Err error
}

func (e *RowError) Error() string { return fmt.Sprintf("row %d: %v", e.Row, e.Err) }

const encodeBlock = 384 // rows

// EncodeAll encodes x in blocks, on all cores. A bad vector gives a *RowError.
func EncodeAll(ctx context.Context, x dense.Matrix, bits int, encode func(context.Context, []byte, dense.Matrix) error) ([]byte, error) {
	size := CodeSize(bits)
	codes, failed := make([]byte, x.Rows*size), make([]bool, (x.Rows+encodeBlock-1)/encodeBlock)
	rows := func(lo, hi int) error { return encode(ctx, codes[lo*size:hi*size], dense.Rows(x, lo, hi)) }
	if err := parallel.ForContext(ctx, x.Rows, encodeBlock, func(lo, hi int) { failed[lo/encodeBlock] = rows(lo, hi) != nil }); err != nil {
		return nil, err
	}
	// Bad values are noticed in the results, which is cheaper. Now find the row.
	for block := range failed {
		for i := block * encodeBlock; failed[block] && i < min((block+1)*encodeBlock, x.Rows); i++ {
			if err := rows(i, i+1); ctx.Err() != nil {
				return nil, ctx.Err()
			} else if err != nil {
				return nil, &RowError{Row: i, Err: err}
			}
		}
	}
	return codes, nil
}
