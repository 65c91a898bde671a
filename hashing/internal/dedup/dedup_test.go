package dedup

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// clustered returns codes around so many centres, from which each differs in up to spread bits.
func clustered(rows, size, centres, spread int) []byte {
	random := rand.NewChaCha8([32]byte{byte(size), byte(spread)})
	seeds, pick := make([]byte, centres*size), rand.New(random)
	_, _ = random.Read(seeds)
	var codes []byte
	for row := range rows {
		codes = append(codes, seeds[pick.IntN(centres)*size:][:size]...)
		for range pick.IntN(spread + 1) {
			codes[row*size+pick.IntN(size)] ^= 1 << pick.IntN(8)
		}
	}
	return codes
}

// bruteForce floods each group from its first row.
func bruteForce(codes []byte, size, radius int) (groups [][]int) {
	seen := make([]bool, len(codes)/size)
	near := func(a, b int) bool {
		d := 0
		for i := 0; i < size && d <= radius; i++ {
			d += bits.OnesCount8(codes[a*size+i] ^ codes[b*size+i])
		}
		return d <= radius
	}
	for first := range seen {
		if seen[first] {
			continue
		}
		group := []int{first}
		for i := 0; i < len(group); i++ {
			for row := first + 1; row < len(seen); row++ {
				if !seen[row] && near(group[i], row) {
					seen[row], group = true, append(group, row)
				}
			}
		}
		if slices.Sort(group); len(group) > 1 {
			groups = append(groups, group)
		}
	}
	return groups
}

func TestGroupsAgainstBruteForce(t *testing.T) {
	for _, size := range []int{1, 2, 3, 8, 9, 32, 48, 57, 96, 100, 256} {
		for _, radius := range []int{0, 1, 3, 9, 3 * size, 5000} {
			for _, centres := range []int{2, 300} {
				codes := clustered(500, size, centres, 2*min(radius, size*2)+2)
				got, err := Groups(t.Context(), codes, size, radius, nil)
				if want := bruteForce(codes, size, radius); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("%d bytes, radius %d, %d centres: %d groups and error %v, want %d", size, radius, centres, len(got), err, len(want))
				}
			}
		}
	}
}

func newLinker[C code](t *testing.T, codes []byte, size, radius int) (*linker[C], []item[C]) {
	l := &linker[C]{job: &job{ctx: t.Context(), size: size, radius: radius, forest: newForest(len(codes) / size)}}
	return l, l.distinct(codes)
}

// The larger set spans several tiles and pieces, and its buckets are split again.
func TestMethodsAgree(t *testing.T) {
	const size, radius = 5, 3
	for _, rows := range []int{3000, 60_000} {
		codes := clustered(rows, size, rows/5, 5)
		copy(codes, clustered(rows/3, size, 3, 9))
		l, set := newLinker[[1]uint64](t, codes, size, radius)
		l.scan(set, nil)
		want := l.forest.groups()
		if rows < 10_000 && !reflect.DeepEqual(want, bruteForce(codes, size, radius)) {
			t.Errorf("the scan of %d codes differs from brute force", rows)
		}
		l, set = newLinker[[1]uint64](t, codes, size, radius)
		varying := varyingBits(set)
		l.split(set, deal(nil, &varying, radius+1), nil)
		if !reflect.DeepEqual(l.forest.groups(), want) {
			t.Errorf("splitting %d codes differs from the scan", rows)
		}
	}
}

// Few partners, spread over several tiles, of which the last ends within a block.
func TestTheScanLinksSparseTiles(t *testing.T) {
	const rows, size, radius = 5000, 60, 6
	codes := clustered(rows, size, rows, 5)
	l, set := newLinker[[8]uint64](t, codes, size, radius)
	var first tile
	if l.scanWithin(&first, set[:l.tileRows()]); !first.sparse() {
		t.Fatal("the first tile does not count as sparse")
	}
	if l.scan(set, nil); !reflect.DeepEqual(l.forest.groups(), bruteForce(codes, size, radius)) {
		t.Error("the scan differs from brute force")
	}
}

func TestPlanFallsBackToTheScan(t *testing.T) {
	const rows = 50_000
	for _, c := range []struct {
		name   string
		codes  []byte
		radius int
		split  bool
	}{
		{"random, small radius", clustered(rows, 8, 10*rows, 0), 4, true},
		{"random, large radius", clustered(rows, 8, 10*rows, 0), 20, false},
		{"random, where only a scan of single queries would lose", clustered(rows, 8, 10*rows, 0), 12, false},
		{"one loose cluster", clustered(rows, 8, 1, 8), 7, false},
		{"few codes", clustered(100, 8, rows, 0), 8, false},
	} {
		l, set := newLinker[[1]uint64](t, c.codes, 8, c.radius)
		varying := varyingBits(set)
		if got := l.plan(set, &varying) != nil; got != c.split {
			t.Errorf("%s: splitting is %v", c.name, got)
		}
	}
}

func TestEqualCodesAreSearchedOnce(t *testing.T) {
	const rows = 1_000_000
	l, set := newLinker[[1]uint64](t, make([]byte, 8*rows), 8, 4)
	if groups := l.forest.groups(); len(set) != 1 || len(groups) != 1 || len(groups[0]) != rows {
		t.Errorf("%d codes are left to search, in %d groups", len(set), len(groups))
	}
}

func TestProgressAndCancelling(t *testing.T) {
	codes := clustered(20_000, 8, 1_000_000, 0)
	for _, radius := range []int{4, 14} {
		last := 0.0
		_, err := Groups(t.Context(), codes, 8, radius, func(done float64) { last = done })
		if err != nil || last < 0.999 {
			t.Errorf("radius %d: progress ends at %v, with error %v", radius, last, err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		if _, err := Groups(ctx, codes, 8, radius, func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
			t.Errorf("radius %d: got %v after cancelling", radius, err)
		}
		cancel()
	}
}

func BenchmarkGroups(b *testing.B) {
	for _, c := range []struct{ rows, size, centres, spread, radius int }{
		{1e5, 8, 1e6, 2, 4}, {1e6, 8, 4e6, 2, 4}, {1e6, 8, 1e3, 12, 4}, {1e6, 8, 1, 8, 4},
		{3e5, 8, 1e6, 2, 8}, {1e5, 8, 1e6, 2, 16}, {3e5, 32, 1e6, 8, 16}, {1e5, 128, 1e5, 30, 40},
	} {
		b.Run(fmt.Sprint(c), func(b *testing.B) {
			codes := clustered(c.rows, c.size, c.centres, c.spread)
			for b.Loop() {
				if _, err := Groups(b.Context(), codes, c.size, c.radius, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
