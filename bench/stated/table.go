package main

import (
	"fmt"
	"os"
	"slices"
)

// A table has, for each situation, the lowest true recall at each stated one, over all sets and ks.
type table struct {
	all        bool
	situations []string
	lowest     map[string][]float64
	short      int // figures under their floors
}

// floor returns the least true recall that is good for a stated one.
func floor(stated float64) float64 {
	if stated >= 0.99 {
		return stated - 0.01
	}
	return stated - 0.02
}

func (t *table) add(situation, set string, k int, got []float64) {
	if t.lowest[situation] == nil {
		if t.lowest == nil {
			t.lowest = map[string][]float64{}
		}
		t.situations, t.lowest[situation] = append(t.situations, situation), slices.Clone(got)
	}
	mark := ""
	for i, recall := range got {
		t.lowest[situation][i] = min(t.lowest[situation][i], recall)
		if recall < floor(recalls[i]) {
			t.short, mark = t.short+1, " short"
		}
	}
	if t.all || mark != "" {
		fmt.Fprintf(os.Stderr, "%-38s %-20s k=%-5d %.3f%s\n", situation, set, k, got, mark)
	}
}

func (t *table) print() error {
	fmt.Printf("| stated | %.2f | %.2f | %.2f |\n|---|---|---|---|\n", recalls[0], recalls[1], recalls[2])
	for _, situation := range t.situations {
		got := t.lowest[situation]
		fmt.Printf("| %s | %.3f | %.3f | %.3f |\n", situation, got[0], got[1], got[2])
	}
	if t.short > 0 {
		return fmt.Errorf("%d figures are under their floors", t.short)
	}
	return nil
}
