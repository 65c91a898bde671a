package search

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// Hamming ranks codes by the number of bits in which they differ from a query
// code. It holds the codes, and 8 bytes for each id that is not its row number.
type Hamming struct {
	store store
}

// NewHamming returns an empty index for codes of the given number of bits.
func NewHamming(bits int) (*Hamming, error) {
	h := new(Hamming)
	if err := h.store.init(bits); err != nil {
		return nil, err
	}
	return h, nil
}

// Len returns the number of codes added.
func (h *Hamming) Len() int { return h.store.len() }

// Add is as for a Scanner.
func (h *Hamming) Add(ctx context.Context, codes []byte, ids []int64) error {
	if _, err := h.store.count(codes, ids); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	h.store.add(codes, ids, nil)
	return nil
}

// Search returns what r asks for, for each of the packed query codes.
func (h *Hamming) Search(ctx context.Context, queries []byte, r Request) ([][]Neighbor, error) {
	n, err := h.store.count(queries, nil)
	if err != nil {
		return nil, fmt.Errorf("queries: %w", err)
	}
	size := h.store.size
	return h.store.search(ctx, n, r, method{scan.BitTileRows(size), hammingGroup, func(lo, _ int) group {
		return func(asks []ask, rows int) pass { return newHammingPass(&h.store, queries[lo*size:], asks, rows) }
	}})
}

// Distances returns the distance from one query code to every code, by row,
// in dst's memory if that is large enough. It runs on the caller's goroutine.
func (h *Hamming) Distances(dst []uint16, query []byte) ([]uint16, error) {
	n, err := h.store.count(query, nil)
	if err != nil {
		return nil, fmt.Errorf("query: %w", err)
	}
	if n != 1 {
		return nil, fmt.Errorf("query: got %d codes, want one", n)
	}
	var (
		q    scan.Hamming
		hits scan.Hits
	)
	q.Set(query)
	segments, rows := h.store.snapshot()
	dst = slices.Grow(dst[:0], rows)
	for _, s := range segments {
		for row := 0; row < s.rows; row += scan.BlockRows {
			q.Next(s.codes[row*len(query):], math.MaxUint16, &hits)
			dst = append(dst, hits.Sums[:min(scan.BlockRows, s.rows-row)]...)
		}
	}
	return dst, nil
}
