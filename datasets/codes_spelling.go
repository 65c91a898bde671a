package datasets

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// spellingSample is how many codes show whether text is in bits or in hexadecimal.
const spellingSample = 64

func onlyBits(s string) bool { return s != "" && strings.Count(s, "0")+strings.Count(s, "1") == len(s) }

// judgeSpelling decides whether codes are strings of bits, which are valid
// hexadecimal too. The wanted length tells, or else their being too many or too
// mixed for hexadecimal digits that are all 0 or 1 by chance.
func (d *rowDecoder) judgeSpelling(sample []string) {
	all := strings.Join(sample, "")
	switch {
	case !onlyBits(all):
	case d.wantBits > 0 && len(sample[0]) == d.wantBits:
		d.inBits = true
	case d.wantBits > 0 && len(sample[0]) == (d.wantBits+7)/8*2:
	default:
		n := len(sample[0])
		d.inBits = n%2 == 1 || n > 16 && n != 32 && n != 64 || n == 64 && len(all) < 1024 || 8*strings.Count(all, "1") >= len(all) && len(all) >= 24
	}
}

// setCode reads a code in the file's spelling.
func (d *rowDecoder) setCode(s string) (err error) {
	if !d.inBits {
		digits := strings.TrimPrefix(strings.TrimPrefix(strings.TrimPrefix(s, "0x"), `\\x`), `\x`)
		if d.code, err = hex.AppendDecode(d.code[:0], []byte(digits)); err != nil {
			return fmt.Errorf("the code %s is not whole bytes in hexadecimal", text.Quote(s))
		}
		return nil
	}
	if !onlyBits(s) {
		return fmt.Errorf("the code %s is not a string of 0s and 1s, as those before it are", text.Quote(s))
	}
	if d.info.Bits > 0 && len(s) != d.info.Bits {
		return fmt.Errorf("the code has %d bits, but those before it have %d", len(s), d.info.Bits)
	}
	d.info.Bits = len(s)
	d.code = slices.Grow(d.code[:0], d.info.size())[:d.info.size()]
	clear(d.code)
	for i := range len(s) {
		d.code[i/8] |= (s[i] - '0') << (7 - i%8)
	}
	return nil
}

// unshift turns int8 values, which sentence-transformers makes as packbits − 128, into those bytes.
func unshift(code []byte) error {
	// Two values of the 256 do not fill so many places by chance.
	if len(code) >= 8 && !slices.ContainsFunc(code, func(b byte) bool { return int8(b) != 1 && int8(b) != -1 }) {
		return errors.New("its values are all 1 or -1, and so signs, not packed bytes; save them as booleans, as x > 0 gives")
	}
	for i := range code {
		code[i] ^= 0x80
	}
	return nil
}
