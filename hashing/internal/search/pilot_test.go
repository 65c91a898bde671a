package search

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// givenPass scans rows whose distances are given, and counts those that it offers to the first query.
type givenPass struct {
	decoderPass
	distances [][]float64
	asks      []ask
	offered   *int
}

func (p *givenPass) scan(tile *segment) {
	for at, a := range p.asks {
		c := &p.collectors[at]
		c.expect(tile.first)
		for i, d := range p.distances[a.query][tile.first:][:tile.rows] {
			if d <= c.limit {
				if c.offer(tile, i, d); a.query == 0 {
					*p.offered++
				}
			}
		}
	}
}

func TestPilotSparesWorkAndChangesNoResult(t *testing.T) {
	const rows, k = 2000 * scan.BlockRows, 100
	var s store
	if err := s.init(64); err != nil {
		t.Fatal(err)
	}
	s.add(make([]byte, rows*s.size), nil, nil)
	segments, _ := s.snapshot()
	whole, r := sweep{t.Context(), nil, segments, s.size, scan.BitTileRows(s.size), 1}, Nearest(k, nil)

	shuffled, misleading := make([]float64, rows), make([]float64, rows)
	for i, rank := range rand.New(rand.NewPCG(1, 1)).Perm(rows) {
		shuffled[i], misleading[i] = float64(rank), float64(rank)
	}
	sample, rank := whole.pilot(r)
	for i := range rank {
		misleading[sample.segments[0].row(i)] = -1
	}

	var piloted, plain int
	counting := func(offered *int) sweep {
		whole.start = func(asks []ask, _ int) pass {
			return &givenPass{*newDecoderPass(make([]*decoderQuery, 3), asks), [][]float64{shuffled, misleading, make([]float64, rows)}, asks, offered}
		}
		return whole
	}
	want, got := counting(&plain).all(askAll(3, r)), counting(&piloted).nearest(3, r)
	for i, name := range []string{"shuffled", "nearest in the sample", "all equal"} {
		if len(got[i]) != k || !slices.Equal(got[i], want[i]) {
			t.Errorf("%s: got %v, want %v", name, got[i], want[i])
		}
	}
	if 2*piloted > plain {
		t.Errorf("%d rows were taken in with a pilot, and %d without", piloted, plain)
	}
}
