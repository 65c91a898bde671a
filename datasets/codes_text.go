package datasets

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// textEncoder writes a line for each code: CSV or JSON Lines with the bytes in
// hexadecimal, or PostgreSQL's COPY text with the bits as 0 and 1.
type textEncoder struct {
	out  *output
	bits int
	line []byte
}

func newTextEncoder(out *output, info CodeInfo) *textEncoder {
	if out.format == "csv" {
		_, _ = out.WriteString("id,code\n")
	}
	return &textEncoder{out: out, bits: info.Bits}
}

func (e *textEncoder) add(code []byte, id ID) (err error) {
	b := e.line[:0]
	switch e.out.format {
	case "csv":
		b = hex.AppendEncode(append(appendCSV(b, id), ','), code)
	case "jsonl":
		b = append(appendJSON(append(b, `{"id":`...), id), `,"code":"`...)
		b = append(hex.AppendEncode(b, code), `"}`...)
	default:
		if b, err = appendCopy(b, id); err != nil {
			return fmt.Errorf("row %d: %w", id.Row, err)
		}
		b = append(b, '\t')
		for i := range e.bits {
			b = append(b, '0'+code[i/8]>>(7-i%8)&1)
		}
	}
	e.line = append(b, '\n')
	_, err = e.out.Write(e.line)
	return err
}

func (e *textEncoder) finish() error { return nil }

var (
	codesHeader = regexp.MustCompile(`(?i)^\s*"?id"? *[,;\t] *"?code"?[\s,;]*$`)
	codesJSON   = regexp.MustCompile(`^\s*\{.*"code"\s*:\s*"`)
	codesCopy   = regexp.MustCompile(`^[^\t]*\t[01]+ *$`)
)

// textCodeFormat names the code format whose first line this is, or returns "".
func textCodeFormat(line string) string {
	switch {
	case codesHeader.MatchString(line):
		return "csv"
	case codesJSON.MatchString(line):
		return "jsonl"
	case codesCopy.MatchString(line):
		return "copy"
	}
	return ""
}

type textDecoder struct {
	rowDecoder
	lines     *text.Lines
	first     string // a line that has been looked at but not parsed
	delimiter byte
	cells     []string

	idColumn, codeColumn int
}

func openTextCodes(f *codeFile) error {
	r, err := text.Decode(f.in.Reader, "")
	if err != nil {
		return err
	}
	d := &textDecoder{rowDecoder: rowDecoder{codeFile: f, numbered: true}, lines: text.NewLines(r)}
	d.line = func() int64 { return d.lines.Number }
	if d.first, err = d.nextLine(); errors.Is(err, io.EOF) {
		return ErrNoRows
	} else if err != nil {
		return err
	}
	switch format := textCodeFormat(d.first); {
	case format == "jsonl":
		d.read = d.readJSON
	case format == "copy":
		d.read = d.readCopy
	case d.findColumns():
		d.read, d.first = d.readCSV, ""
	default:
		return fmt.Errorf("its first line is no header with the columns id and code, JSON object with those fields, or row of COPY text, so it holds %w", errNotCodes)
	}
	f.decoder = &d.rowDecoder
	return nil
}

// findColumns reports whether the first line is a header that names an id and a code.
func (d *textDecoder) findColumns() bool {
	for _, d.delimiter = range []byte(",;\t") {
		names, _ := text.Split(nil, strings.ToLower(d.first), d.delimiter, func() (string, error) { return "", io.EOF })
		if d.idColumn, d.codeColumn = slices.Index(names, "id"), slices.Index(names, "code"); d.idColumn >= 0 && d.codeColumn >= 0 {
			return true
		}
	}
	return false
}

// nextLine returns the next line that is not blank.
func (d *textDecoder) nextLine() (line string, err error) {
	line, d.first = d.first, ""
	for err == nil && strings.Trim(line, " \t,;") == "" {
		line, err = d.lines.Next()
	}
	return line, err
}

func (d *textDecoder) setHex(s string) (err error) {
	if d.code, err = hex.AppendDecode(d.code[:0], []byte(s)); err != nil {
		return fmt.Errorf("the code %s is not whole bytes in hexadecimal", text.Quote(s))
	}
	return nil
}

func (d *textDecoder) readCSV() (string, error) {
	line, err := d.nextLine()
	if err != nil {
		return "", err
	}
	if d.cells, err = text.Split(d.cells[:0], line, d.delimiter, d.lines.Next); err != nil {
		return "", err
	}
	if len(d.cells) <= max(d.idColumn, d.codeColumn) {
		return "", fmt.Errorf("it has %d cells, too few for an id and a code", len(d.cells))
	}
	return unguard(d.cells[d.idColumn]), d.setHex(d.cells[d.codeColumn])
}

func (d *textDecoder) readJSON() (string, error) {
	line, err := d.nextLine()
	if err != nil {
		return "", err
	}
	var row struct {
		ID   json.RawMessage `json:"id"`
		Code string          `json:"code"`
	}
	if err := json.Unmarshal([]byte(line), &row); err != nil {
		return "", fmt.Errorf("it is not a JSON object with an id and a code: %w", err)
	}
	id := string(row.ID)
	if strings.HasPrefix(id, `"`) {
		d.numbered = false // row numbers are written as numbers
		_ = json.Unmarshal(row.ID, &id)
	} else if _, ok := text.Plain(id); !ok {
		return "", errors.New(`its "id" is missing, or neither a number nor a string`)
	}
	return id, d.setHex(row.Code)
}

func (d *textDecoder) readCopy() (string, error) {
	line, err := d.nextLine()
	if err != nil {
		return "", err
	}
	id, bits, _ := strings.Cut(strings.TrimRight(line, " "), "\t")
	if bits == "" || strings.Trim(bits, "01") != "" {
		return "", errors.New("it is not an id, a tab and a string of 0s and 1s")
	}
	if d.info.Bits > 0 && len(bits) != d.info.Bits {
		return "", fmt.Errorf("the code has %d bits, but those before it have %d", len(bits), d.info.Bits)
	}
	d.info.Bits = len(bits)
	d.code = slices.Grow(d.code[:0], d.info.size())[:d.info.size()]
	clear(d.code)
	for i := range len(bits) {
		d.code[i/8] |= (bits[i] - '0') << (7 - i%8)
	}
	return copyUnescaper.Replace(id), nil
}
