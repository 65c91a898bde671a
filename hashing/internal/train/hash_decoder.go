package train

import (
	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// withDecoder completes hash functions with the decoder that suits their codes.
func (t *trainer) withDecoder(h encoder.Linear) (codec.Parameters, error) {
	codes, err := h.Encode(t.x)
	if err != nil {
		return codec.Parameters{}, err
	}
	if whole, wholeCodes, ok := roundForBytes(h, t.x, codes); ok {
		h, codes = whole, wholeCodes
	}
	f, err := t.hashDecoder(codes, h.Encode)
	return codec.Parameters{Hash: h, Decoder: f}, err
}

// hashDecoder fits a decoder to the codes that encode gave the rows.
//
// Too few rows leave it arbitrary for all other codes, and float queries rely on it. But hash
// functions encode any vector, so it is then fitted to the rows and to made-up ones around them.
func (t *trainer) hashDecoder(codes []byte, encode func(dense.Matrix) ([]byte, error)) (decoder.Linear, error) {
	const madeUpPerBit, jitter = 8, 0.3
	if wanted := leastRowsPerBit * t.Bits; t.distinctRows(wanted) == wanted {
		return decoder.Fit(t.x, codes, t.Bits)
	}
	x, random := dense.New(t.x.Rows+madeUpPerBit*t.Bits, t.x.Cols), t.random(forDecoder, 0)
	for i := range x.Rows {
		row := dense.Row(x, i)
		copy(row, dense.Row(t.x, i%t.x.Rows))
		if i >= t.x.Rows {
			by := jitter * float32(random.NormFloat64())
			dense.Axpy(row, by, dense.Row(t.x, random.IntN(t.x.Rows)))
			dense.Axpy(row, -by, dense.Row(t.x, random.IntN(t.x.Rows)))
		}
	}
	x = t.Metric.Apply(x)
	codes, err := encode(x)
	if err != nil {
		return decoder.Linear{}, err
	}
	return decoder.Fit(x, codes, t.Bits)
}
