package search

import "math"

// A shortlist gathers rows by their scores, and is sure to keep the best. It holds
// where each row's number is, since reading most of those would be a wait for memory.
type shortlist struct {
	job     *job
	wanted  int
	scores  []float32
	rows    []*uint32
	checked int     // those before it have passed the job's filter
	limit   float64 // the greatest score that may be wanted
}

// pickingSpace is the memory for picking the least of many scores.
type pickingSpace struct {
	places []int32
	keys   []key
}

func (s *shortlist) start(j *job, wanted int) {
	*s = shortlist{job: j, wanted: wanted, scores: s.scores[:0], rows: s.rows[:0], limit: math.Inf(1)}
}

func (s *shortlist) add(score float32, row *uint32) {
	s.scores = append(s.scores, score)
	s.rows = append(s.rows, row)
}

// tidy trims the list if it has grown long, or could set its first limit.
func (s *shortlist) tidy(space *pickingSpace) {
	if len(s.scores)/2 >= s.wanted || len(s.scores) >= s.wanted && math.IsInf(s.limit, 1) {
		s.trim(space)
	}
}

// trim drops the rows that the job rejects, and most of those that have been beaten.
func (s *shortlist) trim(space *pickingSpace) {
	if s.job.Filter != nil {
		s.keepIf(s.checked, func(i int) bool { return float64(s.scores[i]) <= s.limit && !s.job.rejects(int(*s.rows[i])) })
	}
	if n := s.wanted; len(s.scores) >= n {
		var limit float32
		limit, space.places = bound(space.places, s.scores, n)
		for i, place := range space.places {
			s.scores[i], s.rows[i] = s.scores[place], s.rows[place]
		}
		s.scores, s.rows, s.limit = s.scores[:len(space.places)], s.rows[:len(space.places)], min(s.limit, float64(limit))
		if len(s.scores) > n+n/2+4 { // many are equal
			worst := s.least(space)[n-1]
			s.keepIf(0, func(i int) bool { return keyOf(s.scores[i], *s.rows[i]) <= worst })
		}
	}
	s.checked = len(s.scores)
}

func (s *shortlist) keepIf(from int, wanted func(i int) bool) {
	n := from
	for i := from; i < len(s.scores); i++ {
		if wanted(i) {
			s.scores[n], s.rows[n] = s.scores[i], s.rows[i]
			n++
		}
	}
	s.scores, s.rows = s.scores[:n], s.rows[:n]
}

// least returns the keys of the rows that are wanted, the worst last.
func (s *shortlist) least(space *pickingSpace) []key {
	keys, n := resize(&space.keys, len(s.scores)), min(s.wanted, len(s.scores))
	for i, row := range s.rows {
		keys[i] = keyOf(s.scores[i], *row)
	}
	selectLeast(keys, n)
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
