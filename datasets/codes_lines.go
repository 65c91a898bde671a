package datasets

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// lineDecoder reads text with a code in each row.
type lineDecoder struct {
	rowDecoder
	lines  *text.Lines
	again  string // a line that has been looked at but not parsed
	parse  func(line string) (spelledCode, error)
	ahead  []spelledCode // read to judge the spelling
	ended  error         // what cut those short
	atLine int64
}

type spelledCode struct {
	id, code string
	hasID    bool
	line     int64
}

func openTextCodes(f *codeFile) error {
	r := text.Decode(f.in.Reader, f.in.Encoding)
	d := &lineDecoder{rowDecoder: rowDecoder{codeFile: f, numbered: true}, lines: text.NewLines(r)}
	d.read, d.line, f.decoder = d.readRow, func() int64 { return d.atLine }, &d.rowDecoder
	first, err := d.findStart()
	if err != nil {
		return err
	}
	headless := d.again != ""
	var sample []string
	for len(d.ahead) < spellingSample && d.ended == nil {
		var row spelledCode
		if row, d.ended = d.nextRow(); d.ended == nil {
			d.ahead, sample = append(d.ahead, row), append(sample, row.code)
		}
	}
	all := strings.Join(sample, "")
	d.hasIDs = len(d.ahead) > 0 && d.ahead[0].hasID
	if d.judgeSpelling(sample); headless && codesCopy.MatchString(first) && (onlyBits(all) || !bareCode.MatchString(sample[0])) {
		d.inBits = true
	}
	// So many hexadecimal digits of real codes would have a letter.
	if digits := strings.Trim(all, "0123456789") == ""; digits && !d.inBits && !codesHeader.MatchString(first) && !codesJSON.MatchString(first) && len(all)-strings.Count(all, "0") >= 48 {
		return errors.New("its codes look like decimal numbers; write them in hexadecimal, or as a uint64 array")
	}
	return nil
}

// nextLine returns the next line that is not blank.
func (d *lineDecoder) nextLine() (line string, err error) {
	line, d.again = d.again, ""
	for err == nil && (strings.Trim(line, " \t,;") == "" || line == `\.`) {
		line, err = d.lines.Next()
	}
	return line, err
}

func (d *lineDecoder) nextRow() (row spelledCode, _ error) {
	line, err := d.nextLine()
	if err == nil {
		row, err = d.parse(line)
	}
	row.line = d.lines.Number
	return row, err
}

func (d *lineDecoder) readRow() (_ string, err error) {
	row := spelledCode{line: d.lines.Number}
	switch {
	case len(d.ahead) > 0:
		row, d.ahead = d.ahead[0], d.ahead[1:]
	case d.ended != nil:
		err = d.ended
	default:
		row, err = d.nextRow()
	}
	if d.atLine = row.line; err != nil {
		return "", err
	}
	if !row.hasID {
		row.id, _ = d.rowNumber()
	}
	return row.id, d.setCode(row.code)
}

// cellParser reads delimited text. id is -1 if there is none.
func (d *lineDecoder) cellParser(delimiter byte, id, code int) func(string) (spelledCode, error) {
	var cells []string
	return func(line string) (row spelledCode, err error) {
		if cells, err = text.Split(cells[:0], line, delimiter, d.lines.Next); err != nil {
			return row, err
		}
		if len(cells) <= max(id, code) {
			return row, fmt.Errorf("it has %d cells, too few for an id and a code", len(cells))
		}
		if row.code, row.hasID = cells[code], id >= 0; row.hasID {
			row.id = unguard(cells[id])
		}
		return row, nil
	}
}

// jsonParser reads objects. id is "" if there is none.
func (d *lineDecoder) jsonParser(id, code string) func(string) (spelledCode, error) {
	fields := map[string]json.RawMessage{}
	return func(line string) (row spelledCode, _ error) {
		clear(fields)
		if err := json.Unmarshal([]byte(line), &fields); err != nil {
			return row, fmt.Errorf("it is not a JSON object with an id and a code: %w", err)
		}
		if strings.HasPrefix(string(fields[code]), "[") {
			return row, fmt.Errorf("its %q is a list; write the bytes in hexadecimal, or as a uint8 or int8 array", code)
		} else if json.Unmarshal(fields[code], &row.code) != nil {
			return row, fmt.Errorf("its %q is missing, or not a string", code)
		}
		row.id, row.hasID = string(fields[id]), id != ""
		if strings.HasPrefix(row.id, `"`) {
			d.numbered = false // row numbers are written as numbers
			_ = json.Unmarshal(fields[id], &row.id)
		} else if _, ok := text.Plain(row.id); !ok && row.hasID {
			return row, fmt.Errorf("its %q is missing, or neither a number nor a string", id)
		}
		return row, nil
	}
}

func parseCopy(line string) (spelledCode, error) {
	id, code, ok := strings.Cut(strings.TrimRight(line, " \t"), "\t")
	if !ok {
		return spelledCode{}, errors.New("it is not an id, a tab and a code")
	}
	return spelledCode{id: text.UnescapeCopy(id), code: code, hasID: true}, nil
}

func parseSum(line string) (spelledCode, error) {
	parts := codesSum.FindStringSubmatch(line)
	if parts == nil {
		return spelledCode{}, errors.New("it is not a code, two spaces and a name")
	}
	return spelledCode{id: parts[2], code: parts[1], hasID: true}, nil
}
