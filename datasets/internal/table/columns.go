package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// kind is what a column holds.
type kind uint8

const (
	kindOther kind = iota
	kindBlank      // nothing: what a delimiter at the edge of each line leaves
	kindNumber
	kindBoolean
	kindVector // a whole vector in each cell
	kindText
)

// column is what the first rows, or a schema, show of one column.
type column struct {
	name  string
	named bool // it has a header, though its name may be empty
	kind  kind

	empty      bool // no cell has a value
	fractional bool // some number has a fraction
	integers   bool // its numbers are all written as integers, and they vary
	textual    bool // some cells are words, or numbers that must stay text
	bytes      bool // its cells are bytes, or spell them, that may be values of some type
	counts     bool // each is one more than the last
	unique     bool // there are many, and none repeats
	classes    bool // they are few and have hardly a gap, as the numbers of classes
	idLike     bool // it can serve as the id without being named like one
	surestID   bool // it outranks the others that are

	span    float64 // how many integers lie from its least number to its greatest, if all are whole
	variety float64 // how many values, all equally common, would repeat as often as those do: 1/Σp²

	within string // the structure, such as "a map", that keeps its numbers from being a vector
}

// longestGuessedID keeps a first column of prose from being taken for ids.
const longestGuessedID = 256

// A few numbers beside a vector are facts about it; many may be the vector themselves.
const fewNumbers = 7

type columns []column

// layout says how a record is made from the columns.
type layout struct {
	values     []int
	id         int // -1 for none
	origin     Origin
	used       []int // all that give the vector or the id
	attributes []int
}

func (cs columns) where(keep func(column) bool) []int {
	var found []int
	for i, c := range cs {
		if keep(c) {
			found = append(found, i)
		}
	}
	return found
}

func (cs columns) all() []int { return cs.where(func(column) bool { return true }) }

// choose picks the vector and id columns, and says which through opts.Note.
func (cs columns) choose(opts *Options) (layout, error) {
	l := layout{id: -1}
	ignored, err := cs.resolve("--ignore-columns", opts.IgnoreColumns)
	if err != nil {
		return l, err
	}
	if !opts.allAttributes() {
		if l.attributes, err = cs.resolve("the labels or attributes", opts.Attributes); err != nil {
			return l, err
		}
	}
	taken := make([]bool, len(cs))
	for _, i := range slices.Concat(ignored, l.attributes) {
		taken[i] = true
	}
	if opts.IDColumn != "" && opts.IDColumn != "none" {
		id, err := cs.resolve("--id-column", []string{opts.IDColumn})
		if err != nil {
			return l, err
		}
		if l.id = id[0]; len(id) > 1 || cs[l.id].kind == kindVector {
			return l, fmt.Errorf("--id-column must name one column of numbers or text, not %s", cs.list(id))
		}
		taken[l.id] = true
	}
	if l.values, err = cs.vectorColumns(taken, opts); err != nil {
		return l, err
	}
	cs.remember(l.values, opts)
	for _, i := range l.values {
		taken[i] = true
	}
	for _, i := range l.attributes { // a column called id stays the id
		taken[i] = idRank(cs[i].name) != 0 || slices.Contains(ignored, i)
	}
	if opts.IDColumn == "" {
		l.id = cs.findID(taken)
	}
	if opts.IDColumn == "" && l.id >= 0 {
		l.origin = cs[l.id].origin()
	}
	l.used = slices.Concat(l.values, cs.sparseColumns(l.values))
	if l.id >= 0 {
		l.used = append(l.used, l.id)
	}
	if opts.allAttributes() {
		clear(taken)
		for _, i := range l.used {
			taken[i] = true
		}
		l.attributes = slices.DeleteFunc(cs.all(), func(i int) bool { return taken[i] || cs[i].kind == kindBlank && cs[i].name == "" })
	}
	opts.Note(cs.describe(l))
	return l, nil
}

func (cs columns) vectorColumns(taken []bool, opts *Options) (values []int, err error) {
	free := func(found []int) []int { return slices.DeleteFunc(found, func(i int) bool { return taken[i] }) }
	switch {
	case len(opts.VectorColumns) == 0:
		cs.markMaps()
		values, err = cs.guessVector(free, opts)
		if i := cs.passedOver(free(cs.all()), values); i >= 0 {
			if err != nil && cs[i].bytes {
				return nil, cs.unreadable(i)
			}
			if err != nil { // nothing else could be the vector
				return nil, fmt.Errorf("%w; save each vector as a list of numbers", cs.unreadable(i))
			}
			return nil, fmt.Errorf("%w; if the vector is elsewhere, name it with --vector-columns, or pass --ignore-columns %s", cs.unreadable(i), cs.ref(i))
		}
		cs.arrange(values, opts.Orders)
		if opts.census == nil {
			opts.census = newCensus(cs, values, opts)
		}
		return values, err
	case slices.Equal(opts.VectorColumns, []string{"all"}):
		values = cs.where(func(c column) bool { return c.kind == kindNumber || c.kind == kindBoolean || c.kind == kindVector })
	default:
		values, err = cs.resolve("--vector-columns", opts.VectorColumns)
	}
	if values = free(values); err == nil && len(values) == 0 {
		err = errors.New("--vector-columns leaves no column for the vector")
	}
	if at := slices.IndexFunc(values, func(i int) bool { return cs[i].within != "" }); at >= 0 {
		err = cs.unreadable(values[at])
	}
	return values, err
}

