package columnar

import (
	"encoding/json"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
)

// setPermutation reads the metadata of Arrow's tensor types, whose axes may be stored in another order than they are meant.
func (c *Column) setPermutation(metadata string) {
	var tensor struct{ Shape, Permutation []int64 }
	if json.Unmarshal([]byte(metadata), &tensor) != nil || slices.IsSorted(tensor.Permutation) {
		return
	}
	valid, size := len(tensor.Shape) == len(tensor.Permutation), int64(1)
	strides := make([]int64, len(tensor.Shape))
	for axis, n := range slices.Backward(tensor.Shape) {
		valid = valid && n > 0 && n <= array.MaxDim/size && slices.Contains(tensor.Permutation, int64(axis))
		strides[axis] = size
		size *= n
	}
	if !valid {
		c.Kind, c.Within = Other, "a tensor with a permutation but no fixed shape"
		return
	}
	c.order = func() []int64 {
		var shape, steps []int64
		for _, axis := range tensor.Permutation {
			shape, steps = append(shape, tensor.Shape[axis]), append(steps, strides[axis])
		}
		return array.Places(shape, steps)
	}
}

// permute makes a cursor give a tensor's values in the order that is meant.
func (c *Column) permute(cursor Cursor) Cursor {
	if c.order == nil {
		return cursor
	}
	return &permuted{Cursor: cursor, places: c.order()}
}

type permuted struct {
	Cursor
	places []int64 // where each value is stored
	stored []float64
}

func (p *permuted) AppendNumbers(dst []float64) (_ []float64, err error) {
	p.stored, err = p.Cursor.AppendNumbers(p.stored[:0])
	if len(p.stored) != len(p.places) { // a null
		return append(dst, p.stored...), err
	}
	for _, place := range p.places {
		dst = append(dst, p.stored[place])
	}
	return dst, err
}
