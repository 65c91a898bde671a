package large

import (
	"slices"
	"testing"
)

func TestFloatsAreZeroAtEverySize(t *testing.T) {
	for _, n := range []int{0, 1, least/8 - 1, least / 8, least/8 + 1} {
		x := Floats[float64](n)
		if len(x) != n || slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) {
			t.Errorf("asked for %d zeros, and got %d values, or other values", n, len(x))
		}
	}
}
