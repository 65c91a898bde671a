package search

import "math"

// A shortlist gathers rows by their scores, and is sure to keep the best. It holds
// where each row's number is, since reading most of those would be a wait for memory.
type shortlist struct {
	job     *job
	wanted  int
	scores  []float32
	places  []place
	lists   []*List
	checked int     // those before it have passed the job's filter
	limit   float64 // the greatest score that may be wanted
}

// pickingSpace is the memory for picking the least of many scores.
type pickingSpace struct {
	places []int32
	keys   []key
	sorter
}

func (s *shortlist) start(j *job, wanted int) {
	*s = shortlist{job: j, wanted: wanted, scores: s.scores[:0], places: s.places[:0], lists: s.lists[:0], limit: math.Inf(1)}
}

// A place is where a row's number lies: in which of a shortlist's lists, and where in that.
type place struct{ list, index uint32 }

// enter returns the number for a list's places.
func (s *shortlist) enter(l *List) uint32 {
	if n := len(s.lists); n == 0 || s.lists[n-1] != l {
		s.lists = append(s.lists, l)
	}
	return uint32(len(s.lists) - 1)
}

func (s *shortlist) add(score float32, l *List, index int) {
	s.scores = append(s.scores, score)
	s.places = append(s.places, place{s.enter(l), uint32(index)})
}

func (s *shortlist) row(i int) uint32 { return s.lists[s.places[i].list].Rows[s.places[i].index] }

// tidy trims the list if it has grown long, or could set its first limit.
func (s *shortlist) tidy(space *pickingSpace) {
	if len(s.scores)/2 >= s.wanted || len(s.scores) >= s.wanted && math.IsInf(s.limit, 1) {
		s.trim(space)
	}
}

// trim drops the rows that the job rejects, and most of those that have been beaten.
func (s *shortlist) trim(space *pickingSpace) {
	if s.job.Filter != nil {
		s.keepIf(s.checked, func(i int) bool { return float64(s.scores[i]) <= s.limit && !s.job.rejects(int(s.row(i))) })
	}
	if n := s.wanted; len(s.scores) >= n {
		var limit float32
		limit, space.places = bound(space.places, s.scores, n)
		for i, from := range space.places {
			s.scores[i], s.places[i] = s.scores[from], s.places[from]
		}
		s.scores, s.places, s.limit = s.scores[:len(space.places)], s.places[:len(space.places)], min(s.limit, float64(limit))
		if len(s.scores) > n+n/2+4 { // many are equal
			worst := s.least(space)[n-1]
			s.keepIf(0, func(i int) bool { return keyOf(s.scores[i], s.row(i)) <= worst })
		}
	}
	s.checked = len(s.scores)
}

func (s *shortlist) keepIf(from int, wanted func(i int) bool) {
	n := from
	for i := from; i < len(s.scores); i++ {
		if wanted(i) {
			s.scores[n], s.places[n] = s.scores[i], s.places[i]
			n++
		}
	}
	s.scores, s.places = s.scores[:n], s.places[:n]
}

// least returns the keys of the rows that are wanted, in order.
func (s *shortlist) least(space *pickingSpace) []key {
	keys, n := resize(&space.keys, len(s.scores)), min(s.wanted, len(s.scores))
	for i, score := range s.scores {
		keys[i] = keyOf(score, s.row(i))
	}
	space.sort(keys)
	return keys[:n]
}

// best is least once the scan has ended.
func (s *shortlist) best(space *pickingSpace) []key {
	s.trim(space)
	return s.least(space)
}

// kth returns the k-th score, or infinity while there are fewer.
func (s *shortlist) kth(space *pickingSpace) float32 {
	if s.job.Filter != nil {
		s.trim(space)
	}
	if len(s.scores) < s.job.K {
		return float32(math.Inf(1))
	}
	return space.pick(s.scores, s.job.K)[s.job.K-1].score()
}
