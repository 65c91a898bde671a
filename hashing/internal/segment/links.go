package segment

import (
	"bytes"
	"sync/atomic"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// mostDegree is far beyond what is written, and keeps sizes from overflowing.
const mostDegree = 128

func (s *Segment) openLinks() {
	targets, cards := s.Sections.Links, s.Sections.Cards
	if s.Degree == 0 && targets.Size == 0 && cards.Size == 0 {
		return
	}
	shape := scan.Targets{Rows: s.Rows, Degree: s.Degree, Bytes: s.body[targets.Offset:][:targets.Size]}
	if s.Lists == nil || s.Model.Cells().Regions() > 1 || s.Rows < 1 || s.Rows > search.MostLinked || s.Degree < 1 || s.Degree > mostDegree ||
		targets.Size != shape.Size() || !s.fits(cards, scan.CardSize(s.Lists.zSize)) {
		s.fail("its links do not fit its rows")
		return
	}
	s.Links = &search.Links{
		Targets: shape, CheckTargets: s.rowChecker(targets),
		Cards: s.body[cards.Offset:][:cards.Size], CheckCards: s.rowChecker(cards),
	}
}

// rowChecker returns what checks the pages of some rows in a section. Once it has been asked for so many
// that most pages are checked, it checks a further page for each row, and after the last it costs nothing.
func (s *Segment) rowChecker(e extent) func(rows []uint32) bool {
	var asked atomic.Int64
	var whole atomic.Bool
	width, pages := e.Size/s.Rows, e.Size/pageSize
	return func(rows []uint32) bool {
		if whole.Load() {
			return true
		}
		end := int(min(asked.Add(int64(len(rows))), int64(5*pages))) - 4*pages
		if end == pages {
			whole.Store(s.section(e) != nil)
			return whole.Load()
		}
		if first := max(end-len(rows), 0); end > 0 {
			s.bytes(e.Offset+first*pageSize, (end-first)*pageSize)
		}
		for _, row := range rows {
			if s.bytes(e.Offset+int(row)*width, width) == nil {
				return false
			}
		}
		return true
	}
}

// verifyLinks checks that the cards are the lists' codes, and that a link leads to a row that has one.
func (s *Segment) verifyLinks() {
	if !bytes.Equal(s.Links.Cards, search.CardsOf(s.Lists, s.Rows, s.Lists.zSize, new(bitset.BitSet))) {
		s.fail("its cards are not the codes of its lists")
	}
	listed := make([]bool, s.Rows)
	for cell := range s.Lists.Cells() {
		for _, slot := range s.Lists.List(cell).Rows {
			listed[slot] = true
		}
	}
	for slot := range s.Rows {
		for i := range s.Degree {
			if target := int(s.Links.At(uint32(slot), i)); target != slot && (target >= s.Rows || !listed[target]) {
				s.fail("a link leads nowhere")
				return
			}
		}
	}
}

func writeLinks(w *pageWriter, d *directory, links *search.Links) {
	if links != nil {
		d.Degree, d.Sections.Links, d.Sections.Cards = links.Degree, w.whole(links.Bytes), w.whole(links.Cards)
	}
}
