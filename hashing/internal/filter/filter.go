package filter

import (
	"fmt"

	"github.com/bits-and-blooms/bitset"
)

// An Index finds rows by their terms.
type Index interface {
	Len() int
	// Mark adds to a set the slots of the rows that have a term in one of some ranges, which ascend and do not overlap.
	Mark(set *bitset.BitSet, ranges []Range)
	// HasTerm reports whether any row, removed or not, has a term in a range.
	HasTerm(r Range) bool
}

// A Filter is a parsed expression. It passes the rows that have a term in one of its ranges
// or pass one of its parts; or, if it is negated, all other rows.
type Filter struct {
	ranges  []Range
	parts   []*Filter
	negated bool
}

// A Range is the terms from Lo up to Hi, without Hi.
type Range struct{ Lo, Hi string }

// Holds reports whether a term lies in the range.
func (r Range) Holds(term string) bool { return r.Lo <= term && term < r.Hi }

func not(f *Filter) *Filter { return &Filter{f.ranges, f.parts, !f.negated} }

func or(a, b *Filter) *Filter { return &Filter{parts: []*Filter{a, b}} }

func and(a, b *Filter) *Filter { return not(or(not(a), not(b))) }

// Rows returns the slots of the rows that pass.
func (f *Filter) Rows(index Index) *bitset.BitSet {
	set := bitset.New(uint(index.Len()))
	if len(f.ranges) > 0 {
		index.Mark(set, f.ranges)
	}
	for _, part := range f.parts {
		set.InPlaceUnion(part.Rows(index))
	}
	if f.negated {
		set.FlipRange(0, uint(index.Len()))
	}
	return set
}

// Key returns text that is the same for two filters only if they pass the same rows.
func (f *Filter) Key() string { return string(f.appendKey(nil)) }

func (f *Filter) appendKey(key []byte) []byte {
	key = fmt.Append(key, "(", f.negated)
	for _, r := range f.ranges {
		key = fmt.Appendf(key, "[%d %d %s%s", len(r.Lo), len(r.Hi), r.Lo, r.Hi)
	}
	for _, part := range f.parts {
		key = part.appendKey(key)
	}
	return append(key, ')')
}
