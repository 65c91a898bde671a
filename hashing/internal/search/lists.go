package search

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Lists is the Scanner for a model with cells: a Prober, and its lists in memory.
type Lists struct {
	prober *Prober
	rows   atomic.Int64

	mu    sync.RWMutex
	shelf *MemoryShelf
}

// NewLists returns an empty scanner for the codes of a model that has passed Check.
func NewLists(m *cells.Model, measure metric.Metric) *Lists {
	return &Lists{prober: NewProber(m, measure), shelf: NewMemoryShelf(len(m.Region))}
}

// Len implements Scanner.
func (s *Lists) Len() int { return int(s.rows.Load()) }

// Add implements Scanner.
func (s *Lists) Add(ctx context.Context, codes []byte, ids []int64) error {
	heads, zs, norms, err := s.prober.Entries(ctx, codes)
	if err != nil {
		return err
	}
	if ids != nil && len(ids) != len(heads) {
		return fmt.Errorf("%d ids for %d codes", len(ids), len(heads))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.rows.Load()+int64(len(heads)) > math.MaxUint32 {
		return fmt.Errorf("an index with cells holds at most %d codes", uint32(math.MaxUint32))
	}
	first, size := s.Len(), s.prober.size
	for i, h := range heads {
		s.shelf.List(h.Cell).Append(zs[i*size:][:size], norms[i], uint32(first+i))
	}
	for i, id := range ids {
		s.shelf.setID(first+i, id)
	}
	s.rows.Add(int64(len(heads)))
	return nil
}

// Search implements Scanner.
func (s *Lists) Search(ctx context.Context, queries dense.Matrix, r Request) ([][]Neighbor, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.prober.Search(ctx, s.shelf, queries, r)
}

// Distances implements Scanner.
func (s *Lists) Distances(dst []float64, query []float32) ([]float64, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	dst = slices.Grow(dst[:0], s.Len())[:s.Len()]
	return dst, s.prober.distances(dst, s.shelf, query)
}
