package hidden

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/knn"
)

// exactGradient differentiates a bank's loss over all triples of rows.
func exactGradient(b *bank) []float64 {
	g, softness := make([]float64, b.rows*b.bits), baseSoftness*math.Sqrt(float64(b.bits)/64)
	link := func(i, j int, weight float64) {
		for l := range b.bits {
			sign := func(row int) float64 { return float64(b.code(row)[l/8]>>(7-l%8)&1)*2 - 1 }
			g[i*b.bits+l] += weight * sign(j)
			g[j*b.bits+l] += weight * sign(i)
		}
	}
	for i := range b.rows {
		pushes := make([]float64, b.rows)
		for _, j := range b.answers(nil, i, nil) {
			rank, slopes := float64(b.good), make([]float64, b.rows)
			for k := range b.rows {
				if v := 1 / (1 + math.Exp(float64(b.distance(i, k)-b.distance(i, int(j)))/softness)); k != i {
					rank, slopes[k] = rank+v/float64(b.rows), v*(1-v)/float64(b.rows)
				}
			}
			link(i, int(j), -floats.Sum(slopes)/rank)
			floats.AddScaled(pushes, 1/rank, slopes)
		}
		for k, push := range pushes {
			link(i, k, push)
		}
	}
	return g
}

func TestSampledRivalsGiveTheLossesGradient(t *testing.T) {
	const rows, bits, parts, draws = 300, 21, batchParts, 30
	random := rand.New(rand.NewPCG(1, 1))
	x, s := dense.Gaussian(rows, 6, random), dense.New(rows, bits)
	dense.Mul(s, x, dense.Gaussian(6, bits, random))
	graph, err := knn.Graph(t.Context(), x, 4, random)
	if err != nil {
		t.Fatal(err)
	}
	b := newBank(&lesson.Lesson{X: x, Rows: rows, Answers: graph.All()}, bits, random)
	for row := range rows {
		b.set(row, dense.Row(s, int(b.source[row])))
	}
	miners := newMiners(b, 2)
	sum, g := make([]float32, rows*bits), dense.New(rows, bits)
	for draw := range draws + 1 {
		for part := range parts {
			lo, hi := b.span(part)
			m := miners[part%2]
			m.collect(miners, part)
			m.mine(dense.Rows(g, lo, hi), b, part, random)
		}
		if draw > 0 { // the inboxes were empty at first
			dense.Axpy(sum, 1.0/draws, g.Data)
		}
	}
	got, want := make([]float64, len(sum)), exactGradient(b)
	dense.Convert(got, sum)
	if off := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(off < 0.25) {
		t.Errorf("the gradient is off by %.2f of its length", off)
	}
}
