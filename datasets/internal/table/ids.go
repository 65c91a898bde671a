package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// ReadIDs calls add with each id of a list, or of the id column of a table. counted says
// that the caller knows how many there must be, and so will notice a header among them.
func ReadIDs(in *source.Input, format string, opts *Options, counted bool, add func(string) error) error {
	l, err := openList(in, format, opts, listKind{column: opts.idColumn(), isHeader: headsIDs})
	if err != nil {
		return err
	}
	lines, isText := l.(*textList)
	if isText && len(lines.names) > 1 {
		lines.surveyIndex()
	}
	column, err := l.heading().pickID(opts)
	if err != nil {
		return err
	}
	if isText {
		if err := lines.findFirstID(column, counted); err != nil {
			return err
		}
		lines.surveyIDs(column, len(lines.names))
	}
	return eachCell(l, column, func(c cell) error {
		id, err := c.id()
		if err != nil {
			return err
		}
		return add(id)
	})
}

// idColumn returns the column that the user has named for the ids, or "".
func (o *Options) idColumn() string {
	if o.IDColumn == "none" {
		return ""
	}
	return o.IDColumn
}

// headsIDs reports whether a line names a column of ids. Words such as "name" count only in a table.
func headsIDs(cells []string, delimited bool) bool {
	const firstCommonWord = 3
	return !strings.ContainsAny(cells[0], "0123456789") && slices.ContainsFunc(cells, func(name string) bool {
		rank := idRank(name)
		return rank >= 0 && (rank < firstCommonWord || delimited && (name != "" || len(cells) > 1)) || delimited && len(cells) > 1 && labelName.MatchString(name)
	})
}

// pickID returns the column that a list of ids is taken from.
func (cs columns) pickID(opts *Options) (int, error) {
	found := []int{cs.findID(make([]bool, len(cs)))}
	var err error
	switch {
	case opts.idColumn() != "" && len(cs) > 1:
		found, err = cs.resolve("--id-column", []string{opts.IDColumn})
	case len(cs) == 1:
		found[0] = 0
	case found[0] < 0 || cs[found[0]].origin() != FrameIndex || cs[found[0]].textual:
	case len(cs) == 2 && (cs[found[0]].counts || cs[1-found[0]].name == "0"): // pandas writes a series beside its index
		found[0] = 1 - found[0]
	default:
		return 0, fmt.Errorf("it has %s, and its index may hold positions; --id-column must name the one with the ids, or be index", cs.list(cs.all()))
	}
	switch {
	case err != nil:
		return 0, err
	case len(found) > 1 || found[0] < 0 || cs[found[0]].kind != kindText && cs[found[0]].kind != kindNumber:
		return 0, fmt.Errorf("it has %s; --id-column must name one that holds ids", cs.list(cs.all()))
	case len(cs) > 1:
		opts.Note("ids from " + cs.list(found))
	}
	return found[0], nil
}

// surveyIndex finds whether the first column counts the rows, from 0 or 1, or holds words.
func (l *textList) surveyIndex() {
	var index []string
	for _, i := range l.filledLines() {
		if cells := l.cellsOf(l.ahead[i], l.delimiter); len(cells) > 0 {
			index = append(index, cells[0])
		}
	}
	l.names[0].counts = countsFrom(index, 0) || countsFrom(index, 1)
	l.names[0].textual = slices.ContainsFunc(index, func(cell string) bool { return classify(cell, l.opts) == classWord })
}

var resultsForReading = regexp.MustCompile(`^query +rank +id +row +distance$`)

// findFirstID passes over titles and headers that no name gives away, but only the ids below them.
func (l *textList) findFirstID(column int, counted bool) error {
	filled := slices.DeleteFunc(l.filledLines(), func(i int) bool { return isComment(l.ahead[i]) })
	if len(filled) == 0 || l.header != nil || l.opts.Header == "no" {
		return nil
	}
	if resultsForReading.MatchString(l.ahead[0]) {
		return errors.New("it is a search's table for people, which shortens ids; write the results as .csv or .jsonl")
	}
	ids := make([]string, len(filled))
	for n, i := range filled {
		if cells := l.cellsOf(l.ahead[i], l.delimiter); column < len(cells) {
			ids[n] = cells[column]
		}
	}
	isWord := func(id string) bool { return classify(id, l.opts) != classNumber }
	isProse := func(id string) bool { return strings.Contains(id, " ") }
	// Above numbers, words in a table and prose anywhere are no ids. Nor is prose set apart from single words.
	n := 0
	for n < len(ids)-1 && isWord(ids[n]) && (l.delimiter != 0 || isProse(ids[n])) {
		n++
	}
	if len(ids)-n <= n || slices.ContainsFunc(ids[n:], isWord) {
		n = 0
	}
	if n == 0 && len(ids) > 1 && isProse(ids[0]) && filled[1] > filled[0]+1 && !slices.ContainsFunc(ids[1:], isProse) {
		n = 1
	}
	// pandas calls a column without a name 0.
	if rest := ids[n+1:]; ids[n] == "0" && len(rest) > 0 && l.delimiter != 0 && !l.copyText && len(l.names) == 1 {
		if slices.Contains(rest, "0") || !slices.ContainsFunc(rest, isDigits) {
			n++
		} else if !counted {
			return fmt.Errorf("line %d may be the id 0 or pandas' header 0; pass --header yes or --header no, or name the column id", l.lineNumber(filled[n]))
		}
	}
	l.skipTitles(filled[n])
	return nil
}

// id returns the cell as an id.
func (c cell) id() (string, error) {
	switch {
	case !c.isJSON:
		return c.text, nil
	case strings.HasPrefix(c.text, `"`) && !strings.Contains(c.text, `\`):
		return c.text[1 : len(c.text)-1], nil
	case strings.HasPrefix(c.text, `"`):
		var id string
		err := json.Unmarshal([]byte(c.text), &id)
		return id, err
	}
	if _, ok := text.Plain(c.text); !ok {
		return "", errors.New("its id is missing, or neither a string nor a number")
	}
	id, _ := text.Whole(c.text)
	return id, nil
}
