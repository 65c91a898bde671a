package index_test

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bahash/bahash/hashing/index"
	"github.com/bahash/bahash/internal/kernel/cpu"
)

// widths are awkward numbers of bits: around a byte, a word, and the 31
// columns after which the kernels widen their sums.
var widths = []int{1, 3, 8, 9, 24, 63, 64, 65, 248, 249, 256, 500, 2047, 2048}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func randomCodes(random *rand.Rand, n, width int) []byte {
	size := (width + 7) / 8
	codes := make([]byte, n*size)
	for i := range codes {
		if codes[i] = byte(random.Uint32()); i%size == size-1 {
			codes[i] &= 0xff << (8*size - width)
		}
	}
	return codes
}

// repeatCodes overwrites most codes with one of the first few.
func repeatCodes(random *rand.Rand, codes []byte, width int) {
	size := (width + 7) / 8
	for at := 3 * size; at < len(codes); at += size {
		if random.IntN(10) > 0 {
			copy(codes[at:at+size], codes[random.IntN(3)*size:])
		}
	}
}

func countBits(codes, query []byte) []uint16 {
	distances := make([]uint16, len(codes)/len(query))
	for i, b := range codes {
		distances[i/len(query)] += uint16(bits.OnesCount8(b ^ query[i%len(query)]))
	}
	return distances
}

// ranked sorts all rows by distance, ties by lower row.
func ranked[T uint16 | float64](distances []T) []index.Neighbor {
	all := make([]index.Neighbor, len(distances))
	for row, d := range distances {
		all[row] = index.Neighbor{Row: row, ID: int64(row), Distance: float64(d)}
	}
	slices.SortFunc(all, func(a, b index.Neighbor) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), a.Row-b.Row)
	})
	return all
}

func within(all []index.Neighbor, radius float64) []index.Neighbor {
	return slices.DeleteFunc(slices.Clone(all), func(n index.Neighbor) bool { return n.Distance > radius })
}

func same(t *testing.T, what string, got, want []index.Neighbor) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s, %s kernels: result %d is %+v, want %+v", what, cpu.Active, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s, %s kernels: %d results, want %d", what, cpu.Active, len(got), len(want))
	}
}

func newHamming(t testing.TB, width int, codes []byte) *index.Hamming {
	h := must(index.NewHamming(width))
	if err := h.Add(t.Context(), codes, nil); err != nil {
		t.Fatal(err)
	}
	return h
}

func TestHammingMatchesBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, width := range widths {
		for _, n := range []int{1, 128, 129, 700} {
			codes, query := randomCodes(random, n, width), randomCodes(random, 1, width)
			if n == 700 && width%2 == 1 {
				repeatCodes(random, codes, width)
			}
			h, distances := newHamming(t, width, codes), countBits(codes, query)
			all := ranked(distances)
			cpu.Each(func(level cpu.Level) {
				if !slices.Equal(must(h.Distances(nil, query)), distances) {
					t.Fatalf("%d codes of %d bits, %s kernels: wrong distances", n, width, level)
				}
				for _, k := range []int{1, 37, 1000} {
					same(t, "Search", must(h.Search(t.Context(), query, index.Options{K: k}))[0], all[:min(k, n)])
				}
				for _, radius := range []int{0, int(all[n/10].Distance), 1 << 30} {
					want := within(all, float64(radius))
					same(t, "Within", must(h.Within(t.Context(), query, radius, index.Options{}))[0], want)
					same(t, "Within, K=3", must(h.Within(t.Context(), query, radius, index.Options{K: 3}))[0], want[:min(3, len(want))])
				}
			})
		}
	}
}

// Batches take another kernel, on which queries share work. Their results must not show it.
func TestBatchesOfHammingQueriesMatchBruteForce(t *testing.T) {
	const n, queries = 9000, 21 // enough rows for a pilot, and for queries to be paired
	random, odd := rand.New(rand.NewPCG(8, 8)), func(id int64) bool { return id%2 == 1 }
	for _, width := range []int{9, 64, 65, 256} {
		codes, size := randomCodes(random, n, width), (width+7)/8
		if width == 65 {
			repeatCodes(random, codes, width)
		}
		h, batch := newHamming(t, width, codes), slices.Concat(codes[:2*size], codes[:size], randomCodes(random, queries-3, width))
		var all [][]index.Neighbor
		for query := range slices.Chunk(batch, size) {
			all = append(all, ranked(countBits(codes, query)))
		}
		cpu.Each(func(cpu.Level) {
			for _, k := range []int{1, 30, 2000} {
				for i, got := range must(h.Search(t.Context(), batch, index.Options{K: k})) {
					same(t, "Search", got, all[i][:k])
				}
			}
			for i, got := range must(h.Search(t.Context(), batch, index.Options{K: 30, Filter: odd})) {
				same(t, "Search with a filter", got, slices.DeleteFunc(slices.Clone(all[i]), func(n index.Neighbor) bool { return !odd(n.ID) })[:30])
			}
			radius := all[queries-1][40].Distance
			for i, got := range must(h.Within(t.Context(), batch, int(radius), index.Options{})) {
				same(t, "Within", got, within(all[i], radius))
			}
		})
	}
}
