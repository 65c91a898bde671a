package datasets

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/bahash/bahash/datasets/internal/table"
)

// layout says which value of a table goes to which dimension. Models store its JSON.
type layout struct {
	Columns    []string `json:"columns,omitempty"`
	FirstIndex string   `json:"first_index,omitempty"`
}

func parseLayout(text string) (l layout, err error) {
	if err := json.Unmarshal([]byte(cmp.Or(text, "{}")), &l); err != nil {
		return l, fmt.Errorf("the layout is not one that a Reader gave: %w", err)
	}
	return l, nil
}

func (l layout) apply(opts *table.Options) *table.Options {
	if opts.FirstIndex = cmp.Or(opts.FirstIndex, l.FirstIndex); l.Columns != nil {
		opts.Orders = [][]string{l.Columns}
	}
	return opts
}

// Layout records the order of the named columns read so far, and the number of
// LIBSVM's first feature. As Options.Layout it has other files, such as queries,
// read in the same way. It is empty if there is nothing to record.
func (r *Reader) Layout() string {
	l := layout{FirstIndex: r.tableOpts.FirstIndex}
	if len(r.tableOpts.Orders) > 0 {
		l.Columns = r.tableOpts.Orders[0]
	} else if l.FirstIndex == "" {
		return ""
	}
	text, _ := json.Marshal(l) // strings cannot fail
	return string(text)
}
