package search

import (
	"context"
	"runtime"
	"sync/atomic"

	"github.com/bahash/bahash/internal/kernel/scan"
	"github.com/bahash/bahash/internal/parallel"
)

// threadBytes is the least scanning that is worth waking a thread for.
const threadBytes = 2 * segmentBytes

// A method is a way to scan. A tile of codes is read from memory once, and then stays in the first-level
// cache while a group of queries passes over it. What the group needs stays in the second.
type method struct {
	tileRows, groupQueries int
	// prepare makes a group of queries lo to hi-1.
	prepare func(lo, hi int) group
}

// A group starts passes of its queries over about that many rows, on any goroutine.
type group func(asks []ask, rows int) pass

// An ask is what one query of a group, counted from 0, wants.
type ask struct {
	query int
	Request
}

// A pass takes some queries over tiles, whose rows must rise from each to the next.
type pass interface {
	scan(tile *segment)
	// finish returns the best rows for each ask, in order.
	finish() [][]Neighbor
}

// search answers queries 0 to n-1.
func (s *store) search(ctx context.Context, n int, r Request, m method) ([][]Neighbor, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	segments, rows := s.snapshot()
	results := make([][]Neighbor, n)

	queries, parts := divide(n, m.groupQueries, rows*s.size, runtime.GOMAXPROCS(0))
	err := parallel.ForContext(ctx, n, queries, func(lo, hi int) {
		copy(results[lo:], sweep{ctx, m.prepare(lo, hi), segments, s.size, m.tileRows, parts}.nearest(hi-lo, r))
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

// divide returns how many queries scan together, and how many threads share
// the rows for such a group. Each of those must find its own k nearest, so the
// rows are shared only if the groups would be too small to repay reading them.
func divide(queries, groupQueries, bytes, threads int) (group, parts int) {
	const leastGroup = 16
	rounds := (queries + threads*groupQueries - 1) / (threads * groupQueries)
	groups := max(rounds*threads, 1)
	group, parts = (queries+groups-1)/groups, min(threads, bytes/threadBytes)
	if group >= leastGroup || parts < 2 {
		return max(group, 1), 1
	}
	return min((queries*parts+threads-1)/threads, groupQueries), parts
}

// A sweep takes a group of queries over segments, which that many goroutines share.
type sweep struct {
	ctx                   context.Context
	start                 group
	segments              []segment
	size, tileRows, parts int
}

func (s sweep) rows() (rows int) {
	for i := range s.segments {
		rows += s.segments[i].rows
	}
	return rows
}

// all returns what is asked for.
func (s sweep) all(asks []ask) [][]Neighbor {
	found := make([][][]Neighbor, s.parts)
	var taken atomic.Int64
	parallel.For(s.parts, 1, func(part, _ int) {
		found[part] = s.part(&taken, asks)
	})
	results := found[0]
	for _, part := range found[1:] {
		for i, a := range asks {
			results[i] = Best(append(results[i], part[i]...), a.K)
		}
	}
	return results
}

// part scans segments that no other goroutine has taken, until none is left.
func (s sweep) part(taken *atomic.Int64, asks []ask) [][]Neighbor {
	var (
		p    = s.start(asks, s.rows()/s.parts)
		tile segment
		seen int
	)
	for s.ctx.Err() == nil {
		next := int(taken.Add(1)) - 1
		if next >= len(s.segments) {
			break
		}
		whole := &s.segments[next]
		for lo := 0; lo < whole.rows; lo += tile.rows {
			// A kernel passes over a tile with one limit, which falls quickly at first.
			rows := min(s.tileRows, scan.WholeBlocks(1+seen/4))
			tile = whole.slice(lo, min(lo+rows, whole.rows), s.size)
			seen += tile.rows
			p.scan(&tile)
		}
	}
	return p.finish()
}
