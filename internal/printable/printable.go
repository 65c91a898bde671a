// Package printable makes text from files safe to show.
package printable

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line spells out the control characters of s, which would break a line or
// command a terminal. So it does bytes that are not UTF-8, which some terminals take for such.
func Line(s string) string {
	if !strings.ContainsFunc(s, unicode.IsControl) && utf8.ValidString(s) {
		return s
	}
	var line []byte
	for rest := []byte(s); len(rest) > 0; {
		_, size := utf8.DecodeRune(rest)
		line = appendCharacter(line, rest[:size])
		rest = rest[size:]
	}
	return string(line)
}

// appendCharacter takes one character, or one byte that is not UTF-8.
func appendCharacter(dst, character []byte) []byte {
	r, size := utf8.DecodeRune(character)
	switch {
	case r == utf8.RuneError && size == 1:
		return fmt.Appendf(dst, `\x%02x`, character[0])
	case unicode.IsControl(r):
		return append(dst, strings.Trim(strconv.QuoteRune(r), "'")...)
	}
	return append(dst, character...)
}
