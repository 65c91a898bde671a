package table

import (
	"math"
	"slices"
)

// A census follows the features through all the rows of a collection, for a first or last column of
// labels that the first rows do not give away: the rows may be sorted by it, or most may share one label.
type census struct {
	columns  columns
	features []int
	rows     int
	tallies  []tally    // for each feature
	suspects []*suspect // those that have held only whole numbers
}

// A tally sums up a feature's values.
type tally struct {
	least, most, last float64
	runs              int // of equal values
	fractional        bool
}

func (t tally) span() float64 { return t.most - t.least + 1 }

// A suspect is a feature that may be the labels.
type suspect struct {
	place  int              // among the features
	values map[float64]bool // the first mostClasses of them
}

const (
	mostClasses = 1 << 16
	// Fewer rows than this say nothing about how a column is spread.
	fewestRows = 16
)

// newCensus returns nil if the names of the features, or their number, leave no doubt.
func newCensus(cs columns, features []int, opts *Options) *census {
	if len(features) < 3 || len(features) == opts.Dim {
		return nil
	}
	c := &census{columns: cs, features: features, tallies: make([]tally, len(features))}
	_, numbered := cs.family(features)
	for _, place := range []int{0, len(features) - 1} {
		edge := cs[features[place]]
		vouchedFor := numbered || edge.fractional || place == 0 && opts.IDColumn == "none"
		if edge.nameless() || !vouchedFor {
			c.suspects = append(c.suspects, &suspect{place: place, values: map[float64]bool{}})
		}
	}
	return c
}

// add counts a row. It costs nothing once both edges have shown a fraction, as embeddings do at once.
func (c *census) add(row []float64) {
	if c == nil || len(c.suspects) == 0 || len(row) != len(c.tallies) || slices.ContainsFunc(row, math.IsNaN) {
		return
	}
	for j, v := range row {
		t := &c.tallies[j]
		if c.rows == 0 {
			*t = tally{least: v, most: v, last: v, runs: 1}
		}
		if v != t.last {
			t.least, t.most, t.last = min(t.least, v), max(t.most, v), v
			t.runs++
		}
		t.fractional = t.fractional || v != math.Trunc(v)
	}
	c.rows++
	c.suspects = slices.DeleteFunc(c.suspects, func(s *suspect) bool { return c.tallies[s.place].fractional })
	for _, s := range c.suspects {
		if len(s.values) < mostClasses {
			s.values[row[s.place]] = true
		}
	}
}

// CheckFeatures follows the last row of a collection. It reports a column that was taken
// for a feature, but that all the rows together show to be unlike the others.
func (o *Options) CheckFeatures() error {
	c := o.census
	if c == nil || c.rows < fewestRows {
		return nil
	}
	for _, s := range c.suspects {
		if why := c.doubt(s); why != "" {
			return c.columns.misfit(c.features[s.place], why, c.features)
		}
	}
	return nil
}

// doubt says how a suspect differs from all the features between the edges, or returns "".
func (c *census) doubt(s *suspect) string {
	own, distinct := c.tallies[s.place], len(s.values)
	var fractions, integers, sorted, rivals int
	for _, t := range c.tallies[1 : len(c.tallies)-1] {
		switch {
		case t.runs == 1:
			continue
		case t.fractional:
			fractions++
		default:
			integers++
		}
		if t.runs <= 2*own.runs {
			sorted++
		}
		if !t.fractional && alike(t.span(), own.span()) {
			rivals++
		}
	}
	switch {
	case distinct == 1 || fractions+integers == 0:
		return ""
	case integers == 0:
		return oddIntegers
	case !c.columns[c.features[s.place]].nameless() || 2*distinct > c.rows:
		return ""
	case own.runs == distinct && sorted == 0:
		return "keeps equal integers together, unlike the others"
	case rivals == 0 && numbersClasses(own.least, own.span(), distinct):
		return fewIntegers
	}
	return ""
}

// numbersClasses reports whether so many distinct integers start and follow each other as the numbers of classes do.
func numbersClasses(least, span float64, distinct int) bool {
	return math.Abs(least) <= 1 && 2*span <= 3*float64(distinct)
}

func alike(a, b float64) bool { return 3*min(a, b) >= 2*max(a, b) }
