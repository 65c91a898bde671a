package codec

import (
	"bytes"
	"context"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// In fewer dimensions than this, unit vectors get zero's hash code by chance, however long it is.
const tellingDim = 16

// zerosLast is a scanner of hash codes under cosine. All zero vectors share one code, so a query
// that is near it by chance would find nothing else. They rank as the opposite of the query's code.
//
// Unit vectors can have that code too, as when a whole class does. A query that is like
// those has nearly that code itself, and for it nothing is moved.
type zerosLast struct {
	search.Scanner
	codec    hash
	newEmpty func() (search.Scanner, error) // like Scanner
	zero     []byte

	mu   sync.Mutex
	rows []int // those with zero's code, ascending
}

// withZerosLast returns an empty scanner from newEmpty, in a zerosLast if zero vectors need and allow one.
func (c hash) withZerosLast(newEmpty func() (search.Scanner, error)) (search.Scanner, error) {
	scanner, err := newEmpty()
	if err != nil || c.spec.Metric != metric.Cosine || c.spec.Bits < tellingBits || c.spec.Dim < tellingDim {
		return scanner, err
	}
	s := &zerosLast{Scanner: scanner, codec: c, newEmpty: newEmpty, zero: make([]byte, CodeSize(c.spec.Bits))}
	return s, c.Encode(context.Background(), s.zero, dense.New(1, c.spec.Dim))
}

func (s *zerosLast) Add(ctx context.Context, codes []byte, ids []int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	row := s.Len()
	if err := s.Scanner.Add(ctx, codes, ids); err != nil {
		return err
	}
	for code := range slices.Chunk(codes, len(s.zero)) {
		if bytes.Equal(code, s.zero) {
			s.rows = append(s.rows, row)
		}
		row++
	}
	return nil
}

// zeroRows has at least those that any scan so far has seen.
func (s *zerosLast) zeroRows() []int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rows
}

func (s *zerosLast) Search(ctx context.Context, queries dense.Matrix, r search.Request) ([][]search.Neighbor, error) {
	found, err := s.Scanner.Search(ctx, queries, r)
	if err != nil {
		return nil, err
	}
	zeros := s.zeroRows()
	isZero := func(n search.Neighbor) bool { return holds(zeros, n.Row) }
	for q := range found {
		if len(zeros) == 0 || !slices.ContainsFunc(found[q], isZero) {
			continue
		}
		found[q], err = s.searchPastZeros(ctx, dense.Rows(queries, q, q+1), r)
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// searchPastZeros answers one query, with room for all the zero vectors on top of what r asks for.
func (s *zerosLast) searchPastZeros(ctx context.Context, query dense.Matrix, r search.Request) ([]search.Neighbor, error) {
	least, err := s.leastDistance(dense.Row(query, 0))
	if err != nil {
		return nil, err
	}
	zeros, seen := s.zeroRows(), s.Len()
	wider := r
	wider.K = min(r.K, seen) + len(zeros)
	found, err := s.Scanner.Search(ctx, query, wider)
	if err != nil {
		return nil, err
	}
	if len(s.zeroRows()) > len(zeros) { // more have arrived, and may have taken that room
		return s.searchPastZeros(ctx, query, r)
	}
	for i, n := range found[0] {
		if holds(zeros, n.Row) {
			found[0][i].Distance = max(n.Distance, least)
		}
	}
	within := slices.DeleteFunc(found[0], func(n search.Neighbor) bool { return n.Distance > r.Radius })
	return slices.Clone(search.Best(within, r.K)), nil
}

func (s *zerosLast) Distances(dst []float64, query []float32) ([]float64, error) {
	dst, err := s.Scanner.Distances(dst, query)
	zeros := s.zeroRows()
	if err != nil || len(zeros) == 0 {
		return dst, err
	}
	least, err := s.leastDistance(query)
	for _, row := range zeros {
		if row < len(dst) {
			dst[row] = max(dst[row], least)
		}
	}
	return dst, err
}

// leastDistance returns the distance from a query below which no row with zero's code lies.
func (s *zerosLast) leastDistance(query []float32) (float64, error) {
	const nearly = 8 // codes are nearly equal if at most one bit in so many differs
	ctx, length := context.Background(), s.codec.spec.Bits
	code := make([]byte, len(s.zero))
	if err := s.codec.Encode(ctx, code, dense.View(query, 1, len(query))); err != nil {
		return 0, err
	}
	differing := 0
	for i := range code {
		differing += bits.OnesCount8(code[i] ^ s.zero[i])
		code[i] = ^code[i]
	}
	if differing <= length/nearly {
		return math.Inf(-1), nil
	}
	code[len(code)-1] &= 0xff << (-length & 7) // the padding stays 0
	opposite, err := s.newEmpty()
	if err != nil {
		return 0, err
	}
	if err := opposite.Add(ctx, code, nil); err != nil {
		return 0, err
	}
	distances, err := opposite.Distances(nil, query)
	if err != nil {
		return 0, err
	}
	return distances[0], nil
}

func holds(ascending []int, row int) bool {
	_, ok := slices.BinarySearch(ascending, row)
	return ok
}
