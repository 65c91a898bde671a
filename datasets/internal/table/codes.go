package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// ErrNotCodes ends the error for a file that holds something else.
var ErrNotCodes = errors.New("no codes; bahash encode turns vectors into codes")

// A quantize model's codes have a column that says so in each row.
const (
	ModeColumn = "mode"
	Quantize   = "quantize"
)

var (
	codeName = regexp.MustCompile(`(?i)^(?:codes?|bits|hex|fingerprint|pdq|(?:\w+_|[padw]|sim|pdq)?hash(?:es)?)$`)
	// Without a header, shorter cells are more likely numbers.
	bareCode = regexp.MustCompile(`^(?:(?:0x|\\+x)[0-9a-fA-F]+|[0-9a-fA-F]{8,})$`)

	codesHeader = regexp.MustCompile(`(?i)^\s*"?id"? *[,;\t] *"?code"?(?: *[,;\t] *"?mode"?)?[\s,;]*$`)
	codesJSON   = regexp.MustCompile(`^\s*\{.*"code"\s*:\s*"`)
	codesCopy   = regexp.MustCompile(`^[^\t]*\t[01]+(?:\t` + Quantize + `)?[ \t]*$`)
	codesSum    = regexp.MustCompile(`^([0-9a-fA-F]{16,}) [ *](\S.*?)\s*$`) // as md5sum writes them
	codesMap    = regexp.MustCompile(`^\{\s*"((?:[^"\\]|\\.)*)"\s*:\s*"(?:0x)?[0-9a-fA-F]{8,}"\s*(?:\}|,\s*"((?:[^"\\]|\\.)*)"\s*:\s*"(?:0x)?[0-9a-fA-F]{8,}")`)
)

// CodeFormat names the format of text that surely holds codes and not vectors, or returns "".
func CodeFormat(head []byte) string {
	line, _, _ := strings.Cut(string(head), "\n")
	line = strings.TrimSpace(line)
	switch {
	case codesHeader.MatchString(line), len(line) >= 16 && bareCode.MatchString(line):
		return "csv"
	case codesJSON.MatchString(line) && !strings.Contains(line, ":[") && !strings.Contains(line, ": ["):
		return "jsonl"
	case codesMap.Match(head):
		return "json"
	case codesCopy.MatchString(line):
		return "copy"
	}
	return ""
}

// PickCodes returns the places of the ids, or -1, and of the codes among the columns that
// have those names. usable says which of them could hold each, and if no name tells,
// the codes are in the column fallback unless that is -1.
func PickCodes(names []string, usable func(column int) (forIDs, forCodes bool), fallback int, opts *Options) (id, code int, _ error) {
	cs := make(columns, len(names))
	for i, name := range names {
		cs[i] = column{name: name, named: true}
		if forIDs, _ := usable(i); forIDs {
			cs[i].kind = kindText
		}
	}
	named := cs.where(func(c column) bool { return opts.CodeColumn == "" && codeName.MatchString(c.name) })
	if i := findFold(names, cmp.Or(opts.CodeColumn, "code")); i >= 0 {
		named = slices.Insert(slices.DeleteFunc(named, func(j int) bool { return j == i }), 0, i)
	}
	found := slices.DeleteFunc(slices.Clone(named), func(i int) bool { _, forCodes := usable(i); return !forCodes })
	switch {
	case len(found) > 1 && !strings.EqualFold(names[found[0]], "code"):
		return 0, 0, fmt.Errorf("the columns %s and %s could both hold the codes; pick one with --code-column", cs.label(found[0]), cs.label(found[1]))
	case len(found) > 0:
		code = found[0]
	case fallback >= 0 && opts.CodeColumn == "":
		code = fallback
	case len(named) > 0:
		return 0, 0, fmt.Errorf("column %s has the wrong type for codes: want text, bytes, 64-bit integers, or lists of uint8 or int8", cs.label(named[0]))
	default:
		return 0, 0, noCodeColumn(opts, "no other that must hold them")
	}
	cs[code].kind = kindOther
	id = cs.findID(make([]bool, len(cs)))
	if opts.IDColumn != "" {
		id = findFold(names, opts.IDColumn)
	}
	if opts.idColumn() != "" && (id < 0 || cs[id].kind != kindText) {
		return 0, 0, fmt.Errorf("--id-column: it has no column of ids called %s", text.Quote(opts.IDColumn))
	}
	if len(cs) > 2 && id >= 0 {
		opts.Note(fmt.Sprintf("codes from column %s; ids from column %s", cs.label(code), cs.label(id)))
	} else if len(cs) > 1 && id < 0 {
		opts.Note(fmt.Sprintf("codes from column %s; no ids", cs.label(code)))
	}
	return id, code, nil
}

func noCodeColumn(opts *Options, rest string) error {
	if opts.CodeColumn != "" {
		return errors.New("--code-column: it has no column called " + text.Quote(opts.CodeColumn))
	}
	return fmt.Errorf("it has no column called code or hash (--code-column names another), and %s, so it holds %w", rest, ErrNotCodes)
}

// Codes reads text or JSON with a code in each row.
type Codes struct {
	Ours   bool // it is laid out as bahash writes CSV and JSON Lines
	InBits bool // it is COPY text, whose codes are 0s and 1s

	list           list
	id, code, mode int
}

