package segment

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"sort"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/filter"
)

// Attributes implements Rows.
func (s *Segment) Attributes(slot int) []byte {
	if s.Sections.AttributeEnds.Size == 0 {
		return nil
	}
	return s.piece(s.Sections.Attributes, s.Sections.AttributeEnds, slot)
}

// Mark implements filter.Index. The rows of a range of terms lie side by side.
func (s *Segment) Mark(set *bitset.BitSet, ranges []filter.Range) {
	postings := s.Sections.Postings
	for _, r := range ranges {
		first, end := s.termFrom(r.Lo), s.termFrom(r.Hi)
		if first >= end {
			continue
		}
		from, to := s.span(s.Sections.PostingEnds, first, end, postings.Size/4)
		for _, slot := range s.slots(postings.Offset+4*from, to-from) {
			set.Set(uint(slot))
		}
	}
}

// HasTerm implements filter.Index.
func (s *Segment) HasTerm(r filter.Range) bool { return s.termFrom(r.Lo) < s.termFrom(r.Hi) }

// termFrom returns the place of the first term that is not below the given one.
func (s *Segment) termFrom(term string) int {
	least := []byte(term)
	return sort.Search(s.Sections.TermEnds.Size/8, func(i int) bool {
		return bytes.Compare(s.piece(s.Sections.Terms, s.Sections.TermEnds, i), least) >= 0
	})
}

func writeAttributes(ctx context.Context, w *pageWriter, d *directory, rows *Merger) {
	some := false
	for slot := 0; slot < rows.Len() && !some; slot++ {
		some = len(rows.attributes(slot)) > 0
	}
	if !some {
		return
	}
	postings := map[string][]uint32{}
	d.Sections.Attributes, d.Sections.AttributeEnds = w.pieces(rows.Len(), func(slot int) []byte {
		if ctx.Err() != nil {
			return nil
		}
		attributes := rows.attributes(slot)
		filter.Terms(attributes, func(term string) { postings[term] = append(postings[term], uint32(slot)) })
		return attributes
	})
	terms := slices.Sorted(maps.Keys(postings))
	d.Sections.Terms, d.Sections.TermEnds = w.pieces(len(terms), func(i int) []byte { return []byte(terms[i]) })
	d.Sections.Postings = w.section(func() {
		for _, term := range terms {
			w.write(raw(postings[term]))
		}
	})
	var end int64
	d.Sections.PostingEnds = w.words(len(terms), func(i int) int64 {
		end += int64(len(postings[terms[i]]))
		return end
	})
}
