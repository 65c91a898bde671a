package search

import (
	"context"
	"math"
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A follower takes one query along the links, from the best rows of its first cells. It goes on from every
// row that is within the rule's Stride, also from those that the filter rejects.
type follower struct {
	scorer scan.CardScorer
	terms  []float32

	seen   []uint64  // a bit for each row that has been met
	met    []uint32  // those rows
	scores []float32 // of those
	// leads has the rows that are near enough to go on from, in order. A number is a row and two flags.
	leads    []key
	passed   int // how many rows it has gone on from
	next     []uint32
	mirrored bool // it has looked at the image of its best row
}

// The flags of a lead.
const (
	followed = 1 << iota
	rejected
	flagBits = iota
)

// follows reports whether a seeker that has its zone should try the links.
func (s *seeker) follows() bool {
	j := s.job
	return j.Links != nil && !s.exact && j.decides() && j.Shortlist == 0 && j.Rule.Stride[s.zone] > 0
}

// mostMet returns the number of rows at which a search gives up the links, since scanning all cells would cost about as much.
func (l *Links) mostMet(k int) int { return min(l.Rows/8, 1<<14) + 16*k }

// byLinks finds and re-ranks rows for a seeker that has taken its first cells, and reports whether that is enough.
// Where the links lead nowhere or everywhere it is not, and the rows only add to those that the cells will give.
func (w *walker) byLinks(ctx context.Context, seeker int, query []float32) (found []Neighbor, enough bool) {
	j, s := &w.job, &w.seekers[seeker]
	if !w.setOutOnLinks(ctx, seeker, nil) {
		return nil, false
	}
	enough = w.follow(s, j.Rule.Stride[s.zone], j.Rule.Stride[s.zone])
	w.forget()
	j.Work.add(0, len(w.met), 0)
	w.begin(j, w.metric, query, &s.cellQuery, s.zone)
	for n := j.firstSorted(); ; {
		keys := w.bestMet(n)
		wanted := w.refine(j, keys, 0)
		if wanted <= len(keys) || n >= len(w.met) || !enough {
			return w.result(j), enough && wanted <= len(keys)
		}
		n = 2 * max(wanted, n)
	}
}

// setOutOnLinks scans a seeker's first cells, and meets their best rows. It will not meet the hidden ones.
func (w *walker) setOutOnLinks(ctx context.Context, seeker int, hidden []int) bool {
	const seedRows = 64 // for each that is wanted; beyond them links find more than a scan does
	j, s := &w.job, &w.seekers[seeker]
	k, cells := max(j.K, judged), 0
	for rows := 0; cells < s.probed && rows < seedRows*k; cells++ {
		rows += len(j.shelf.List(s.order[cells].number()).Rows)
	}
	w.startOver(ctx, seeker, k+judged, cells)
	s.short.trim(s.space)
	w.met, w.scores, w.leads, w.passed, w.mirrored = w.met[:0], w.scores[:0], w.leads[:0], 0, false
	if s.tables[0] == nil {
		return false
	}
	resize(&w.seen, j.Links.Rows/64+1)
	for i, score := range s.short.Scores {
		w.met, w.scores = append(w.met, s.short.row(i)), append(w.scores, score)
	}
	copy(resize(&w.terms, len(s.nearness)), w.termBase)
	dense.AddProduct(w.terms, 1, s.nearness, w.termSlope)
	dense.Axpy(w.terms, -float32(s.offAxes), w.termSlope)
	w.scorer.Set(w.space.products, w.terms, w.ratio)
	w.addLeads(0, float32(math.Inf(1)))
	for _, row := range hidden {
		w.met, w.scores = append(w.met, uint32(row)), append(w.scores, float32(math.Inf(1)))
	}
	for _, row := range w.met {
		w.seen[row/64] |= 1 << (row % 64)
	}
	return true
}

// forget clears the bits of the rows that were met.
func (f *follower) forget() {
	for _, row := range f.met {
		f.seen[row/64] = 0
	}
}

// follow goes on until no lead is within a stride, and keeps those within a later one.
// It reports whether it has got there, and has found enough rows.
func (w *walker) follow(s *seeker, stride, later float64) bool {
	links, k := w.job.Links, max(w.job.K, judged)
	for len(w.met) < links.mostMet(k) {
		limit, kept := float32(math.Inf(1)), float32(math.Inf(1))
		kth, enough := w.kthLead(k)
		if enough {
			unit := s.strideUnit(kth)
			limit, kept = max(kth, s.scoreAt(stride*unit)), max(kth, s.scoreAt(later*unit))
		}
		if !w.pickLeads(limit, kept) {
			if !enough || w.mirrored {
				return enough
			}
			w.meetImage(s, kth)
			w.mirrored = true
			continue
		}
		if w.willMeet(limit) > links.mostMet(k) {
			return false
		}
		first := len(w.met)
		if !w.meetTargets(links) {
			return false
		}
		w.scores = w.scorer.Append(w.scores, links.Cards, w.met[first:])
		w.addLeads(first, kept)
	}
	return false
}

// willMeet guesses how many rows the leads up to a score will lead to, once so many have been followed that the limit has settled.
func (f *follower) willMeet(limit float32) int {
	const settled = 128
	if f.passed < settled {
		return 0
	}
	leads, _ := slices.BinarySearch(f.leads, keyOf(limit, math.MaxUint32))
	return len(f.met) / f.passed * leads
}

// kthLead returns the k-th score of those that pass the filter.
func (w *walker) kthLead(k int) (score float32, enough bool) {
	at := k - 1
	for i := 0; w.job.Filter != nil && i <= at && i < len(w.leads); i++ {
		at += int(w.leads[i] & rejected / rejected)
	}
	if at >= len(w.leads) {
		return 0, false
	}
	return w.leads[at].score(), true
}

// pickLeads sets next to the best few rows up to a score that are still to go on from, and drops the leads beyond another.
// Taking several lets their waits for memory overlap, and costs little since most would be taken anyway.
func (f *follower) pickLeads(limit, kept float32) (some bool) {
	end, _ := slices.BinarySearch(f.leads, keyOf(kept, math.MaxUint32))
	f.leads = f.leads[:end]
	next, n, last := resize(&f.next, 8+f.passed/3), 0, keyOf(limit, math.MaxUint32)
	for i, lead := range f.leads {
		if n == len(next) || lead > last {
			break
		}
		next[n], f.leads[i] = uint32(lead)>>flagBits, lead|followed
		n += int(^lead & followed)
	}
	f.next, f.passed = next[:n], f.passed+n
	return n > 0
}

// meetTargets adds the rows that the next ones lead to, if they are new. It reports whether those may be scored.
func (f *follower) meetTargets(links *Links) bool {
	if links.CheckTargets != nil && !links.CheckTargets(f.next) {
		return false
	}
	first := len(f.met)
	f.met = links.Meet(f.met, f.seen, f.next)
	return links.CheckCards == nil || links.CheckCards(f.met[first:])
}

// addLeads takes those of the rows from the first on whose scores are up to a limit.
func (w *walker) addLeads(first int, limit float32) {
	w.places = scan.PlacesUpTo(w.places, w.scores[first:], limit)
	fresh := w.roomFor(len(w.places))
	for i, at := range w.places {
		row := w.met[first+int(at)]
		fresh[i] = keyOf(w.scores[first+int(at)], row<<flagBits)
		if w.job.Filter != nil && w.job.rejects(int(row)) {
			fresh[i] |= rejected
		}
	}
	w.leads = merge(w.leads, w.sort(fresh))
}

// bestMet returns the keys of at least the n best rows that were met, in order, less those that the filter rejects.
func (w *walker) bestMet(n int) []key {
	keys := w.least(w.scores, min(n, len(w.scores)))
	for i, k := range keys {
		keys[i] = k.of(w.met[k.number()])
	}
	if w.job.Filter != nil {
		keys = slices.DeleteFunc(keys, func(k key) bool { return w.job.rejects(k.number()) })
	}
	return w.sort(keys)
}
