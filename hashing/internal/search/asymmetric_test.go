package search

import (
	"math"
	"testing"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// The projection stays the same, so only the part that the query's code leaves out can change the charge.
func TestABitCostsMoreTheFartherTheQueryLiesBeyondItsCode(t *testing.T) {
	checkCharges(t, false, linearTrust)
	checkCharges(t, true, layerTrust)
}

func checkCharges(t *testing.T, layered bool, trust float64) {
	c := dense.New(1, 1)
	c.Data[0] = 2 // the codes decode to −1 and 1
	project := func(x dense.Matrix) dense.Matrix {
		s := dense.New(x.Rows, 1)
		for i := range s.Data {
			s.Data[i] = 0.5
		}
		return s
	}
	a, err := NewAsymmetric(c, []float32{-1}, project, []float64{1}, layered)
	if err != nil {
		t.Fatal(err)
	}
	soft := math.Tanh(0.5) * (1 + spanRidge)
	for _, q := range []float64{-4, 0, 0.5, 3} {
		plain, _ := a.basis.expand([]float32{float32(q)})
		weights, _ := a.expand([]float32{float32(q)})
		got, want := (plain[0]-weights[0])*a.basis.unit*a.basis.unit, max(0, trust*0.5+restWeight*2*(q-soft))
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("at %v the bit costs %v, want %v", q, got, want)
		}
	}
}
