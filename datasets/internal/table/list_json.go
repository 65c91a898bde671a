package table

import (
	"errors"
	"io"
	"iter"
	"regexp"
	"slices"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// jsonList reads rows that follow each other, or are the items of an array. A row is an
// object, or else a single value without a name.
type jsonList struct {
	object
	s      *scanner
	kind   listKind
	names  columns
	at     int64
	pull   func() (error, bool)
	primed bool // the first row is read, but not yet delivered
}

var (
	// innerRows starts an object that has its rows in a field: a list of ids, or the results of a search.
	innerRows = regexp.MustCompile(`^\{\s*(?:"ids"|"query"\s*:\s*(?:\d+|"(?:[^"\\]|\\.)*")\s*,\s*"hits")\s*:\s*\[`)
	// nextValue follows an array that is not the whole file.
	nextValue = regexp.MustCompile(`\][ \t\r]*\n\s*[^\s\]},]`)

	errStopped = errors.New("no more rows are wanted")
)

func openJSONList(in *source.Input, kind listKind) (*jsonList, error) {
	l := &jsonList{object: object{spelled: true}, s: newScanner(in), kind: kind}
	pull, stop := iter.Pull(l.rows)
	in.Defer(stop)
	l.pull = pull
	err := l.next()
	if errors.Is(err, io.EOF) {
		l.names = columns{{kind: kindText}}
		return l, nil
	}
	for _, m := range l.members {
		c := column{name: m.name, named: m.name != "", kind: kindText, surestID: m.name != "key" && slices.Contains(batchKeys, m.name)}
		if len(m.value) > 0 && (m.value[0] == '{' || m.value[0] == '[') {
			c.kind = kindOther
		}
		if m.place == 0 {
			l.names = append(l.names, c)
		}
	}
	l.primed = true
	return l, atLine(l.s.line, err)
}

// rows yields nil after it has read each row, and any error last.
func (l *jsonList) rows(yield func(error) bool) {
	s := l.s
	row := func(key *string) error {
		l.reset()
		s.budget = text.MaxLine
		c, err := s.next()
		l.at = s.line
		switch {
		case err != nil:
		case key != nil:
			l.members = append(l.members, member{name: "id", value: text.AppendJSON(nil, *key)})
			err = l.readValue(s, "code", item{})
		case c == '{':
			_, err = s.spelling(func() error { return l.readMembers(s, "", item{}) })
		default:
			err = l.readValue(s, "", item{})
		}
		if err == nil && !yield(nil) {
			return errStopped
		}
		return err
	}
	items := func() error { return s.each(']', func() error { return row(nil) }) }
	for first := true; ; first = false {
		c, err := s.peek()
		head, _ := s.r.Peek(4096)
		switch {
		case err != nil:
		case c == '[' && (!l.kind.byPlace || first && !nextValue.Match(head)):
			err = items()
		case l.kind.isMap != nil && (first || len(l.names) == 2) && l.kind.isMap(head):
			err = s.members(func(key string) error { return row(&key) })
		case l.kind.isMap == nil && innerRows.Match(head):
			err = s.members(func(key string) error {
				if c, _ := s.next(); c == '[' && (key == "ids" || key == "hits") {
					return items()
				}
				return s.skip()
			})
		default:
			err = row(nil)
		}
		if errors.Is(err, errStopped) {
			return
		}
		if err != nil {
			l.at = s.line
			yield(err)
			return
		}
	}
}

func (l *jsonList) heading() columns { return l.names }
func (l *jsonList) line() int64      { return l.at }

func (l *jsonList) next() error {
	if l.primed {
		l.primed = false
		return nil
	}
	err, ok := l.pull()
	if !ok {
		return io.EOF
	}
	return err
}

func (l *jsonList) cell(column int) (cell, error) {
	for _, m := range l.members {
		if m.name == l.names[column].name && m.place == 0 {
			return cell{string(withoutNaN(m.value)), true}, nil
		}
	}
	return cell{"null", true}, nil
}
