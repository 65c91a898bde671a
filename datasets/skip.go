package datasets

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/datasets/internal/text"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// badRows decides what becomes of rows without a usable vector, and keeps
// account of them across the files of a collection.
type badRows struct {
	skip  bool
	zeros bool // a zero vector is one
	count int64
	first []string // where the first few are
	cause error    // of the very first
}

var errZero = table.Bad(errors.New("it is a zero vector, which has no direction, and whose code other programs would rank like any other"))

// faultOf returns what makes a vector bad, or nil.
func (b *badRows) faultOf(vector []float32) error {
	if j := array.FirstNonFinite(vector); j >= 0 {
		return nonFinite(j, vector[j])
	}
	if b.zeros && dense.IsZero(vector) {
		return errZero
	}
	return nil
}

// meet returns nil if a row with this fault is to be skipped, and otherwise the error to report.
func (b *badRows) meet(name string, row, line int64, id string, fault error) error {
	const listed = 5
	switch {
	case !errors.Is(fault, table.ErrBadRow):
		return inRow(name, row, line, fault)
	case !b.skip:
		return inRow(name, row, line, fmt.Errorf("%w; --skip-bad-rows leaves out such rows", fault))
	case b.count == 0:
		b.cause = fault
	}
	if b.count++; b.count <= listed {
		place := fmt.Sprint("row ", row)
		if id != "" {
			place += " (id " + text.Quote(id) + ")"
		}
		if !strings.Contains(strings.Join(b.first, ", "), name+" row ") {
			place = name + " " + place
		}
		b.first = append(b.first, place)
	}
	return nil
}

func (b *badRows) String() string {
	if b.count == 1 {
		return fmt.Sprintf("skipped 1 bad row: %s: %v", b.first[0], b.cause)
	}
	list := strings.Join(b.first, ", ")
	if more := b.count - int64(len(b.first)); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return fmt.Sprintf("skipped %d bad rows: %s; in the first, %v", b.count, list, b.cause)
}
