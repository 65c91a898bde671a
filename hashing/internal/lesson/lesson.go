// Package lesson says what tuning teaches: which rows each of some vectors should find.
package lesson

import (
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Lesson is some rows, some queries, and the rows that each of those should find.
// Both are known by their places in X.
type Lesson struct {
	X    dense.Matrix // the rows, and then the queries
	Rows int
	// Answers has, for each of X, the rows that it should find. It is nil if there are Classes.
	Answers [][]int32
	// QueryShare is the share of the pairs in which a query asks.
	QueryShare float64

	// Classes has those of each row, at least one. A row should find all that share one with it.
	Classes [][]int32
	members [][]int32 // of each class
}

// OfClasses returns the lesson of rows that each have some classes.
func OfClasses(x dense.Matrix, classes [][]int32) *Lesson {
	l := &Lesson{X: x, Rows: x.Rows, Classes: classes}
	for row, own := range classes {
		for _, class := range own {
			for int(class) >= len(l.members) {
				l.members = append(l.members, nil)
			}
			l.members[class] = append(l.members[class], int32(row))
		}
	}
	return l
}

// Pair draws a row or a query, and a row that it should find.
func (l *Lesson) Pair(random *rand.Rand) (asker, answer int) {
	if queries := l.X.Rows - l.Rows; queries > 0 && random.Float64() < l.QueryShare {
		asker = l.Rows + random.IntN(queries)
	} else {
		asker = random.IntN(l.Rows)
	}
	return asker, int(l.Answer(asker, random))
}

// Answer draws a row that the asker should find.
func (l *Lesson) Answer(asker int, random *rand.Rand) int32 {
	if l.Classes == nil {
		return pick(l.Answers[asker], random)
	}
	return pick(l.members[pick(l.Classes[asker], random)], random)
}

func pick(from []int32, random *rand.Rand) int32 { return from[random.IntN(len(from))] }

// Alike reports whether two rows have a class in common. Neither is then the other's rival.
func (l *Lesson) Alike(a, b int) bool {
	return l.Classes != nil && Share(l.Classes[a], l.Classes[b])
}

// Share reports whether two lists of classes have one in common.
func Share(a, b []int32) bool {
	for _, class := range a {
		if slices.Contains(b, class) {
			return true
		}
	}
	return false
}

// Spare appends the places of those rows that are no rivals of the asker.
func (l *Lesson) Spare(places []int, asker int, rows []int) []int {
	if l.Classes == nil {
		return places
	}
	for place, row := range rows {
		if l.Alike(asker, row) {
			places = append(places, place)
		}
	}
	return places
}
