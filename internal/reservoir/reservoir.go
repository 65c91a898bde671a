// Package reservoir draws an even sample from rows whose number is not known beforehand.
package reservoir

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// A Sample is the rows that are kept so far. They depend only on the rows' turns and the seed.
// Rows that are wanted are kept before all others.
type Sample struct {
	Kept           []int64 // row numbers, by slot
	Seen           int64
	limit          int
	wanted, others class
	random         *rand.Rand
}

// A class is the slots of one kind of row, and how many of that kind were seen.
type class struct {
	slots []int
	seen  int64
}

// New returns a sample of at most limit rows.
func New(limit int, seed uint64) *Sample {
	return &Sample{limit: limit, random: rand.New(rand.NewPCG(seed, 0x73616d706c65))}
}

// Next returns the slot for the next row, or −1 if it is not kept. Once the slots are
// full, the t-th row of a class that has n of them takes one with probability n/t.
func (s *Sample) Next(wanted bool) int {
	own := &s.others
	if wanted {
		own = &s.wanted
	}
	own.seen++
	s.Seen++
	var slot int
	switch {
	case len(s.Kept) < s.limit:
		slot = len(s.Kept)
		s.Kept, own.slots = append(s.Kept, 0), append(own.slots, slot)
	case wanted && len(s.others.slots) > 0:
		others, place := s.others.slots, s.random.IntN(len(s.others.slots))
		slot, others[place] = others[place], others[len(others)-1]
		s.others.slots, own.slots = others[:len(others)-1], append(own.slots, slot)
	default:
		place := s.random.Int64N(own.seen)
		if place >= int64(len(own.slots)) {
			return -1
		}
		slot = own.slots[place]
	}
	s.Kept[slot] = s.Seen - 1
	return slot
}

// Order returns the slots in the order of their rows.
func (s *Sample) Order() []int {
	order := make([]int, len(s.Kept))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(s.Kept[a], s.Kept[b]) })
	return order
}
