package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
)

// regrouped delivers rows as they are meant: those of a response that is too
// large to be one record in the order of its inputs, and those of a stacked batch one by one.
type regrouped struct {
	from  Reader
	opts  *Options
	queue []heldRow
	ahead *heldRow // read to find the end of a response
	last  int      // the input of the last row, from 1
}

type heldRow struct {
	Record
	err error
}

// mostInputs is twice what any service takes in one request.
const mostInputs = 4096

// Read implements Reader.
func (g *regrouped) Read(r *Record) error {
	if len(g.queue) == 0 {
		err := g.next(r)
		switch {
		case r.input > 1 && r.input != g.last+1 && !r.later:
			g.sortResponse(hold(r, err))
		case err == nil && r.stacked != nil:
			if err := g.unstack(r); err != nil {
				return err
			}
		default:
			g.last = r.input
			return err
		}
	}
	row := g.queue[0]
	*r, g.queue, g.last = row.Record, g.queue[1:], row.input
	return row.err
}

func (g *regrouped) next(r *Record) error {
	if row := g.ahead; row != nil {
		*r, g.ahead = row.Record, nil
		return row.err
	}
	r.input, r.later, r.stacked = 0, false, nil
	return g.from.Read(r)
}

func hold(r *Record, err error) heldRow {
	row := heldRow{*r, err}
	row.Values = slices.Clone(r.Values)
	return row
}

// sortResponse queues the rest of a response, which ends where the number of an input comes again.
func (g *regrouped) sortResponse(row heldRow) {
	delivered := g.last
	if row.input <= delivered {
		delivered = 0
	}
	for seen := map[int]bool{}; ; {
		g.queue = append(g.queue, row)
		seen[row.input] = true
		if row.err != nil && !errors.Is(row.err, ErrBadRow) || len(seen) == mostInputs {
			break
		}
		row = heldRow{}
		row.err = g.next(&row.Record)
		if !row.later && (row.input <= delivered || seen[row.input]) {
			g.ahead = &row
			break
		}
	}
	slices.SortStableFunc(g.queue, func(a, b heldRow) int { return cmp.Compare(a.input, b.input) })
}

// stack notes that the values were lists of that length within a list.
func (r *Record) stack(inner int) {
	if inner > 0 && len(r.Values)%inner == 0 {
		r.stacked = []int64{int64(len(r.Values) / inner), int64(inner)}
	}
}

// unstack queues the vectors of a row that is a list of lists.
func (g *regrouped) unstack(r *Record) error {
	width, err := array.RowWidth(r.stacked, g.opts.Dim, false)
	if err != nil {
		return err
	}
	if int64(width) > r.stacked[len(r.stacked)-1] {
		g.opts.Note("the lists within a row's list are joined into one vector")
	}
	for values := range slices.Chunk(slices.Clone(r.Values), width) {
		row := *r
		row.Values = values
		if r.HasID && width < len(r.Values) {
			row.ID = fmt.Sprintf("%s#%d", r.ID, len(g.queue))
		}
		g.queue = append(g.queue, heldRow{Record: row})
	}
	return nil
}
