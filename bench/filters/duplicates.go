package main

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/bahash/bahash/hashing"
)

const leastCosine = 0.95

type allPairs struct {
	Nearest []float64 `json:"nearest"` // each row's greatest cosine with another, or 0 if that is well below the least
	Half    float64   `json:"half"`    // seconds, comparing each pair once
	Whole   float64   `json:"whole"`   // seconds of one range search for all rows, scaled up from some
}

func raceDuplicates(ctx context.Context, s set, store *hashing.Store[int64], _ string) error {
	p, err := startPeer(ctx, s, "pairs")
	if err != nil {
		return err
	}
	defer p.Stop() //nolint:errcheck // a peer that died has already failed a call
	exact, err := ask[allPairs](p, leastCosine)
	if err != nil {
		return err
	}
	start := time.Now()
	groups, err := store.Duplicates(ctx, hashing.MinCosine(leastCosine), nil)
	if err != nil {
		return err
	}
	seconds := time.Since(start).Seconds()
	partnered, found, wrong, shortfall := 0, 0, 0, 0.0
	for _, nearest := range exact.Nearest {
		if nearest >= leastCosine {
			partnered++
		}
	}
	for _, group := range groups {
		for _, hit := range group {
			if exact.Nearest[hit.ID] >= leastCosine {
				found++
			} else {
				wrong++
				shortfall = max(shortfall, leastCosine-exact.Nearest[hit.ID])
			}
		}
	}
	fmt.Printf("\nDuplicates at a cosine of %v, on %d threads:\n", leastCosine, runtime.GOMAXPROCS(0))
	fmt.Printf("  bahash %.2f s: %d of the %d rows that have a partner (%.4f; the target is 0.99), and %d that have none\n",
		seconds, found, partnered, float64(found)/float64(partnered), wrong)
	if wrong > 0 {
		fmt.Printf("  their cosines fall short by at most %.1g\n", shortfall)
	}
	fmt.Printf("  Faiss %.2f s for a range search of all rows, scaled up from a twentieth: %.1f×; the target is 10×\n", exact.Whole, exact.Whole/seconds)
	fmt.Printf("  Faiss %.2f s comparing each pair once, when the cache was made: %.1f×\n", exact.Half, exact.Half/seconds)
	return nil
}
