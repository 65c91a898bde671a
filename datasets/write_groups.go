package datasets

import (
	"io"
	"strconv"
	"strings"
)

var groupOutput = outputKind{"groups", []string{"csv", "tsv", "jsonl"}}

// GroupFormat returns the format that [CreateGroups] would write to path.
func GroupFormat(path string) (string, error) { return groupOutput.ofPath(path) }

// GroupWriter writes groups of rows, such as duplicates. Each row gets a line
// with its group's number, from 0, its id and its own number.
type GroupWriter struct {
	out    *output
	groups int64
	line   []byte
}

// CreateGroups writes to path in the format of its extension: .csv, .tsv or
// .jsonl, optionally followed by .gz or .zst.
func CreateGroups(path string) (*GroupWriter, error) { return newGroupWriter(groupOutput.create(path)) }

// NewGroupWriter writes to w in the format "csv", "tsv" or "jsonl".
func NewGroupWriter(w io.Writer, format string) (*GroupWriter, error) {
	return newGroupWriter(groupOutput.wrap(w, format))
}

func newGroupWriter(out *output, err error) (*GroupWriter, error) {
	if err != nil {
		return nil, err
	}
	if out.format != "jsonl" {
		_, _ = out.WriteString(strings.ReplaceAll("group,id,row\n", ",", string(out.delimiter())))
	}
	return &GroupWriter{out: out}, nil
}

// Write adds a group.
func (w *GroupWriter) Write(members []ID) error {
	return w.out.do(func() error {
		for _, member := range members {
			w.line = append(w.appendMember(w.line[:0], member), '\n')
			if _, err := w.out.Write(w.line); err != nil {
				return err
			}
		}
		w.groups++
		return nil
	})
}

func (w *GroupWriter) appendMember(b []byte, id ID) []byte {
	if w.out.format == "jsonl" {
		b = strconv.AppendInt(append(b, `{"group":`...), w.groups, 10)
		b = appendJSON(append(b, `,"id":`...), id)
		return append(strconv.AppendInt(append(b, `,"row":`...), id.Row, 10), '}')
	}
	b = append(strconv.AppendInt(b, w.groups, 10), w.out.delimiter())
	b = append(appendCSV(b, id), w.out.delimiter())
	return strconv.AppendInt(b, id.Row, 10)
}

// Close completes the output. It does not close a writer that the caller supplied.
func (w *GroupWriter) Close() error { return w.out.close(nil) }

// Abort discards the output. It does nothing after Close, so it can be deferred.
func (w *GroupWriter) Abort() { w.out.abort() }
