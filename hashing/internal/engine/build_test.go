package engine

import (
	"testing"

	"github.com/bahash/bahash/hashing/internal/segment"
)

// Training at these sizes would take minutes.
func TestModelsGrowWithTheRows(t *testing.T) {
	for _, c := range []struct {
		dim, rows   int
		keep        string
		bits, cells int
	}{
		{3, 100, segment.Float32, 32, 4}, {128, 700_000, segment.Float16, 192, 2048}, {128, 30_000_000, segment.Float16, 192, 16384},
		{384, 50_000, segment.Float16, 256, 512}, {4096, 50_000, segment.Float32, 512, 512}, {384, 50_000, segment.None, 512, 512},
	} {
		got := Settings{Dim: c.dim, Keep: c.keep}.training(c.rows, c.rows)
		if got.Bits != c.bits || got.Cells != c.cells || got.MaxRows < 16*got.Cells {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
