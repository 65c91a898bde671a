// Package printable makes text from files safe to show.
package printable

import (
	"strconv"
	"strings"
	"unicode"
)

// Line spells out the control characters of s, which would break a line or
// command a terminal.
func Line(s string) string {
	if !strings.ContainsFunc(s, unicode.IsControl) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
