package train

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/internal/kernel/dense"
)

// An Aim says what the codes are to find, where that is not each row's own neighbours.
type Aim struct {
	Queries dense.Matrix
	Truth   [][]int32 // for each query, the rows that it should find; nil for its nearest
	Classes [][]int32 // for each row, which may have none; nil without labels
}

// With fewer queries than this, their held-back part is too small to judge by alone.
const enoughQueries = 250

// Among returns the aim for some of the rows, numbered as they are listed. It leaves out
// the queries that should find none of them.
func (a Aim) Among(rows []int) Aim {
	among := Aim{Queries: a.Queries}
	if a.Classes != nil {
		among.Classes = make([][]int32, len(rows))
		for place, row := range rows {
			among.Classes[place] = a.Classes[row]
		}
	}
	if a.Truth == nil {
		return among
	}
	places := make(map[int32]int32, len(rows))
	for place, row := range rows {
		places[int32(row)] = int32(place)
	}
	var answered []int
	among.Truth = [][]int32{}
	for query, named := range a.Truth {
		var left []int32
		for _, row := range named {
			if place, ok := places[row]; ok {
				left = append(left, place)
			}
		}
		if left != nil {
			answered, among.Truth = append(answered, query), append(among.Truth, left)
		}
	}
	among.Queries = dense.Gather(a.Queries, answered)
	return among
}

// split divides rows, in their order, into those that have a class or that the truth names, and the others.
func (a Aim) split(rows []int) (named, others []int) {
	wanted := map[int32]bool{}
	for _, row := range slices.Concat(a.Truth...) {
		wanted[row] = true
	}
	for _, row := range rows {
		if wanted[int32(row)] || a.Classes != nil && len(a.Classes[row]) > 0 {
			named = append(named, row)
		} else {
			others = append(others, row)
		}
	}
	return named, others
}

// holdBack sets a fifth of the queries aside. Too few to spare any serve both ends.
func (a Aim) holdBack(random *rand.Rand) (taught, asked Aim) {
	some := func(queries []int) Aim {
		part := Aim{Queries: dense.Gather(a.Queries, queries), Classes: a.Classes}
		for _, query := range queries {
			if a.Truth != nil {
				part.Truth = append(part.Truth, a.Truth[query])
			}
		}
		return part
	}
	order := random.Perm(a.Queries.Rows)
	held := min(heldBackRows, len(order)/5)
	if held == 0 {
		return a, a
	}
	return some(order[held:]), some(order[:held])
}

// checkUsable reports an aim of which too little is left among the rows that are used.
func (a Aim) checkUsable() error {
	if a.Truth != nil && len(a.Truth) == 0 {
		return errors.New("the truth names none of the rows that can be trained on")
	}
	if a.Classes == nil {
		return nil
	}
	labelled := slices.DeleteFunc(slices.Clone(a.Classes), func(own []int32) bool { return len(own) == 0 })
	if !slices.ContainsFunc(labelled, func(own []int32) bool { return !slices.Equal(own, labelled[0]) }) {
		return errors.New("the rows that can be trained on all have the same labels, or none: codes need at least two classes to tell apart")
	}
	return nil
}

// digest tells one aim from another. That of none is empty.
func (a Aim) digest() string {
	if a.Queries.Rows == 0 && a.Classes == nil {
		return ""
	}
	digest := sha256.New()
	_, _ = fmt.Fprint(digest, digestVectors(a.Queries), a.Truth, a.Classes)
	return fmt.Sprintf(" %x", digest.Sum(nil))
}
