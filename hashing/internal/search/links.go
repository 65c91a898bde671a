package search

import (
	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/internal/kernel/scan"
)

// Links lead from each row of a shelf to some rows near it. A query's neighbours lie in many cells, but
// are mostly linked to each other, and finding them so reads a small share of what scanning for them would.
type Links struct {
	scan.Targets // a row that has fewer leads to itself
	// Cards has each row's code once more, as package scan lays them out. Those of rows in no cell are zeros.
	Cards []byte
	// These, if set, are asked before the targets or the cards of some rows are read, and report whether they are sound.
	CheckTargets, CheckCards func(rows []uint32) bool
}

// MostLinked is the most rows that get links. Making those takes about 300 bytes a row.
const MostLinked = 1 << 22

// CardsOf returns the cards of so many rows, whose codes of some size are on a shelf. Those that are left out get none.
func CardsOf(shelf Shelf, rows, size int, leftOut *bitset.BitSet) []byte {
	cardSize := scan.CardSize(size)
	cards := make([]byte, rows*cardSize)
	for cell := range shelf.Cells() {
		list := shelf.List(cell)
		for i, row := range list.Rows {
			if !leftOut.Test(uint(row)) {
				card := cards[int(row)*cardSize:][:cardSize]
				list.Code(card[:size], i)
				scan.EndCard(card, cell, list.Norms[i])
			}
		}
	}
	return cards
}
