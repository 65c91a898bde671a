package search

import (
	"math"

	"github.com/bahash/bahash/internal/kernel/scan"
)

const (
	// A pilot scans one row in this many.
	pilotStride = 32
	// It pays for at least this many results, among at least this many rows for each.
	leastPilotK, leastRowsPerResult = 24, 256
)

// nearest returns what r asks for, for each of n queries.
//
// A scan that starts without a limit takes in about k·ln(rows/k) rows, most of which it drops
// again, and that can cost as much as the kernel. So a pilot first finds, in a sample, a radius that
// nearly always holds k rows and seldom many more. A query for which it does not is scanned again.
func (s sweep) nearest(n int, r Request) [][]Neighbor {
	asks := askAll(n, r)
	pilot, rank := s.pilot(r)
	if rank == 0 {
		return s.all(asks)
	}
	for i, found := range pilot.all(askAll(n, Nearest(rank, nil))) {
		if len(found) == rank {
			asks[i].Radius = found[rank-1].Distance
		}
	}
	results := s.all(asks)
	var again []ask
	for i, found := range results {
		if len(found) < r.K {
			again = append(again, ask{i, r})
		}
	}
	if len(again) > 0 {
		for i, found := range s.all(again) {
			results[again[i].query] = found
		}
	}
	return results
}

func askAll(n int, r Request) []ask {
	asks := make([]ask, n)
	for i := range asks {
		asks[i] = ask{i, r}
	}
	return asks
}

// pilot returns a sweep over a sample of the rows, and the rank in it whose distance is the
// radius. The rank is 0 if a pilot would not pay.
func (s sweep) pilot(r Request) (sample sweep, rank int) {
	if r.K < leastPilotK || r.Filter != nil || !math.IsInf(r.Radius, 1) {
		return s, 0
	}
	sample = s
	sample.segments, sample.parts = nil, 1
	rows, taken := 0, 0
	for i := range s.segments {
		whole := &s.segments[i]
		rows += whole.rows
		if n := min(rows/pilotStride-taken, whole.rows) &^ (scan.BlockRows - 1); n > 0 {
			sample.segments, taken = append(sample.segments, whole.slice(0, n, s.size)), taken+n
		}
	}
	if rows/leastRowsPerResult < r.K {
		return s, 0
	}
	// The sample's share of the k nearest is about Poisson, if the rows are in no order.
	expected := float64(r.K) * float64(taken) / float64(rows)
	return sample, int(expected+3*math.Sqrt(expected)) + 2
}
