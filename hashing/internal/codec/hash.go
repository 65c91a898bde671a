package codec

import (
	"context"
	"errors"
	"sync"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/hashing/internal/hidden"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// hash is codes that are the signs of projections.
type hash struct {
	decoder.Linear
	spec       Spec
	sides      func(codes []byte, x dense.Matrix) (finite bool)
	asymmetric func() (*search.Asymmetric, error)
}

func newHash(spec Spec, p Parameters) hash {
	c := hash{Linear: p.Decoder, spec: spec}
	if p.Hidden == nil {
		c.sides = dense.NewHyperplanes(p.Hash.Weights, p.Hash.Bias).Sides
	} else {
		c.sides = hidden.Sides(p.Hash, p.Hidden)
	}
	c.asymmetric = sync.OnceValues(func() (*search.Asymmetric, error) {
		return search.NewAsymmetric(p.Decoder.Weights, p.Decoder.Bias, hidden.NewNetwork(p.Hash, p.Hidden).Project, p.spreads(), p.Hidden != nil)
	})
	return c
}

// spreads returns the standard deviation of each projection over the rows. Tuning holds
// it at 1 for a hidden layer. For hyperplanes it is estimated from the decoded vectors.
func (p Parameters) spreads() []float64 {
	// That of decoded vectors with independent bits is about this share of it.
	const decodedShare = 0.65
	spreads := make([]float64, len(p.Hash.Bias))
	effects := dense.New(len(spreads), len(spreads))
	dense.MulNT(effects, p.Hash.Weights, p.Decoder.Weights)
	for l := range spreads {
		if spreads[l] = 1; p.Hidden == nil {
			spreads[l] = dense.Norm(dense.Row(effects, l)) / 2 / decodedShare
		}
	}
	return spreads
}

func (c hash) Encode(_ context.Context, codes []byte, x dense.Matrix) error {
	if !c.sides(codes, x) {
		return errOverflow
	}
	return nil
}

func (c hash) NewScanner() (search.Scanner, error) { return c.withZerosLast(c.newHashed) }

func (c hash) newHashed() (search.Scanner, error) {
	codes, err := search.NewHamming(c.spec.Bits)
	return search.Hashed{Hamming: codes, Encode: func(ctx context.Context, queries dense.Matrix) ([]byte, error) {
		return EncodeAll(ctx, queries, c.spec.Bits, c.Encode)
	}}, err
}

// NewAsymmetricScanner returns an empty scanner that does not encode its queries,
// which only the scanner of hash codes does by itself.
func NewAsymmetricScanner(c Codec) (search.Scanner, error) {
	h, ok := c.(hash)
	if !ok {
		return c.NewScanner()
	}
	a, err := h.asymmetric()
	if err != nil {
		return nil, err
	}
	return h.withZerosLast(a.NewScanner)
}

// CheckHidden reports a hidden layer that does not fit spec.
func (p Parameters) CheckHidden(spec Spec) error {
	switch {
	case p.Hidden == nil:
		return nil
	case spec.Effort != 0:
		return errors.New("a quantizer has no hidden layer")
	}
	return p.Hidden.Check(spec.Bits, spec.Dim)
}
