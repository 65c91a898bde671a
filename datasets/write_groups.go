package datasets

import "io"

var groupOutput = outputKind{"groups", []string{"csv", "tsv", "jsonl"}}

// GroupFormat returns the format that [CreateGroups] would write to path.
func GroupFormat(path string) (string, error) { return groupOutput.ofPath(path) }

// GroupWriter writes groups of rows, such as duplicates. Each row gets a line
// with its group's number, from 0, its id and its own number.
type GroupWriter struct {
	writer
	groups int64
}

// CreateGroups writes to path in the format of its extension: .csv, .tsv or
// .jsonl, optionally followed by .gz or .zst.
func CreateGroups(path string) (*GroupWriter, error) { return newGroupWriter(groupOutput.create(path)) }

// NewGroupWriter writes to w in the format "csv", "tsv" or "jsonl".
func NewGroupWriter(w io.Writer, format string) (*GroupWriter, error) {
	return newGroupWriter(groupOutput.wrap(w, format))
}

func newGroupWriter(out *output) (*GroupWriter, error) {
	return begin(&GroupWriter{writer: writer{out}}, out, func() error {
		out.heading([]string{"group", "id", "row"}, nil)
		return nil
	})
}

// Write adds a group.
func (w *GroupWriter) Write(members []ID) error {
	return w.out.do(func() error {
		for _, member := range members {
			w.out.integer("group", w.groups)
			w.out.id("id", member)
			w.out.integer("row", member.Row)
			w.out.endLine()
		}
		w.groups++
		return nil
	})
}
