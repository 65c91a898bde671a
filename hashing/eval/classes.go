package eval

import (
	"fmt"
	"slices"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/internal/lesson"
)

// classes knows which rows of the base share a label with each query.
type classes struct {
	names      lesson.Names
	queries    [][]int32
	members    map[int32][]int64 // the base's rows in each class
	rows, last int64             // that were added, and up to the last that has a label
}

func newClasses(opts Options, queries int) (*classes, error) {
	c := &classes{members: map[int32][]int64{}}
	if opts.QueryLabels == nil && opts.Labels != nil {
		return nil, fmt.Errorf("%w: the queries need labels too", hashing.ErrLabels)
	}
	last := 0
	for query, labels := range opts.QueryLabels {
		c.queries = append(c.queries, c.names.Classes(labels))
		if c.queries[query] != nil {
			last = query + 1
		}
	}
	if err := lesson.CheckCount(int64(len(c.queries)), int64(last), int64(queries)); err != nil && opts.QueryLabels != nil {
		return nil, fmt.Errorf("%w the queries: %w", hashing.ErrLabels, err)
	}
	c.add(opts.Labels)
	return c, nil
}

func (c *classes) add(labels hashing.Labels) {
	for _, own := range labels {
		c.rows++
		for _, class := range c.names.Classes(own) {
			c.members[class], c.last = append(c.members[class], c.rows-1), c.rows
		}
	}
}

func (c *classes) check(baseRows int) error {
	if c.queries == nil && c.rows == 0 {
		return nil
	}
	if err := lesson.CheckCount(c.rows, c.last, int64(baseRows)); err != nil {
		return fmt.Errorf("%w the base: %w", hashing.ErrLabels, err)
	}
	if !slices.ContainsFunc(slices.Concat(c.queries...), func(class int32) bool { return c.members[class] != nil }) {
		return fmt.Errorf("%w: no query shares one with any row of the base", hashing.ErrLabels)
	}
	return nil
}

// alike returns the rows that share a label with a query.
func (c *classes) alike(query int) (rows []int64) {
	if c.queries == nil {
		return nil
	}
	for _, class := range c.queries[query] {
		rows = append(rows, c.members[class]...)
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}
