package main

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/bahash/bahash/hashing/index"
)

const (
	scanCodes     = 1_000_000
	scanQueries   = 1000
	singleQueries = 100
	scanK         = 100
)

func scanRows() []row {
	return []row{
		hammingRace("hamming-64", 64, scanQueries, scanQueries, 15),
		hammingRace("hamming-256", 256, scanQueries, scanQueries, 15),
		hammingRace("hamming-64-single", 64, singleQueries, 1, 4),
		hammingRace("hamming-256-single", 256, singleQueries, 1, 4),
		hammingRace("hamming-32", 32, scanQueries/5, scanQueries/5, 0),
		hammingRace("hamming-104", 104, scanQueries/5, scanQueries/5, 0),
		hammingRace("hamming-768", 768, scanQueries/5, scanQueries/5, 0),
	}
}

// hammingRace searches random codes, batch queries at a time.
func hammingRace(name string, bits, queries, batch int, target float64) row {
	return race{name, "HammingScan", target, func(ctx context.Context, _ settings, p *peer) (side, error) {
		size := bits / 8
		all := make([]byte, (scanCodes+queries)*size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(all) // never fails
		codes, wanted := all[:scanCodes*size], all[scanCodes*size:]
		send(p, "codes", codes, scanCodes, size)
		send(p, "queries", wanted, queries, size)
		sendInt(p, "batch", batch)
		sendInt(p, "k", scanK)

		x, err := index.NewHamming(bits)
		if err != nil {
			return side{}, err
		}
		found := make([][]index.Neighbor, queries)
		return side{
			run: func() error {
				for at := 0; at < queries; at += batch {
					part, err := x.Search(ctx, wanted[at*size:(at+batch)*size], index.Options{K: scanK})
					if err != nil {
						return err
					}
					copy(found[at:], part)
				}
				return nil
			},
			answer: func() error { return sendNeighbors(p, found) },
		}, x.Add(ctx, codes, nil)
	}}.row()
}

// sendNeighbors sends scanK rows and distances for each query.
func sendNeighbors(p *peer, found [][]index.Neighbor) error {
	var (
		rows      []int64
		distances []float64
	)
	for query, neighbors := range found {
		if len(neighbors) != scanK {
			return fmt.Errorf("query %d has %d results, not %d", query, len(neighbors), scanK)
		}
		for _, n := range neighbors {
			rows, distances = append(rows, int64(n.Row)), append(distances, n.Distance)
		}
	}
	send(p, "rows", rows, len(found), scanK)
	send(p, "distances", distances, len(found), scanK)
	return nil
}
