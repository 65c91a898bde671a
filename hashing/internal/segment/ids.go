package segment

import (
	"cmp"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// An ID is an integer, or text that is not the usual spelling of one.
type ID struct {
	Number int64
	Text   string
	IsText bool
}

// ParseID returns the id that text spells: "7" is an integer, and "007" is not.
func ParseID(text string) ID {
	var spelling [20]byte
	if len(text) > 0 && len(text) <= len(spelling) && (text[0] == '-' || '0' <= text[0] && text[0] <= '9') {
		if n, err := strconv.ParseInt(text, 10, 64); err == nil && string(strconv.AppendInt(spelling[:0], n, 10)) == text {
			return ID{Number: n}
		}
	}
	return ID{Text: text, IsText: true}
}

func (id ID) String() string {
	if id.IsText {
		return id.Text
	}
	return strconv.FormatInt(id.Number, 10)
}

// Compare orders integers before text.
func (id ID) Compare(other ID) int {
	if id.IsText != other.IsText {
		if id.IsText {
			return 1
		}
		return -1
	}
	return cmp.Or(cmp.Compare(id.Number, other.Number), strings.Compare(id.Text, other.Text))
}

// SortByID returns the places of some ids in their order, and equal ones by place.
func SortByID(ids []ID) []uint32 {
	order := make([]uint32, len(ids))
	for i := range order {
		order[i] = uint32(i)
	}
	slices.SortFunc(order, func(a, b uint32) int { return cmp.Or(ids[a].Compare(ids[b]), cmp.Compare(a, b)) })
	return order
}

// Number implements Rows.
func (s *Segment) Number(slot int) int64 {
	if s.Sections.Numbers.Size > 0 {
		return s.word(s.Sections.Numbers, slot)
	}
	return s.FirstRow + int64(slot)
}

// ID implements Rows.
func (s *Segment) ID(slot int) ID {
	switch {
	case s.Sections.IDs.Size == 0:
		return ID{Number: s.Number(slot)}
	case !s.TextIDs:
		return ID{Number: s.word(s.Sections.IDs, slot)}
	}
	return ParseID(string(s.piece(s.Sections.Text, s.Sections.IDs, slot)))
}

// Find implements Rows.
func (s *Segment) Find(id ID) (slot int, found bool) {
	if s.Sections.IDs.Size == 0 {
		slot, found = SlotOf(s, id.Number)
		return slot, found && !id.IsText
	}
	place, found := sort.Find(s.Rows, func(place int) int { return id.Compare(s.ID(s.inIDOrder(place))) })
	if !found {
		return 0, false
	}
	return s.inIDOrder(place), true
}

// inIDOrder returns the slot that has a place in the order of the ids.
func (s *Segment) inIDOrder(place int) int {
	if s.Sections.IDOrder.Size == 0 { // version 1 has no such section
		return int(s.sortedNow()[place])
	}
	slots := s.slots(s.Sections.IDOrder.Offset+4*place, 1)
	if slots == nil {
		return 0
	}
	return int(slots[0])
}

func (s *Segment) sortByID() []uint32 {
	ids := make([]ID, s.Rows)
	for slot := range ids {
		ids[slot] = s.ID(slot)
	}
	return SortByID(ids)
}

// writeIDs leaves out row numbers that count on from the first, and ids that are their row numbers.
func writeIDs(w *pageWriter, d *directory, rows *Merger) {
	n := rows.Len()
	if n == 0 {
		return
	}
	d.FirstRow = rows.number(0)
	if rows.number(n-1) != d.FirstRow+int64(n-1) {
		d.Sections.Numbers = w.words(n, rows.number)
	}
	numbered := true
	for slot := 0; slot < n && numbered; slot++ {
		numbered = rows.id(slot) == ID{Number: rows.number(slot)}
	}
	if numbered {
		return
	}
	ids := make([]ID, n)
	for slot := range ids {
		ids[slot] = rows.id(slot)
		d.TextIDs = d.TextIDs || ids[slot].IsText
	}
	if d.TextIDs {
		d.Sections.Text, d.Sections.IDs = w.pieces(n, func(slot int) []byte { return []byte(ids[slot].String()) })
	} else {
		d.Sections.IDs = w.words(n, func(slot int) int64 { return ids[slot].Number })
	}
	d.Sections.IDOrder = w.whole(raw(SortByID(ids)))
}
