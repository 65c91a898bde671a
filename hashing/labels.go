package hashing

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bahash/bahash/hashing/internal/lesson"
)

// ErrLabels and ErrTruth are the causes when labels or a truth cannot belong to the vectors.
var (
	ErrLabels = errors.New("the labels do not fit")
	ErrTruth  = errors.New("the truth does not fit")
)

// Labels has the classes of each row: one, several or none. An empty label is none, and
// whole numbers are the same label however they are written, as 3 and 3.0 are.
type Labels [][]string

// LabelsOf returns the labels of rows that have one each.
func LabelsOf[T ~string | ~int | ~int32 | ~int64 | ~uint8](classes []T) Labels {
	labels := make(Labels, len(classes))
	for i, class := range classes {
		labels[i] = []string{fmt.Sprint(class)}
	}
	return labels
}

func hasLabel(labels []string) bool {
	return slices.ContainsFunc(labels, func(label string) bool { return strings.TrimSpace(label) != "" })
}

// fit reports labels that are not for so many rows.
func (l Labels) fit(rows int64) error {
	last := len(l)
	for last > 0 && !hasLabel(l[last-1]) {
		last--
	}
	if err := lesson.CheckCount(int64(len(l)), int64(last), rows); err != nil {
		return fmt.Errorf("%w: %w", ErrLabels, err)
	}
	return nil
}
