package datasets

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

var (
	codesHeader = regexp.MustCompile(`(?i)^\s*"?id"? *[,;\t] *"?code"?[\s,;]*$`)
	codesJSON   = regexp.MustCompile(`^\s*\{.*"code"\s*:\s*"`)
	codesCopy   = regexp.MustCompile(`^[^\t]*\t[01]+[ \t]*$`)
	jsonArray   = regexp.MustCompile(`^\s*\[\s*(?:\{|$)`)
	// As md5sum writes them.
	codesSum = regexp.MustCompile(`^([0-9a-fA-F]{16,}) [ *](\S.*?)\s*$`)
	// Without a header, shorter cells are more likely numbers.
	bareCode = regexp.MustCompile(`^(?:(?:0x|\\+x)[0-9a-fA-F]+|[0-9a-fA-F]{8,})$`)

	// A comment, or Excel's hint at the delimiter.
	remarkLine = regexp.MustCompile(`^#|^(?i:sep)=.$`)
	titleLine  = regexp.MustCompile(`^(?:"[^"]*"|[^,;\t]*)[,;\s]*$`)
)

// textCodeFormat names the format of codes whose first line this surely is, or returns "".
func textCodeFormat(line string) string {
	switch {
	case codesHeader.MatchString(line), len(line) >= 16 && bareCode.MatchString(line):
		return "csv"
	case codesJSON.MatchString(line):
		return "jsonl"
	case codesCopy.MatchString(line):
		return "copy"
	}
	return ""
}

// findStart passes over comments, and over titles above a header. It sets parse by the next line, and returns that.
func (d *lineDecoder) findStart() (first string, err error) {
	const mostTitles = 8
	for titles := 0; titles <= mostTitles; {
		d.again = ""
		if first, err = d.nextLine(); errors.Is(err, io.EOF) && titles > 0 {
			break
		} else if errors.Is(err, io.EOF) {
			return "", ErrNoRows
		} else if err != nil {
			return "", err
		}
		d.again = first
		if err = d.findLayout(first); err != nil || d.parse != nil && titles == 0 {
			return first, err
		}
		if d.parse != nil && d.again == "" {
			d.notes = append(d.notes, fmt.Sprintf("skipped the title above line %d", d.lines.Number))
			return first, nil
		}
		if d.parse != nil || !remarkLine.MatchString(first) && !titleLine.MatchString(first) {
			break
		} else if !remarkLine.MatchString(first) {
			titles++
		}
	}
	return "", d.opts.noCodeColumn("does not start with a code of 8 or more hexadecimal digits")
}

// findLayout sets parse if a line is a header, which it consumes, or a row with a code.
func (d *lineDecoder) findLayout(first string) error {
	if strings.HasPrefix(d.format, "json") && jsonArray.MatchString(first) {
		return errors.New("it is one JSON array, and codes are read from JSON Lines: write an object on each line")
	}
	var object map[string]json.RawMessage
	if json.Unmarshal([]byte(first), &object) == nil || codesJSON.MatchString(first) {
		return d.findFields(slices.Sorted(maps.Keys(object)), object == nil)
	}
	if err := d.findHeader(first); err != nil || d.parse != nil {
		return err
	}
	if _, code, _ := strings.Cut(strings.TrimRight(first, " \t"), "\t"); codesCopy.MatchString(first) || bareCode.MatchString(code) {
		d.parse = parseCopy
		return nil
	}
	for _, delimiter := range []byte(",; ") {
		cells, _ := text.Split(nil, strings.TrimRight(first, ",; \t"), delimiter, text.NoMore)
		if code := len(cells) - 1; code >= 0 && code < 2 && bareCode.MatchString(cells[code]) {
			d.parse = d.cellParser(delimiter, code-1, code)
			return nil
		}
	}
	if codesSum.MatchString(first) {
		d.parse = parseSum
	}
	return nil
}

// findFields is findLayout for the names in a JSON object.
func (d *lineDecoder) findFields(names []string, damaged bool) error {
	if damaged {
		d.parse = d.jsonParser("id", "code") // which explains what is wrong with it
		return nil
	}
	code, err := d.opts.findCode(names)
	if code < 0 {
		return err
	}
	id, err := d.opts.findID(names, code)
	idName := ""
	if d.noteColumns(names, id, code); id >= 0 {
		idName = names[id]
	}
	d.parse = d.jsonParser(idName, names[code])
	return err
}

// findHeader is findLayout for a header.
func (d *lineDecoder) findHeader(first string) error {
	for _, delimiter := range []byte(",;\t") {
		names, _ := text.Split(nil, first, delimiter, text.NoMore)
		if len(names) == 0 || codesCopy.MatchString(first) || bareCode.MatchString(names[len(names)-1]) {
			continue
		}
		code, err := d.opts.findCode(names)
		if err != nil {
			return err
		} else if code < 0 {
			continue
		}
		id, err := d.opts.findID(names, code)
		if id < 0 && len(names) == 2 && d.opts.IDColumn == "" {
			id = 1 - code
		}
		d.noteColumns(names, id, code)
		d.parse, d.again = d.cellParser(delimiter, id, code), ""
		return err
	}
	return nil
}
