package scan

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bahash/bahash/internal/kernel/cpu"
)

func TestCardsHaveTheScoresOfTheirCodes(t *testing.T) {
	const count = 130
	random, terms := rand.New(rand.NewPCG(13, 13)), []float32{-40, 3, 70}
	for _, bits := range []int{1, 203, 256, 447, 700, 2048} {
		size, ratio := CardSize((bits+7)/8), bits%2 == 0
		weights, cards, rows := make([]float32, bits), randomBytes(random, count*size), make([]uint32, count)
		for l := range weights {
			weights[l] = float32(random.NormFloat64())
		}
		var want []float64
		for i, row := range random.Perm(count) {
			card, cell, norm := cards[row*size:][:size], i%4, 1+random.Float32()
			EndCard(card, cell, norm)
			score := float64(terms[min(cell, 2)])
			for l, weight := range weights {
				score += float64(weight) * (float64(card[l/8]>>(7-l%8)&1) - 0.5)
			}
			if rows[i] = uint32(row); ratio {
				want = append(want, score/float64(norm))
			} else {
				want = append(want, score+float64(norm))
			}
		}
		var first []float32
		cpu.Each(func(level cpu.Level) {
			var q CardScorer
			q.Set(weights, terms, ratio)
			got := q.Append(q.Append(nil, cards, rows[:1]), cards, rows[1:])
			for i := range want {
				if math.Abs(float64(got[i])-want[i]) > float64(q.step)*math.Sqrt(float64(bits)) {
					t.Fatalf("%s, %d bits: row %d has %g, want %g", level, bits, rows[i], got[i], want[i])
				}
			}
			if first == nil {
				first = got
			}
			if !slices.Equal(got, first) {
				t.Errorf("%s, %d bits: the scores are not those of plain Go", level, bits)
			}
		})
	}
}
