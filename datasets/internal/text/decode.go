package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// ErrEncoding reports bytes that are not UTF-8 once they are decoded.
var ErrEncoding = errors.New("it is not UTF-8; name its encoding with --encoding, such as windows-1252, windows-1251 or shift_jis")

const byteOrderMark = "\ufeff"

// pythonNames are the names that Python has for encodings, and the registries lack.
var pythonNames = map[string]string{
	"latin-1": "latin1", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
	"utf-8-sig": "utf-8", "utf-16-le": "utf-16le", "utf-16-be": "utf-16be",
}

// Encoding looks up a character encoding by any of its usual names. No name stands for UTF-8.
func Encoding(name string) (encoding.Encoding, error) {
	label := strings.ToLower(name)
	if alias, ok := pythonNames[label]; ok {
		label = alias
	}
	e, err := htmlindex.Get(label)
	if err != nil {
		e, _ = ianaindex.IANA.Encoding(label)
	}
	switch {
	case name == "" || e == unicode.UTF8:
		return encoding.Nop, nil // UTF-8's own decoder would hide bad bytes as U+FFFD
	case e == nil:
		return nil, fmt.Errorf("--encoding %q is unknown; try utf-8, utf-16le, windows-1252, windows-1251 or shift_jis", name)
	}
	return e, nil
}

// Decode returns the rest of r in UTF-8, by its byte-order mark or else by the encoding
// e. Readers check the result for ErrEncoding themselves, since they know the line.
func Decode(r *bufio.Reader, e encoding.Encoding) *bufio.Reader {
	head, _ := r.Peek(4)
	var decoder transform.Transformer
	switch {
	case string(head) == "\xff\xfe\x00\x00" || string(head) == "\x00\x00\xfe\xff": // BOMOverride lacks UTF-32
		decoder = utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM).NewDecoder()
	case e == encoding.Nop && len(head) > 0 && head[0] < 0xef: // no mark, and so nothing to copy
		return r
	default:
		decoder = unicode.BOMOverride(e.NewDecoder())
	}
	return bufio.NewReaderSize(transform.NewReader(r, decoder), 1<<16)
}

// DecodeHead is Decode for the first bytes of a file.
func DecodeHead(head []byte, e encoding.Encoding) []byte {
	decoded, _ := Decode(bufio.NewReader(bytes.NewReader(head)), e).Peek(len(head))
	return decoded
}
