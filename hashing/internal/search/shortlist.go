package search

import (
	"math"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// A shortlist gathers rows by their scores, and is sure to keep the best. It holds
// where each row's number is, since reading most of those would be a wait for memory.
type shortlist struct {
	job    *job
	wanted int
	scan.Estimates
	lists   []rankedList
	checked int     // those before it have passed the job's filter
	limit   float64 // the greatest score that may be wanted
	// judgedLimit is the last of the scores that standing went by, which mostly spares the next a search.
	judgedLimit float32
}

// A rankedList is a list and its cell's place in a query's order.
type rankedList struct {
	*List
	rank int
}

func (s *shortlist) start(j *job, wanted int) {
	*s = shortlist{job: j, wanted: wanted, Estimates: scan.Estimates{Scores: s.Scores[:0], Places: s.Places[:0]}, lists: s.lists[:0], limit: math.Inf(1)}
}

// enter returns the number for a list's places.
func (s *shortlist) enter(l rankedList) uint32 {
	if n := len(s.lists); n == 0 || s.lists[n-1] != l {
		s.lists = append(s.lists, l)
	}
	return uint32(len(s.lists) - 1)
}

func (s *shortlist) add(score float32, l rankedList, index int) {
	s.Scores = append(s.Scores, score)
	s.Places = append(s.Places, scan.Place{List: s.enter(l), Index: uint32(index)})
}

func (s *shortlist) row(i int) uint32 { return s.lists[s.Places[i].List].Rows[s.Places[i].Index] }

// full returns the length at which it should be trimmed: it has grown long, or could set its first limit.
func (s *shortlist) full() int {
	if math.IsInf(s.limit, 1) {
		return s.wanted
	}
	return s.wanted + min(s.wanted+scan.RunRows, math.MaxInt-s.wanted)
}

func (s *shortlist) tidy(space *pickingSpace) {
	if len(s.Scores) >= s.full() {
		s.trim(space)
	}
}

// trim drops the rows that the job rejects, and most of those that have been beaten.
func (s *shortlist) trim(space *pickingSpace) {
	if s.job.Filter != nil {
		s.keepIf(s.checked, func(i int) bool { return float64(s.Scores[i]) <= s.limit && !s.job.rejects(int(s.row(i))) })
	}
	if n := s.wanted; len(s.Scores) >= n {
		var limit float32
		limit, space.places = bound(space.places, s.Scores, n)
		for i, from := range space.places {
			s.Scores[i], s.Places[i] = s.Scores[from], s.Places[from]
		}
		s.Scores, s.Places, s.limit = s.Scores[:len(space.places)], s.Places[:len(space.places)], min(s.limit, float64(limit))
		if len(s.Scores) > n+n/2+4 { // many are equal
			worst := s.least(space, n)[n-1]
			s.keepIf(0, func(i int) bool { return keyOf(s.Scores[i], s.row(i)) <= worst })
		}
	}
	s.checked = len(s.Scores)
}

func (s *shortlist) keepIf(from int, wanted func(i int) bool) {
	n := from
	for i := from; i < len(s.Scores); i++ {
		if wanted(i) {
			s.Scores[n], s.Places[n] = s.Scores[i], s.Places[i]
			n++
		}
	}
	s.Scores, s.Places = s.Scores[:n], s.Places[:n]
}

// least returns the keys of the n best rows or a few more, in order, but no more than are wanted.
func (s *shortlist) least(space *pickingSpace, n int) []key {
	keys := space.least(s.Scores, min(n, len(s.Scores)))
	for i, k := range keys {
		keys[i] = k.of(s.row(k.number()))
	}
	return space.sort(keys)[:min(len(keys), s.wanted)]
}

// best is least once the scan has ended.
func (s *shortlist) best(space *pickingSpace, n int) []key {
	if s.job.Filter != nil {
		s.trim(space)
	}
	return s.least(space, n)
}

// standing returns the k-th score, or infinity while there are fewer rows than are judged,
// and the mean rank of the lists that hold those.
func (s *shortlist) standing(space *pickingSpace, k int) (kth, meanRank float64) {
	if s.job.Filter != nil {
		s.trim(space)
	}
	n := max(k, judged)
	if len(s.Scores) < n {
		return math.Inf(1), 0
	}
	space.places = scan.PlacesUpTo(space.places, s.Scores, s.judgedLimit)
	if len(space.places) < n || len(space.places) > 2*n+judged {
		_, space.places = bound(space.places, s.Scores, n)
	}
	keys := space.roomFor(len(space.places))
	for i, at := range space.places {
		keys[i] = keyOf(s.Scores[at], uint32(s.lists[s.Places[at].List].rank))
	}
	keys = space.sort(keys)
	s.judgedLimit = keys[n-1].score()
	ranks := 0
	for _, best := range keys[:n] {
		ranks += best.number()
	}
	return float64(keys[k-1].score()), float64(ranks) / float64(n)
}
