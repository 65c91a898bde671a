//go:build !noasm

package scan

import "testing"

func TestHammingWithoutVectorBitCount(t *testing.T) {
	defer func(before bool) { countsBits = before }(countsBits)
	countsBits = false
	TestHammingKernelsMatchTwin(t)
}
