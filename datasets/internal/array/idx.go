package array

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/bahash/bahash/datasets/internal/source"
)

var idxTypes = map[byte]Type{
	0x08: Uint8,
	0x09: {Kind: Int, Size: 1},
	0x0b: {Kind: Int, Size: 2, BigEndian: true},
	0x0c: {Kind: Int, Size: 4, BigEndian: true},
	0x0d: {Kind: Float, Size: 4, BigEndian: true},
	0x0e: {Kind: Float, Size: 8, BigEndian: true},
}

// IsIDX reports whether head starts like an IDX file, the format of MNIST.
func IsIDX(head []byte) bool {
	return len(head) >= 4 && head[0] == 0 && head[1] == 0 && idxTypes[head[2]].Size > 0 && head[3] >= 1 && head[3] <= maxAxes
}

func readIDXHeader(in *source.Input) (Array, error) {
	head, err := in.Take(4)
	if err != nil {
		return Array{}, source.ErrTruncated
	}
	if !IsIDX(head) {
		return Array{}, errors.New("it does not start as an IDX file does")
	}
	axes, err := in.Take(4 * int64(head[3]))
	if err != nil {
		return Array{}, err
	}
	a := Array{Type: idxTypes[head[2]]}
	for axis := range slices.Chunk(axes, 4) {
		a.Shape = append(a.Shape, int64(binary.BigEndian.Uint32(axis)))
	}
	a.width = 1 // each item is a picture
	for _, n := range a.Shape[1:] {
		a.width *= int(n)
	}
	if len(a.Shape) == 1 {
		a.Unusable = errors.New("it is an IDX file of labels, one number a row; the vectors are in the images file")
	}
	return a, nil
}
