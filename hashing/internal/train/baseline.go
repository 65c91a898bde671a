package train

import (
	"context"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
)

// baseline is all of the recipe for ITQ, PCA and LSH, which have no stages.
func (t *trainer) baseline(ctx context.Context) (_ codec.Parameters, err error) {
	var h encoder.Linear
	switch t.Method {
	case ITQ:
		h, err = encoder.ITQ(ctx, t.x, t.Bits, t.Seed)
	case PCA:
		h, err = encoder.PCA(ctx, t.x, t.Bits, t.Seed)
	default:
		h, err = encoder.LSH(t.x, t.Bits, t.Seed)
	}
	if err != nil {
		return codec.Parameters{}, err
	}
	return t.withDecoder(h)
}
