package encoder_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/knn"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// cloud returns Gaussian rows around (5, …, 5) whose columns shrink by the given factor.
func cloud(rows, dim int, shrink float64) dense.Matrix {
	x := dense.Gaussian(rows, dim, rand.New(rand.NewPCG(1, 1)))
	for i := range x.Data {
		x.Data[i] = 5 + x.Data[i]*float32(math.Pow(shrink, float64(i%dim)))
	}
	return x
}

func project(h encoder.Linear, l int, x []float32) float64 {
	sum := float64(h.Bias[l])
	for j, w := range dense.Row(h.Weights, l) {
		sum += float64(w) * float64(x[j])
	}
	return sum
}

func differing(a, b []byte) (count int) {
	for i := range a {
		count += bits.OnesCount8(a[i] ^ b[i])
	}
	return count
}

func TestBaselinesGiveBalancedBitsInPackbitsOrder(t *testing.T) {
	x := cloud(1000, 10, 0.8)
	for _, length := range []int{1, 10, 27} {
		for name, h := range map[string]encoder.Linear{
			"LSH": must(encoder.LSH(x, length, 1)),
			"PCA": must(encoder.PCA(t.Context(), x, length, 1)),
			"ITQ": must(encoder.ITQ(t.Context(), x, length, 1)),
		} {
			size := (length + 7) / 8
			want := make([]byte, x.Rows*size)
			for l := range length {
				ones := 0
				for i := range x.Rows {
					if project(h, l, dense.Row(x, i)) > 0 {
						want[i*size+l/8] |= 0x80 >> (l % 8)
						ones++
					}
				}
				if ones < 450 || ones > 550 {
					t.Errorf("%s: bit %d of %d is 1 in %d of 1000 rows", name, l, length, ones)
				}
			}
			// A row that lies on a hyperplane may round either way.
			if n := differing(must(h.Encode(x)), want); n > 1 {
				t.Errorf("%s, %d bits: %d bits differ from the definition", name, length, n)
			}
		}
	}
}

// ITQ maximises Σ|projection| over the rotations of the principal components.
func TestITQFindsTheAxesOfACube(t *testing.T) {
	x := dense.Gaussian(2000, 4, rand.New(rand.NewPCG(2, 1)))
	for i, v := range x.Data {
		x.Data[i] = float32(math.Copysign(1, float64(v))) + 0.3*v
	}
	h := must(encoder.ITQ(t.Context(), x, 4, 1))
	for l := range 4 {
		normal, largest := dense.Row(h.Weights, l), 0.0
		for _, w := range normal {
			largest = max(largest, math.Abs(float64(w)))
		}
		if largest < 0.99*dense.Norm(normal) {
			t.Errorf("hyperplane %d has the normal %v", l, normal)
		}
	}
}

func TestStochasticITQBringsUnseenRowsNearerToCorners(t *testing.T) {
	const dim, seen, unseen = 96, 50_000, 5000
	// Each row is one of many centres and some noise, so no small sample shows them all.
	random := rand.New(rand.NewPCG(3, 1))
	centres, x := dense.Gaussian(2000, dim, random), dense.Gaussian(seen+unseen, dim, random)
	for i := range x.Rows {
		dense.Axpy(dense.Row(x, i), 1.5, dense.Row(centres, random.IntN(centres.Rows)))
	}
	// Under a rotation, the distance to the nearest corner falls as Σ|projection| grows.
	nearness := func(h encoder.Linear) (mean float64) {
		for i := seen; i < x.Rows; i++ {
			for l := range dim {
				mean += math.Abs(project(h, l, dense.Row(x, i))) / (unseen * dim)
			}
		}
		return mean
	}
	training := dense.Rows(x, 0, seen)
	plain := nearness(must(encoder.ITQ(t.Context(), training, dim, 1)))
	stochastic := nearness(must(encoder.StochasticITQ(t.Context(), training, dim, 1)))
	if stochastic < 1.002*plain {
		t.Errorf("the mean |projection| is %.4f, and ITQ's %.4f", stochastic, plain)
	}
}

