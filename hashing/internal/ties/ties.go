// Package ties measures a ranking in which many rows may lie at one distance. Each figure
// is its expected value when those fall in random order.
package ties

import "slices"

// A Tie is the base codes at one distance from a query.
type Tie struct {
	Before    int // codes that are nearer
	Size      int
	Neighbors int // true ones among them
}

// A Ranking is where one query's true neighbours lie among the base codes.
type Ranking struct {
	Ties             []Tie // those that hold a true neighbour, nearest first
	AveragePrecision float64
	All              []Tie // in hash mode: all, from 0 bits up
}

// ByBits ranks by Hamming distances. truth lists the rows that should come first, at least one.
func ByBits(distances []float64, truth []int64, bits int) Ranking {
	all := make([]Tie, bits+1)
	for _, d := range distances {
		all[int(d)].Size++
	}
	for _, row := range truth {
		all[int(distances[row])].Neighbors++
	}
	r := Ranking{All: all}
	for d := range all {
		if d > 0 {
			all[d].Before = all[d-1].Before + all[d-1].Size
		}
		if all[d].Neighbors > 0 {
			r.Ties = append(r.Ties, all[d])
		}
	}
	r.AveragePrecision = precisionSum(r.Ties) / float64(len(truth))
	return r
}

// ByDistance ranks by any distances.
func ByDistance(distances []float64, truth []int64) Ranking {
	levels := make([]float64, len(truth))
	for i, row := range truth {
		levels[i] = distances[row]
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)

	ties := make([]Tie, len(levels))
	for _, row := range truth {
		i, _ := slices.BinarySearch(levels, distances[row])
		ties[i].Neighbors++
	}
	farthest := levels[len(levels)-1]
	for _, d := range distances {
		if d <= farthest {
			if i, tied := slices.BinarySearch(levels, d); tied {
				ties[i].Size++
			} else {
				ties[i].Before++
			}
		}
	}
	for i := 1; i < len(ties); i++ {
		ties[i].Before += ties[i-1].Before + ties[i-1].Size
	}
	return Ranking{Ties: ties, AveragePrecision: precisionSum(ties) / float64(len(truth))}
}

// precisionSum returns the expected sum of the precisions at the true
// neighbours' ranks. Place j, from 0, of a tie of t codes with r neighbours
// holds one with probability r/t, and then has j(r−1)/(t−1) more ahead of it.
func precisionSum(ties []Tie) (sum float64) {
	found := 0
	for _, t := range ties {
		others, precisions := float64(t.Neighbors-1)/float64(max(t.Size-1, 1)), 0.0
		for j := range t.Size {
			precisions += (float64(found+1) + float64(j)*others) / float64(t.Before+j+1)
		}
		sum += precisions * float64(t.Neighbors) / float64(t.Size)
		found += t.Neighbors
	}
	return sum
}
