package train

import (
	"math"
	"math/bits"
	"slices"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// maxRoundingChange is the share of the bits that rounding the weights may
// change. They are those of vectors that all but lie on their hyperplane.
const maxRoundingChange = 0.005

// roundForBytes rounds the normals to int8s if the vectors are bytes, as pixels
// and SIFT descriptors are, and if that hardly changes their codes. Such vectors
// can then be encoded in integers, which is exact and faster.
func roundForBytes(h encoder.Linear, x dense.Matrix, codes []byte) (whole encoder.Linear, wholeCodes []byte, ok bool) {
	if !dense.Bytes(dense.Rows(x, 0, min(x.Rows, 4096))) {
		return h, nil, false
	}
	centre := dense.Mean(x)
	whole = encoder.Linear{Weights: dense.Clone(h.Weights), Bias: slices.Clone(h.Bias)}
	for l := range whole.Bias {
		normal := dense.Row(whole.Weights, l)
		scale := math.MaxInt8 / max(slices.Max(normal), -slices.Min(normal), 1e-30)
		atCentre := scale * (dense.Dot(normal, centre) + h.Bias[l])
		for j, w := range normal {
			normal[j] = float32(math.Round(float64(scale * w)))
		}
		// A bias of a half more than a whole number leaves no vector of bytes on the plane.
		whole.Bias[l] = float32(math.Floor(float64(atCentre-dense.Dot(normal, centre))) + 0.5)
		if !dense.SmallWhole(normal) || !dense.Finite(whole.Bias) {
			return h, nil, false
		}
	}
	wholeCodes, err := whole.Encode(x)
	return whole, wholeCodes, err == nil && changedShare(codes, wholeCodes, len(h.Bias)) <= maxRoundingChange
}

// changedShare returns the share of their bits in which two sets of codes of that length differ.
func changedShare(before, after []byte, length int) float64 {
	changed := 0
	for i, b := range after {
		changed += bits.OnesCount8(b ^ before[i])
	}
	return float64(changed) / float64(len(after)/codec.CodeSize(length)*length)
}
