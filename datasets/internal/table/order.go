package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// arrange orders named columns by their names, so that their order in a file
// does not matter: as they were first met, or else f2 before f10.
func (cs columns) arrange(values []int, orders [][]string) {
	for _, order := range orders {
		rank := make(map[string]int, len(order))
		for place, name := range order {
			rank[name] = place
		}
		if cs.sortBy(rank, values) {
			return
		}
	}
	if len(values) == 0 {
		return
	}
	family, _ := stem(cs[values[0]].name)
	rank := make(map[string]int, len(values))
	for _, i := range values {
		if number, ok := strings.CutPrefix(cs[i].name, family); ok && isDigits(number) {
			rank[cs[i].name], _ = strconv.Atoi(number)
		}
	}
	cs.sortBy(rank, values)
}

// sortBy sorts the columns if rank has just their names, and reports whether it has.
func (cs columns) sortBy(rank map[string]int, values []int) bool {
	unranked := func(i int) bool { _, ok := rank[cs[i].name]; return !ok }
	if len(rank) != len(values) || slices.ContainsFunc(values, unranked) {
		return false
	}
	slices.SortStableFunc(values, func(a, b int) int { return cmp.Compare(rank[cs[a].name], rank[cs[b].name]) })
	return true
}

// remember adds the vector's columns to opts.Orders, if names tell them apart.
func (cs columns) remember(values []int, opts *Options) {
	names := make([]string, len(values))
	for place, i := range values {
		names[place] = cs[i].name
	}
	distinct := len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
	if len(names) < 2 || !distinct || slices.ContainsFunc(opts.Orders, func(order []string) bool { return slices.Equal(order, names) }) {
		return
	}
	if len(opts.Orders) > 0 && len(opts.VectorColumns) == 0 {
		opts.Note("its columns are named differently from those read or trained on before, so they are matched by position")
	}
	opts.Orders = append(opts.Orders, names)
}
