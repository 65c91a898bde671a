package printable

import (
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// Syntax tells a format's own control characters from those of the text in it.
type Syntax int

// In all of these, line ends and tabs are the format's own.
const (
	Plain Syntax = iota
	CSV          // but not between quotation marks
	JSON         // which has its own way to spell a character
)

// NewWriter returns a writer that passes whole lines of text on to w, spelled out as by [Line].
func NewWriter(w io.Writer, syntax Syntax) io.Writer { return &writer{w: w, syntax: syntax} }

type writer struct {
	w       io.Writer
	syntax  Syntax
	quoted  bool
	partial []byte // the start of a character that the next write completes
}

func (w *writer) Write(p []byte) (int, error) {
	rest := append(w.partial, p...)
	var text []byte
	for utf8.FullRune(rest) {
		r, size := utf8.DecodeRune(rest)
		if r == '"' && w.syntax == CSV {
			w.quoted = !w.quoted
		}
		switch {
		case (r == '\n' || r == '\t') && !w.quoted:
			text = append(text, byte(r))
		case w.syntax == JSON && unicode.IsControl(r):
			text = fmt.Appendf(text, `\u%04x`, r)
		default:
			text = appendCharacter(text, rest[:size])
		}
		rest = rest[size:]
	}
	w.partial = rest
	if _, err := w.w.Write(text); err != nil {
		return 0, err
	}
	return len(p), nil
}
