package datasets

import (
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// appendCSV appends an id as a CSV cell. Text is always quoted, and an
// apostrophe keeps a spreadsheet from running it as a formula.
func appendCSV(dst []byte, id ID) []byte {
	s := id.String()
	if _, isNumber := canonicalInteger(s); isNumber {
		return append(dst, s...)
	}
	dst = append(dst, '"')
	if text.IsFormula(s) {
		dst = append(dst, '\'')
	}
	return append(append(dst, strings.ReplaceAll(s, `"`, `""`)...), '"')
}

// appendJSON appends a row number as a number and a user's id as a string,
// which no reader rounds.
func appendJSON(dst []byte, id ID) []byte {
	if !id.Given {
		return strconv.AppendInt(dst, id.Row, 10)
	}
	quoted, _ := json.Marshal(id.Text)
	return append(dst, quoted...)
}

var copyEscaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`)

// appendCopy appends an id in the text format of PostgreSQL's COPY.
func appendCopy(dst []byte, id ID) ([]byte, error) {
	if strings.Contains(id.Text, "\x00") {
		return dst, errors.New("its id holds a zero byte, which PostgreSQL cannot store in text")
	}
	return append(dst, copyEscaper.Replace(id.String())...), nil
}
