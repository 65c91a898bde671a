package search

import (
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A mirror finds the second of two rows that a query is the mean of. That lies too far from the first for any link,
// but where the query mirrors the first. Without this, every query would need the great stride that finds it by chance.
// For other queries the image is mostly near no cell, and nothing is scanned.
type mirror struct {
	signs, image []float32
	rounded      scan.RoughVector
	ofImage      []float32 // the nearness of each cell
	found        scan.Estimates
}

// meetImage meets the rows better than the k-th that lie about the image of the best row, if that stands out.
func (w *walker) meetImage(s *seeker, kth float32) {
	const share = 0.8 // of the k-th nearness
	w.next = append(w.next[:0], uint32(w.leads[0])>>flagBits)
	links, standsOut := w.job.Links, s.nearnessAt(float64(w.leads[0].score())) < share*s.nearnessAt(float64(kth))
	if !standsOut || links.CheckCards != nil && !links.CheckCards(w.next) {
		return
	}
	size, first := scan.CardSize(w.size), len(w.met)
	w.measureImage(s, links.Cards[int(w.next[0])*size:][:size])
	nearness, _ := scan.Span(w.ofImage)
	cell := slices.Index(w.ofImage, nearness)
	scanned := slices.ContainsFunc(s.order[:s.scanned], func(k key) bool { return k.number() == cell })
	if cell >= 0 && !scanned && w.job.Rule.Zones.Of(float64(nearness)) <= Usual {
		w.meetCell(s, cell, kth)
	}
	w.addLeads(first, kth)
}

// measureImage sets ofImage for the row of a card.
func (w *walker) measureImage(s *seeker, card []byte) {
	signs := resize(&w.signs, 8*w.size)
	for i, packed := range card[:w.size] {
		*(*[8]float32)(signs[8*i:]) = halfSigns[packed]
	}
	w.rounded.Set(signs[:w.model.ZBits()])
	image := w.decoding().Apply(w.image, &w.rounded, 0, 0, -1)
	dense.Axpy(image, -1, w.centre(min(scan.CardCell(card), len(w.gaps)-1)))
	if w.image = image; !w.ratio {
		dense.Axpy(image, 2, s.p)
		w.rounded.Set(image)
		w.ofImage = w.centres().Apply(w.ofImage, &w.rounded, dense.Dot(image, image), 1, -2)
		return
	}
	// Only directions count, so the mirror is the query's line.
	dense.Axpy(image, 1, dense.Row(w.anchors, 0))
	dense.Unit(image, image)
	dense.Axpy(image, -2*dense.Dot(image, s.p), s.p)
	w.rounded.Set(image)
	w.ofImage = w.centres().Apply(w.ofImage, &w.rounded, 1, 0, -1)
}

// meetCell meets those rows of a cell that are new, and whose scores are up to a limit.
func (w *walker) meetCell(s *seeker, cell int, limit float32) {
	list := w.job.shelf.List(cell)
	w.found.Scores, w.found.Places = w.found.Scores[:0], w.found.Places[:0]
	if len(list.Rows) > 0 {
		w.tour.Add(&w.table(s, keyOf(s.nearness[cell], uint32(cell))).Sieve, list.Blocks, list.Norms, len(list.Rows), 0)
	}
	for more := true; more; {
		more = w.tour.Go(&w.found, len(list.Rows)+1, limit, w.ratio)
	}
	for i, at := range w.found.Places {
		if row := list.Rows[at.Index]; w.seen[row/64]>>(row%64)&1 == 0 {
			w.seen[row/64] |= 1 << (row % 64)
			w.met, w.scores = append(w.met, row), append(w.scores, w.found.Scores[i])
		}
	}
}
