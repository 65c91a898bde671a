package main

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

// A finder answers queries lo to hi-1 of a batch. A neighbour's Row is its place in the searcher's ids.
type finder func(lo, hi int, opts hashing.SearchOptions) ([][]hashing.Neighbor, error)

// A searcher answers queries in groups whose results fit in little memory, and writes them.
type searcher struct {
	*console
	options  hashing.SearchOptions
	radius   int // negative for none
	skipSelf bool
	reading  datasets.Options
	to       target
	zeros    zeroTally // among the queries

	noun  string   // for what is searched
	show  []string // attributes
	codes int
	ids   *datasets.IDs
	out   *datasets.ResultWriter
	hits  []datasets.Hit

	group    int // queries in the next search
	answered int64
	found    int64
	fraction float64 // of the queries, at the end of the last batch
}

// A search holds about this many neighbours at once, and takes at most this many queries.
const (
	heldNeighbors = 1 << 18
	largestGroup  = 2048
)

// begin opens the output for a search among so many codes, which have these ids.
func (s *searcher) begin(ctx context.Context, codes int, ids *datasets.IDs) (err error) {
	s.codes, s.ids = codes, ids
	opts := datasets.ResultOptions{K: s.options.K, IDs: ids, Show: s.show, Context: ctx}
	if s.to.path == stdio {
		s.out, err = datasets.NewResultWriter(s.to.stdout(), s.to.format, opts)
	} else {
		s.out, err = datasets.CreateResults(s.to.path, opts)
	}
	return err
}

func (s *searcher) abort() {
	if s.out != nil {
		s.out.Abort()
	}
}

// request returns the options for a whole answer, with room for a match that is then left out.
func (s *searcher) request() hashing.SearchOptions {
	opts := s.options
	if s.skipSelf {
		for _, n := range []*int{&opts.K, &opts.Shortlist} {
			if 0 < *n && *n < s.codes {
				*n++
			}
		}
	}
	return opts
}

func (s *searcher) reranks() bool { return s.options.Rerank != nil || s.options.RerankByID != nil }

// longest returns the most neighbours that a whole answer may hold for one query.
func (s *searcher) longest() int {
	opts := s.request()
	n := opts.K
	if s.reranks() {
		if n = opts.Shortlist; n == 0 && s.radius < 0 {
			n = max(100, 10*min(opts.K, s.codes))
		}
	}
	return max(1, min(cmp.Or(n, math.MaxInt), s.codes))
}

// safeGroup returns how many queries fit in memory whatever they find.
func (s *searcher) safeGroup() int { return min(max(heldNeighbors/s.longest(), 2), largestGroup) }

// answer writes the results for a batch of queries, which ends at the given fraction of them all.
func (s *searcher) answer(queries *datasets.IDs, fraction float64, find finder) error {
	safe := s.safeGroup()
	s.group = max(s.group, safe)
	for lo, hi := 0, 0; lo < queries.Len(); lo = hi {
		hi = min(lo+s.group, queries.Len())
		answerGroup := s.answerWhole
		if hi-lo > safe {
			answerGroup = s.answerCapped
		}
		held, err := answerGroup(queries, lo, hi, find)
		if err != nil {
			return err
		}
		if s.radius >= 0 {
			// Most radii catch few codes, so the groups may grow while few answers would reach their cap.
			const capPerMean = 4
			s.group = max(safe, min(2*s.group, largestGroup, (hi-lo)*(heldNeighbors/capPerMean)/(held+1)))
		}
		done := s.fraction + (fraction-s.fraction)*float64(hi)/float64(queries.Len())
		s.progress("searching", min(done, fraction), count(s.answered, "query"))
	}
	s.fraction = fraction
	return s.out.SkipTo(queries.End())
}

// answerWhole answers queries lo to hi-1 in safe groups, and returns how many neighbours it was given.
func (s *searcher) answerWhole(queries *datasets.IDs, lo, hi int, find finder) (total int, _ error) {
	for safe := s.safeGroup(); lo < hi; lo += safe {
		results, err := find(lo, min(lo+safe, hi), s.request())
		if err != nil {
			return 0, err
		}
		for i, neighbors := range results {
			if err := s.write(queries, lo+i, neighbors); err != nil {
				return 0, err
			}
			total += len(neighbors)
		}
	}
	return total, nil
}

// answerCapped is answerWhole for more queries than are safe. Each gets an equal
// share of the memory, and those that fill theirs are answered again.
func (s *searcher) answerCapped(queries *datasets.IDs, lo, hi int, find finder) (total int, _ error) {
	share, opts := heldNeighbors/(hi-lo), s.options
	if opts.K = share; s.reranks() {
		opts.Shortlist = share
	}
	results, err := find(lo, hi, opts)
	for i := 0; i < len(results) && err == nil; {
		first := i
		for i < len(results) && len(results[i]) == share {
			i++
		}
		if i > first {
			var again int
			again, err = s.answerWhole(queries, lo+first, lo+i, find)
			total += max(again, (i-first)*share) // re-ranking returns fewer than it holds
		} else {
			err = s.write(queries, lo+i, results[i])
			total += len(results[i])
			i++
		}
	}
	return total, err
}

// write writes the answer to the next query, which is the i-th of a batch.
func (s *searcher) write(queries *datasets.IDs, i int, neighbors []hashing.Neighbor) error {
	query := queries.At(i)
	if s.skipSelf {
		neighbors = s.withoutSelf(query, query.Given || queries.Numbered(), neighbors)
	}
	s.hits = s.hits[:0]
	for _, n := range neighbors[:min(len(neighbors), cmp.Or(s.options.K, math.MaxInt))] {
		s.hits = append(s.hits, datasets.Hit{Row: int64(n.Row), Distance: n.Distance})
	}
	s.answered++
	s.found += int64(len(s.hits))
	return cmp.Or(s.out.SkipTo(query.Row), s.out.Write(query, s.hits))
}

// withoutSelf removes the row at the query's place, unless their ids show that it is another. Then the
// queries are a part of the codes, and go by their ids. Places count no skipped rows, as not every format records those.
func (s *searcher) withoutSelf(query datasets.ID, hasID bool, neighbors []hashing.Neighbor) []hashing.Neighbor {
	place := int(s.answered)
	isSelf := func(n hashing.Neighbor) bool { return n.Row == place }
	if row := s.ids.At(place); place >= s.ids.Len() || hasID && (row.Given || s.ids.Numbered()) && row.String() != query.String() {
		isSelf = func(n hashing.Neighbor) bool { return s.ids.At(n.Row).String() == query.String() }
	}
	if i := slices.IndexFunc(neighbors, isSelf); i >= 0 {
		return slices.Delete(neighbors, i, i+1)
	}
	return neighbors
}
