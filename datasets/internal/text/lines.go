// Package text turns the bytes of a text file into lines, cells and numbers,
// whichever way the program that saved it spelled them.
package text

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// MaxLine is the length in bytes of the longest line or record.
const MaxLine = 32 << 20

// ErrLongLine reports a line or record beyond MaxLine.
var ErrLongLine = fmt.Errorf("it is longer than the limit of %d MiB", MaxLine>>20)

// Lines splits text at LF, CRLF or CR.
type Lines struct {
	Number int64 // of the line last returned, from 1

	scanner  *bufio.Scanner
	searched int // bytes of the current line known to hold no line end
}

// NewLines reads lines from UTF-8 text.
func NewLines(r io.Reader) *Lines {
	l := &Lines{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, 1<<14), MaxLine)
	l.scanner.Split(l.split)
	return l
}

func (l *Lines) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := len(data)
	for _, c := range []byte("\n\r") {
		if i := bytes.IndexByte(data[l.searched:end], c); i >= 0 {
			end = l.searched + i
		}
	}
	l.searched = 0
	switch rest := data[end:]; {
	case !atEOF && (len(rest) == 0 || string(rest) == "\r"):
		l.searched = end
		return 0, nil, nil
	case len(data) == 0:
		return 0, nil, nil
	case bytes.HasPrefix(rest, []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return min(end+1, len(data)), data[:end], nil
}

// Next returns the next line without its end, or io.EOF.
func (l *Lines) Next() (string, error) {
	ok := l.scanner.Scan()
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		l.Number++
		return "", ErrLongLine
	case err != nil:
		return "", err
	case !ok:
		return "", io.EOF
	}
	l.Number++
	line := l.scanner.Text()
	if !utf8.ValidString(line) {
		return "", ErrEncoding
	}
	// Joining files leaves marks in the middle, and DOS tools end with Ctrl-Z.
	return strings.TrimSuffix(strings.TrimPrefix(line, byteOrderMark), "\x1a"), nil
}

// Spell returns bytes as they are if they are UTF-8, and otherwise in hexadecimal.
func Spell(b []byte) string {
	if !utf8.Valid(b) {
		return hex.EncodeToString(b)
	}
	return string(b)
}
