package engine

import (
	"math/rand/v2"
	"testing"

	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Training at these sizes would take minutes.
func TestModelsGrowWithTheRows(t *testing.T) {
	for _, c := range []struct {
		dim, rows   int
		keep        string
		bits, cells int
	}{
		{3, 100, segment.Float32, 32, 4}, {128, 700_000, segment.Float16, 192, 1024}, {128, 30_000_000, segment.Float16, 192, 16384},
		{384, 50_000, segment.Float16, 256, 256}, {32, 50_000, segment.Float32, 64, 512}, {384, 50_000, segment.None, 512, 512},
	} {
		got := Settings{Dim: c.dim, Keep: c.keep}.training(c.rows, c.rows)
		if got.Bits != c.bits || got.Cells != c.cells || got.MaxRows < 16*got.Cells {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestModelsSuitTheSpreadOfTheRows(t *testing.T) {
	const dim = 512
	for _, c := range []struct{ directions, bits, components int }{{40, 256, 192}, {dim, 512, 0}} {
		x := dense.Gaussian(2400, dim, rand.New(rand.NewPCG(1, 1)))
		for i := range x.Rows {
			dense.Scale(dense.Row(x, i)[c.directions:], 0.02)
		}
		s := Settings{Dim: dim, Keep: segment.Float32}
		got, err := s.fitted(t.Context(), s.training(50_000, 50_000), 50_000, x)
		if err != nil || got.Bits != c.bits || got.Components != c.components {
			t.Errorf("%+v: got %+v and %v", c, got, err)
		}
	}
}
