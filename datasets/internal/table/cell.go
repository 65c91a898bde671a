package table

import (
	"errors"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// class is what one cell of a text table looks like.
type class uint8

const (
	classBlank class = iota
	classMissing
	classNumber
	classMangled // a number, but spelled in a way that is not read, such as "12%"
	classBoolean
	classList     // numbers in brackets
	classBareList // numbers without
	classWord
	classCount
)

var (
	mangledNumber = regexp.MustCompile(`^['=]?"?[-+(]?[$€£]? ?-?[\d.,'’ \x{a0}]+(?:[eE][-+]?\d*)?[-)]? ?[%$€£]?"?$`)
	listStart     = regexp.MustCompile(`^(?:(?:np\.)?array\(|tensor\(|\w*Vector\(|SparseVector)?[\[{(]+\s*(?:np\.\w+\(|[-+]?(?:\.?\d|nan|inf))[^a-df-z]{0,4}`)
)

var spreadsheetFault = regexp.MustCompile(`^#(?:N/A|[A-Z/0]+[!?]|#+[,;\t])`)

// isRemark reports whether a line starts like a comment, and not with a cell such as #DIV/0!.
func isRemark(line string) bool {
	return strings.HasPrefix(line, "#") && !spreadsheetFault.MatchString(line)
}

func classify(cell string, opts *Options) class {
	if cell == "" {
		return classBlank
	}
	// Shorter text, such as an id, could pass for base64 by chance.
	const surelyPacked = 128
	if len(cell) >= surelyPacked && opts.isPacked(cell) {
		return classList
	}
	if !strings.ContainsAny(cell, "0123456789") {
		switch lower := strings.ToLower(strings.TrimSpace(cell)); {
		case lower == "true" || lower == "false":
			return classBoolean
		case text.IsMissing(lower):
			return classMissing
		}
		return classWord
	}
	if _, ok := text.Plain(cell); ok || text.EitherWay(cell) {
		return classNumber
	}
	// "100,200,250" is more likely three pixels than one large number.
	if numbers := opts.numbers(); numbers.Given || strings.Count(cell, ",") < 2 {
		if _, err := numbers.Parse(cell); err == nil {
			return classNumber
		}
	}
	values, err := opts.numbers().AppendList(nil, cell)
	bracketed := listStart.MatchString(cell[:min(len(cell), 64)])
	switch {
	case bracketed && err == nil && (len(values) > 1 || cell[0] != '('):
		return classList
	case err == nil && len(values) > 1:
		return classBareList
	case mangledNumber.MatchString(cell):
		return classMangled
	case bracketed && errors.Is(err, text.ErrUneven), bracketed && 2*digits(cell) > len(cell)-strings.Count(cell, " ")-strings.Count(cell, ",")-strings.Count(cell, "."):
		return classList // a broken one, which reading will explain
	}
	return classWord
}

// holdsVector reports whether a text cell of the named column is a whole vector.
func holdsVector(name, cell string, opts *Options) bool {
	class := classify(cell, opts)
	return class == classList || class == classBareList && vectorRank(name) > 0 || holdsPacked(name, cell, opts)
}

// holdsPacked reports whether a cell of the named column is a vector in base64.
// The less the name says, the longer it must be, since words are base64 too.
func holdsPacked(name, cell string, opts *Options) bool {
	const longerThanWords = 40
	return (vectorRank(name) > 0 || len(cell) >= longerThanWords && hintsAtVector(name)) && opts.isPacked(cell)
}

func (o *Options) numbers() *text.Numbers {
	return &text.Numbers{Mark: o.Decimal, Given: o.Decimal != 0}
}

func digits(s string) (n int) {
	for i := range len(s) {
		if s[i]-'0' <= 9 {
			n++
		}
	}
	return n
}

func (c class) numeric() bool { return c >= classNumber && c <= classBareList }

// sampled is one of the first records of a text table, as one delimiter splits it.
type sampled struct {
	cells   []string
	classes []class
	tally   [classCount]int
	index   int // of its first line in the sample
	comment bool
}

// numerics counts the cells that hold numbers.
func (r *sampled) numerics() (n int) {
	for _, count := range r.tally[classNumber : classBareList+1] {
		n += count
	}
	return n
}

// reach returns the number of cells up to the last for which is holds.
func (r *sampled) reach(is func(class) bool) int {
	n := len(r.classes)
	for n > 0 && !is(r.classes[n-1]) {
		n--
	}
	return n
}

// filled returns the number of cells without the blank ones at the end.
func (r *sampled) filled() int { return r.reach(func(c class) bool { return c != classBlank }) }

// summarise works out what each of width columns holds in the given records.
func summarise(records []sampled, width int) columns {
	records = slices.DeleteFunc(slices.Clone(records), func(r sampled) bool { return len(r.cells) < width && r.numerics() == 0 || r.filled() > width })
	cs := make(columns, width)
	for j := range cs {
		cs[j] = summariseColumn(records, j)
	}
	return cs
}

func summariseColumn(records []sampled, j int) column {
	const shortestCount, shortestUnique = 5, 32
	var c column
	var tally [classCount]int
	var integers, steps, longest int
	distinct := map[int64]bool{}
	previous := int64(math.MinInt64)
	for _, r := range records {
		if j >= len(r.cells) {
			continue
		}
		tally[r.classes[j]]++
		longest = max(longest, len(r.cells[j]))
		c.textual = c.textual || r.classes[j] == classWord || r.classes[j] == classNumber && r.cells[j][0] <= '0' && spelledLikeText.MatchString(r.cells[j])
		c.bytes = c.bytes || r.classes[j] == classWord && mayBeValues(text.Unpack(r.cells[j]))
		if r.classes[j] != classNumber {
			continue
		}
		n, err := strconv.ParseInt(r.cells[j], 10, 64)
		if err != nil {
			c.fractional = c.fractional || strings.ContainsAny(r.cells[j], ".,")
			continue
		}
		if n-1 == previous {
			steps++
		}
		distinct[n], previous = true, n
		integers++
	}
	numbers, words := tally[classNumber]+tally[classMangled], tally[classWord]
	c.integers = len(distinct) > 1 && integers == numbers
	c.counts = c.integers && integers >= shortestCount && steps == integers-1
	c.unique = integers >= shortestUnique && len(distinct) == len(records)
	c.measure(records, j)
	switch lists := tally[classList] + tally[classBareList]; {
	case lists > 0 && lists >= words && (lists > numbers || tally[classList] > 0):
		c.kind = kindVector
	case numbers > 0 && (numbers >= words || c.fractional && j > 0):
		c.kind, c.idLike = kindNumber, j == 0 && len(distinct) == len(records)
	case words > 0:
		c.kind, c.idLike = kindText, j == 0 && longest <= longestGuessedID
	case tally[classBoolean] > 0:
		c.kind = kindBoolean
	case tally[classMissing] > 0:
		c.kind, c.empty = kindNumber, true
	default:
		c.kind, c.empty = kindBlank, true
	}
	return c
}

// measure sets span, variety and classes if column j has whole numbers, however they are written.
func (c *column) measure(records []sampled, j int) {
	counts := map[float64]float64{}
	var rows, squares float64
	for _, r := range records {
		if j >= len(r.cells) || r.classes[j] != classNumber {
			continue
		}
		v, ok := text.Plain(strings.Replace(r.cells[j], ",", ".", 1))
		if !ok || v != math.Trunc(v) {
			return
		}
		squares += 2*counts[v] + 1
		counts[v]++
		rows++
	}
	if rows < fewestRows {
		return
	}
	values := slices.Sorted(maps.Keys(counts))
	least, distinct := values[0], len(values)
	c.span, c.variety = values[len(values)-1]-least+1, rows*rows/squares
	// A count, or the edge of a picture, is mostly 0. Classes share the rows more evenly.
	even := c.variety >= max(1.5, c.span/2)
	c.classes = even && numbersClasses(least, c.span, distinct) && float64(2*distinct) <= rows
}
