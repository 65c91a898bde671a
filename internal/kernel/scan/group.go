package scan

import "slices"

// A BitGroup is Hamming queries that pass over tiles of codes together, and their work space.
type BitGroup struct {
	size   int
	sliced bool
	plan   plan
	planes planeTile

	// If the codes are not sliced, each query reads the blocks by itself.
	queries []Hamming
	limits  []int
	block   Hits

	matches []Match
}

// A Match is a row of a tile that is near a query.
type Match struct{ Query, Row, Distance int32 }

// leastToSlice is the number of queries that repay slicing a tile.
const leastToSlice = 8

// BitTileRows returns the most rows of a tile that stay in the first-level
// cache, for codes of size bytes. They are whole blocks.
func BitTileRows(size int) int { return max(cacheBytes()/unitBytes(size), 1) * unitRows() }

// Set makes g up to 65,536 queries of size bytes, that will scan about that many rows. Each then needs a Limit.
func (g *BitGroup) Set(queries []byte, size, rows int) {
	n := len(queries) / size
	if g.size, g.sliced = size, n >= leastToSlice && canSlice(size); g.sliced {
		g.plan.set(queries, size, rows)
		return
	}
	g.queries, g.limits = slices.Grow(g.queries[:0], n)[:n], slices.Grow(g.limits[:0], n)[:n]
	for i := range g.queries {
		g.queries[i].Set(queries[i*size:][:size])
	}
}

// Limit sets the greatest distance at which a row is near a query: -1 or more.
// If the query has had a match in a tile, this counts from the next.
func (g *BitGroup) Limit(query, limit int) {
	if limit = min(limit, 8*g.size); g.sliced {
		g.plan.limit(query, limit)
	} else {
		g.limits[query] = limit
	}
}

// Scan compares the queries with the first rows of blocks, and passes the matches to
// found, in no particular order, some at a time and in g's memory.
func (g *BitGroup) Scan(blocks []byte, rows int, found func([]Match)) {
	if blocks = blocks[:WholeBlocks(rows)*g.size]; rows == 0 {
		return
	}
	if !g.sliced {
		for query, limit := range g.limits {
			if limit >= 0 {
				found(g.near(query, blocks, rows))
			}
		}
		return
	}
	g.planes.set(blocks, g.size, rows)
	for next := 0; next < len(g.plan.steps); {
		var hits []planeHit
		hits, next = g.planes.count(&g.plan, next)
		g.matches = g.planes.appendMatches(g.matches[:0], hits, &g.plan)
		found(g.matches)
	}
}

func (g *BitGroup) near(query int, blocks []byte, rows int) []Match {
	g.matches = g.matches[:0]
	for row := 0; row < rows; row += BlockRows {
		skipped := g.queries[query].Next(blocks[row*g.size:], uint16(g.limits[query]), &g.block)
		if skipped < 0 {
			break
		}
		row += skipped * BlockRows
		used := min(BlockRows, rows-row)
		for lane := g.block.Lanes.Pop(); lane < used; lane = g.block.Lanes.Pop() {
			g.matches = append(g.matches, Match{int32(query), int32(row + lane), int32(g.block.Sums[lane])})
		}
	}
	return g.matches
}