// A CodeRow is a code as it is spelled, and its id.
type CodeRow struct {
	ID, Code string
	HasID    bool
	Quoted   bool // the id is a string of JSON, and so no row number
	Quantize bool // it says that it is a quantize model's
	Line     int64
}

// OpenCodes finds the columns of the codes and of their ids.
func OpenCodes(in *source.Input, format string, opts *Options) (_ *Codes, err error) {
	isCode := func(name string) bool { return codeName.MatchString(name) || name != "" && name == opts.CodeColumn }
	c := &Codes{mode: -1}
	c.list, err = openList(in, format, opts, listKind{
		column: opts.CodeColumn,
		isHeader: func(cells []string, _ bool) bool {
			last := cells[len(cells)-1]
			return slices.ContainsFunc(cells, isCode) && !bareCode.MatchString(last) && !strings.Contains(last, "\t")
		},
		isMap: func(head []byte) bool {
			keys := codesMap.FindSubmatch(head)
			return keys != nil && !isCode(string(keys[1])) && !isCode(string(keys[2])) && idRank(string(keys[1])) != 0
		},
	})
	if err != nil {
		return nil, err
	}
	lines, isText := c.list.(*textList)
	if isText && lines.header == nil {
		return c, c.findLayout(lines)
	}
	var names []string
	for _, column := range c.list.heading() {
		names = append(names, column.name)
	}
	c.mode = findFold(names, ModeColumn)
	if c.mode == 2 && len(names) == 3 && strings.EqualFold(names[1], "code") {
		names = names[:2]
	}
	c.Ours = slices.Equal(names, []string{"id", "code"})
	if isText && len(names) == 2 && opts.IDColumn == "" { // whatever stands beside the codes is their id
		beside := *opts
		beside.IDColumn = names[1-max(slices.IndexFunc(names, isCode), 0)]
		opts = &beside
	}
	c.id, c.code, err = PickCodes(names, func(int) (bool, bool) { return true, true }, -1, opts)
	if err == nil && isText && c.id >= 0 {
		lines.surveyIDs(c.id, len(c.list.heading()))
	}
	return c, err
}

// findLayout judges text without a header by its first line.
func (c *Codes) findLayout(l *textList) error {
	filled := l.filledLines()
	start := slices.IndexFunc(filled, func(i int) bool { return !strings.HasPrefix(l.ahead[i], "#") || strings.Contains(l.ahead[i], "\t") })
	if start < 0 {
		return cmp.Or(l.err, io.EOF)
	}
	l.skipTitles(filled[start])
	first := l.ahead[0]
	c.id, c.code, c.InBits = 0, 1, codesCopy.MatchString(first)
	l.names = make(columns, 2)
	if c.InBits && strings.Count(strings.TrimRight(first, " \t"), "\t") == 2 {
		l.names, c.mode = make(columns, 3), 2
	}
	for _, delimiter := range []byte("\t,; ") {
		cells := l.cellsOf(strings.TrimRight(first, ",; \t"), delimiter)
		if n := len(cells); c.InBits || n > 0 && n <= 2 && bareCode.MatchString(cells[n-1]) && (n == 2 || delimiter == ',') {
			l.delimiter, l.copyText, l.quoting.never = delimiter, delimiter == '\t', delimiter == '\t'
			if n == 1 && !c.InBits {
				c.id, c.code = -1, 0
			}
			return nil
		}
	}
	if !codesSum.MatchString(first) {
		return noCodeColumn(l.opts, "does not start with a code of 8 or more hexadecimal digits")
	}
	l.delimiter, c.id, c.code = 0, 0, 0
	return nil
}

// Next returns the next row, or io.EOF. After any other error the row has the line at fault.
func (c *Codes) Next() (CodeRow, error) {
	err := c.list.next()
	row := CodeRow{Line: c.list.line(), HasID: c.id >= 0}
	if err != nil {
		return row, err
	}
	if c.mode >= 0 {
		mode, _ := c.list.cell(c.mode) // another program's column of that name may hold anything
		row.Quantize = strings.EqualFold(strings.Trim(mode.text, `" `), Quantize)
	}
	code, err := c.list.cell(c.code)
	switch {
	case err != nil:
		return row, err
	case c.id == c.code:
		parts := codesSum.FindStringSubmatch(code.text)
		if parts == nil {
			return row, errors.New("it is not a code, two spaces and a name")
		}
		row.Code, row.ID = parts[1], parts[2]
		return row, nil
	case code.isJSON && code.text[0] == '[':
		return row, fmt.Errorf("its %s is a list; write the bytes in hexadecimal, or as a uint8 or int8 array", c.list.heading().label(c.code))
	case code.isJSON && code.text[0] != '"':
		return row, fmt.Errorf("its %s is missing, or not a string", c.list.heading().label(c.code))
	}
	row.Code, err = code.id()
	row.Code = strings.TrimSpace(row.Code)
	if err != nil || !row.HasID {
		return row, err
	}
	id, err := c.list.cell(c.id)
	if err != nil {
		return row, err
	}
	row.Quoted = id.isJSON && id.text[0] == '"'
	row.ID, err = id.id()
	return row, err
}