// passedOver returns a column that is more likely meant as the vector than the
// chosen ones, but cannot be read as one; or -1.
func (cs columns) passedOver(free, chosen []int) int {
	// Plain numbers outrank only a column that is not named like a vector.
	sure, slight := 0, len(chosen) <= fewNumbers
	for _, i := range chosen {
		if cs[i].kind == kindVector || strings.Contains(cs[i].name, ".") {
			sure, slight = max(sure, pathRank(cs[i].name)), slight && cs[i].kind != kindVector
		}
	}
	lone := slight && len(chosen) == 1
	best, bestRank := -1, -1
	for _, i := range free {
		c := cs[i]
		if c.kind == kindNumber || c.kind == kindBoolean || c.kind == kindVector {
			continue
		}
		rank := vectorRank(c.name)
		if sure == 0 {
			rank = pathRank(c.name)
		}
		// A few numbers give way on less evidence. A first column of text is their id.
		suspect := c.within != "" || hintsAtVector(c.name) && !c.idLike || lone && c.kind == kindOther && idRank(c.name) < 0
		if rank < max(sure, 1) && (!suspect || !slight || sure > 0) {
			continue
		}
		if rank *= 2; c.within != "" {
			rank++
		}
		if rank > bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}

func (cs columns) unreadable(i int) error {
	switch c := cs[i]; {
	case c.within != "":
		return fmt.Errorf("column %s is part of %s, which is not read as vectors; save a table with one list of numbers in each row", cs.label(i), c.within)
	case pathRank(c.name) == 0 && !hintsAtVector(c.name):
		return fmt.Errorf("column %s does not hold a list of numbers, and beside it there is only a single number", cs.label(i))
	case c.bytes:
		return fmt.Errorf("column %s is named like the vector, but its bytes do not look like float32 values; %s", cs.label(i), nameTheType)
	case c.kind == kindText:
		return fmt.Errorf("column %s is named like the vector, but holds neither a list of numbers nor float32 values in base64 or bytes", cs.label(i))
	}
	return fmt.Errorf("column %s is named like the vector, but does not hold a list of numbers", cs.label(i))
}

func (cs columns) guessVector(free func([]int) []int, opts *Options) ([]int, error) {
	hasX := slices.ContainsFunc(cs, func(c column) bool { return c.name == "x" || c.name == "X" })
	features := func(k kind) []int {
		return free(cs.where(func(c column) bool {
			if c.kind != k {
				return false
			}
			isLabel := labelName.MatchString(c.name) || !hasX && (c.name == "y" || c.name == "Y")
			isID := c.named && k != kindVector && idRank(c.name) >= 0
			return !isLabel && !isID
		}))
	}
	vectors, numbers := features(kindVector), features(kindNumber)
	if len(numbers) == 0 {
		numbers = features(kindBoolean)
	}
	named := slices.DeleteFunc(slices.Clone(vectors), func(i int) bool {
		return !vectorName.MatchString(cs[i].name) && !severalVectors.MatchString(cs[i].name)
	})
	switch {
	case len(named) == 1:
		return named, nil
	case len(vectors) == 1 && len(numbers) <= fewNumbers:
		return vectors, nil
	case len(vectors) > 0:
		return nil, fmt.Errorf("the vector could be in any of %s; pick it with --vector-columns", cs.list(slices.Sorted(slices.Values(append(vectors, numbers...)))))
	case len(numbers) == 0 && len(cs.where(func(c column) bool { return c.bytes })) > len(cs)/2:
		return nil, fmt.Errorf("found no numbers or float32 values in %s; if those are bytes of vectors, %s", cs.list(cs.all()), nameTheType)
	case len(numbers) == 0:
		return nil, fmt.Errorf("found no numbers or vectors in %s; name them with --vector-columns", cs.list(cs.all()))
	}
	if run := cs.numberedRun(numbers); opts.allAttributes() && run != nil {
		return run, nil
	}
	if i, why := cs.doubt(numbers, opts); i >= 0 && len(numbers) != opts.Dim {
		return nil, cs.misfit(i, why, numbers)
	}
	return numbers, nil
}

// Two of the reasons to doubt a feature.
const (
	oddIntegers = "holds only integers, unlike the others"
	fewIntegers = "holds a few small integers, unlike the others"
)

func (cs columns) misfit(i int, why string, features []int) error {
	return fmt.Errorf("column %s %s, so it may be an id or a label; pass --id-column %[3]s or --ignore-columns %[3]s, or keep it with --vector-columns %s:%s",
		cs.label(i), why, cs.ref(i), cs.ref(features[0]), cs.ref(features[len(features)-1]))
}

// numberedRun returns the columns such as x0, x1 and x2, if the chosen have just one such run.
func (cs columns) numberedRun(chosen []int) (run []int) {
	byStem := map[string][]int{}
	for _, i := range chosen {
		if s, numbered := stem(cs[i].name); numbered {
			byStem[s] = append(byStem[s], i)
		}
	}
	for _, members := range byStem {
		if len(members) > 1 && run != nil {
			return nil
		} else if len(members) > 1 {
			run = members
		}
	}
	return run
}

// doubt returns a column that does not fit in with the other features, or -1.
func (cs columns) doubt(features []int, opts *Options) (int, string) {
	if len(features) < 3 {
		return -1, ""
	}
	first, last := features[0], features[len(features)-1]
	if _, ok := cs.family(features); ok {
		for _, i := range features {
			if _, numbered := stem(cs[i].name); !numbered {
				return i, "is not numbered like the others"
			}
		}
		if !isDigits(cs[first].name) { // pandas' 0, 1, 2 are no names
			return -1, ""
		}
	}
	fractions := slices.DeleteFunc(slices.Clone(features), func(i int) bool { return !cs[i].fractional })
	fractional := 2*len(fractions) >= len(features) && !slices.ContainsFunc(features[1:len(features)-1], func(i int) bool { return cs[i].integers })
	counters := slices.DeleteFunc(slices.Clone(features), func(i int) bool { return !cs[i].counts || !cs[i].unique })
	switch {
	case opts.IDColumn == "" && len(counters) == 1:
		return counters[0], "counts the rows"
	case opts.IDColumn == "" && cs[first].counts && !cs[features[1]].counts:
		return first, "counts the rows"
	case opts.IDColumn == "" && cs[first].unique && !slices.ContainsFunc(features[1:], func(i int) bool { return cs[i].unique || cs[i].fractional }):
		return first, "never repeats a value, unlike the others"
	case opts.IDColumn != "none" && cs[first].integers && fractional:
		return first, oddIntegers
	case cs[last].integers && fractional:
		return last, oddIntegers
	}
	for _, i := range []int{first, last} {
		if cs.isLabelLike(i, features) {
			return i, fewIntegers
		}
	}
	return -1, ""
}

// isLabelLike reports whether a column without a name could number classes, and no other feature is spread like it.
func (cs columns) isLabelLike(i int, features []int) bool {
	c := cs[i]
	rival := func(j int) bool { return j != i && alike(c.span, cs[j].span) && alike(c.variety, cs[j].variety) }
	return c.classes && c.nameless() && !slices.ContainsFunc(features, rival)
}

// nameless holds for pandas' 0, 1, 2 too.
func (c column) nameless() bool { return c.name == "" || isDigits(c.name) }

// findID returns the free column that is most like an id, or -1.
func (cs columns) findID(taken []bool) int {
	best, bestRank := -1, len(idNames)+1
	for i, c := range cs {
		if taken[i] || c.kind != kindNumber && c.kind != kindText {
			continue
		}
		if c.surestID {
			return i
		}
		rank := -1
		if c.named {
			rank = idRank(c.name)
		}
		if rank < 0 && c.idLike && !labelName.MatchString(c.name) {
			rank = len(idNames)
		}
		if rank >= 0 && rank < bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}

func (c column) origin() Origin {
	switch rank := idRank(c.name); {
	case c.named && rank == len(idNames)-1, c.name == frameKey:
		return FrameIndex
	case !c.named || rank < 0:
		return Guessed
	}
	return Named
}

func (cs columns) describe(l layout) string {
	used := make([]bool, len(cs))
	for _, i := range l.values {
		used[i] = true
	}
	remark := "vectors from " + cs.list(l.values)
	if l.id >= 0 {
		used[l.id] = true
		remark += "; ids from " + cs.list([]int{l.id})
	}
	for _, i := range l.attributes {
		used[i] = true
	}
	left := slices.DeleteFunc(cs.all(), func(i int) bool { return used[i] })
	if len(left) > 0 {
		remark += "; left out " + cs.list(left)
	}
	return remark
}

// inColumn places an error of a cell.
func (cs columns) inColumn(i int, err error, hint string) error {
	return fmt.Errorf("column %s: %w%s", cs.label(i), err, hint)
}
