package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/datasets/internal/text"
)

var codeName = regexp.MustCompile(`(?i)^(?:codes?|bits|hex|fingerprint|pdq|(?:\w+_|[padw]|sim|pdq)?hash(?:es)?)$`)

// noName takes the place of the name of a column that must not be picked.
const noName = "."

func findName(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// findCode returns the place of the name that is asked for, or else is most surely that of codes, or -1.
func (o CodeOptions) findCode(names []string) (int, error) {
	if i := findName(names, cmp.Or(o.CodeColumn, "code")); i >= 0 || o.CodeColumn != "" {
		return i, nil
	}
	first := slices.IndexFunc(names, codeName.MatchString)
	if i := slices.IndexFunc(names[first+1:], codeName.MatchString); i >= 0 {
		return -1, fmt.Errorf("the columns %s and %s could both hold the codes; pick one with --code-column",
			text.Quote(names[first]), text.Quote(names[first+1+i]))
	}
	return first, nil
}

// findID does the same for ids, among the names but that of the codes.
func (o CodeOptions) findID(names []string, code int) (int, error) {
	if names = slices.Clone(names); code >= 0 {
		names[code] = noName
	}
	switch i := findName(names, o.IDColumn); {
	case o.IDColumn == "":
		return table.FindID(names), nil
	case i < 0 && o.IDColumn != noIDs:
		return -1, fmt.Errorf("--id-column: it has no column of ids called %s", text.Quote(o.IDColumn))
	default:
		return i, nil
	}
}

const noIDs = "none"

// noCodeColumn is the error for a table in which findCode finds nothing. The rest is what else might have served.
func (o CodeOptions) noCodeColumn(rest string) error {
	if o.CodeColumn != "" {
		return errors.New("--code-column: it has no column called " + text.Quote(o.CodeColumn))
	}
	return fmt.Errorf("it has no column called code or hash (--code-column names another), and %s, so it holds %w", rest, errNotCodes)
}

// noteColumns says which columns are used, if there are others.
func (f *codeFile) noteColumns(names []string, id, code int) {
	used, ids := 1, "no ids"
	if id >= 0 {
		used, ids = 2, "ids from column "+text.Quote(names[id])
	}
	if len(names) > used {
		f.notes = append(f.notes, "codes from column "+text.Quote(names[code]), ids)
	}
}