func TestSVMLearnsSeparableCodes(t *testing.T) {
	const length = 11
	x := cloud(2000, 12, 0.8)
	teacher := must(encoder.LSH(x, length, 1))
	teacher.Bias[0] += 0.2
	codes, svm, h := must(teacher.Encode(x)), must(encoder.NewSVM(x)), must(encoder.LSH(x, length, 2))
	for range 4 {
		h = must(svm.Fit(t.Context(), codes, h))
	}
	if wrong := differing(must(h.Encode(x)), codes); wrong > x.Rows*length/50 {
		t.Fatalf("%d of %d bits are wrong", wrong, x.Rows*length)
	}
}

// outranked returns how often another row's code is no further from a row's than its nearest neighbour's is.
func outranked(t *testing.T, h encoder.Linear, x dense.Matrix) (count int) {
	codes, size := must(h.Encode(x)), (len(h.Bias)+7)/8
	code := func(row int) []byte { return codes[row*size:][:size] }
	near := must(knn.Approximate(t.Context(), x, x, 2))
	for i := range x.Rows {
		bar := differing(code(i), code(int(near.Of(i)[1])))
		for j := range x.Rows {
			if differing(code(i), code(j)) <= bar {
				count++
			}
		}
	}
	return count
}

type neighbours [][]int32

func (n neighbours) Pair(random *rand.Rand) (asker, answer int) {
	asker = random.IntN(len(n))
	return asker, int(n[asker][random.IntN(len(n[asker]))])
}

func (neighbours) Spare(places []int, _ int, _ []int) []int { return places }

func neighbourTuner(t *testing.T, x dense.Matrix) *encoder.Tuner {
	graph := must(knn.Graph(t.Context(), x, 12, rand.New(rand.NewPCG(1, 1))))
	return must(encoder.NewTuner(x, x.Rows, neighbours(graph.All()), 1))
}

func TestTuningHelpsUnseenRowsAndResumes(t *testing.T) {
	all := cloud(3000, 12, 0.7)
	x, unseen := dense.Rows(all, 0, 2000), dense.Rows(all, 2000, 3000)
	start, tuner := must(encoder.LSH(x, 16, 1)), neighbourTuner(t, x)
	tuned := must(tuner.Advance(t.Context(), must(tuner.Start(start, 150)), 150))
	if before, after := outranked(t, start, unseen), outranked(t, tuned, unseen); after > before*2/3 {
		t.Errorf("neighbours were outranked %d times before tuning, and %d after", before, after)
	}
	run := must(tuner.Start(start, 150))
	must(tuner.Advance(t.Context(), run, 60))
	if resumed := must(neighbourTuner(t, x).Advance(t.Context(), run, math.MaxInt)); !reflect.DeepEqual(resumed, tuned) {
		t.Error("a run in two parts ends elsewhere than a whole one")
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	ctx, x, nan := t.Context(), cloud(20, 3, 1), cloud(20, 3, 1)
	nan.Data[10] = float32(math.NaN())
	h, wide := must(encoder.LSH(x, 8, 0)), must(encoder.LSH(cloud(20, 4, 1), 8, 0))
	svm, tuner := must(encoder.NewSVM(x)), neighbourTuner(t, x)
	for want, call := range map[string]func() error{
		"bits is 0":         func() error { _, err := encoder.ITQ(ctx, x, 0, 0); return err },
		"row 3":             func() error { _, err := h.Encode(nan); return err },
		"not finite":        func() error { _, err := encoder.Linear{Weights: nan, Bias: make([]float32, 20)}.Encode(x); return err },
		"want 8×3":          func() error { _, err := wide.Encode(x); return err },
		"no hash functions": func() error { _, err := tuner.Start(encoder.Linear{}, 1); return err },
		"5 bytes of codes":  func() error { _, err := svm.Fit(ctx, make([]byte, 5), h); return err },
		"at least 2":        func() error { _, err := encoder.NewTuner(x, 1, neighbours{}, 0); return err },
		"come from Start":   func() error { _, err := tuner.Advance(ctx, nil, 1); return err },
	} {
		if err := call(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
