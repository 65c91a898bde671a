package eval

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bahash/bahash/hashing/internal/ties"
)

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", name, got, want)
	}
}

func permutations(order []int, from int, visit func()) {
	if from == len(order) {
		visit()
	}
	for i := from; i < len(order); i++ {
		order[from], order[i] = order[i], order[from]
		permutations(order, from+1, visit)
		order[from], order[i] = order[i], order[from]
	}
}

// listFigures returns the hits among the first n of an ordered list, for every n, and its average precision.
func listFigures(list, truth []int64) (hits []float64, averagePrecision float64) {
	found := 0.0
	hits = []float64{0}
	for i, row := range list {
		if slices.Contains(truth, row) {
			found++
			averagePrecision += found / float64(i+1) / float64(len(truth))
		}
		hits = append(hits, found)
	}
	return hits, averagePrecision
}

func TestFiguresAreMeansOverEveryOrderOfTies(t *testing.T) {
	const rows, bits, orders = 6, 2, 720
	random := rand.New(rand.NewPCG(2, 2))
	for range 30 {
		wide := make([]float64, rows)
		for i := range wide {
			wide[i] = float64(random.IntN(bits + 1))
		}
		var truth []int64
		for _, row := range random.Perm(rows)[:1+random.IntN(rows)] {
			truth = append(truth, int64(row))
		}

		var wantHits [rows + 1]float64
		var wantMAP float64
		order, keys := random.Perm(rows), make([]float64, rows)
		permutations(order, 0, func() {
			for i := range keys {
				keys[i] = wide[i] + float64(order[i])/rows
			}
			hits, averagePrecision := listFigures(sortedRows(keys), truth)
			for n, h := range hits {
				wantHits[n] += h / orders
			}
			wantMAP += averagePrecision / orders
		})

		for _, one := range []ties.Ranking{ties.ByBits(wide, truth, bits), ties.ByDistance(wide, truth)} {
			r := &Result{BaseRows: rows, Queries: 1, K: len(truth)}
			r.add(one)
			r.average()
			near(t, "mAP", r.MAP, wantMAP, 1e-12)
			for n := 1; n <= rows+1; n++ {
				near(t, "recall", r.Recall(n), wantHits[min(n, rows)]/float64(len(truth)), 1e-12)
				near(t, "precision", r.Precision(n), wantHits[min(n, rows)]/float64(min(n, rows)), 1e-12)
			}
		}
	}
}
