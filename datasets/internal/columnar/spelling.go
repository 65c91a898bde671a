package columnar

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bahash/bahash/datasets/internal/text"
)

// bytesText spells text or bytes.
func (c *Column) bytesText(b []byte) string {
	if c.uuid && len(b) == 16 {
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	}
	return text.Spell(b)
}

// realText spells a whole number in full, and any other as briefly as it can.
func (c *Column) realText(v float64) string {
	if v == math.Trunc(v) {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	if c.single {
		return strconv.FormatFloat(v, 'f', -1, 32)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// maxDigits is above the precision and the scale of any writer's decimal numbers.
const maxDigits = 1000

// setDecimal makes c a column of integers that are scale places too large.
func (c *Column) setDecimal(scale int) {
	c.decimal, c.scale, c.Bits = true, scale, 0
	switch {
	case scale < -maxDigits || scale > maxDigits:
		panic("a decimal number has an impossible scale")
	case scale > 0:
		c.Kind = Real
	default:
		c.Kind = Integer
	}
}

// wideDigits spells a big-endian integer of any length.
func (c *Column) wideDigits(b []byte) string {
	if len(b) > maxDigits {
		panic("a number has too many digits")
	}
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 && !c.Unsigned {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n.String()
}

func reversed(b []byte) []byte {
	b = slices.Clone(b)
	slices.Reverse(b)
	return b
}

// placePoint spells a decimal number exactly, without zeros at the end of its fraction.
func (c *Column) placePoint(digits string) string {
	if digits == "0" {
		return digits
	}
	if c.scale <= 0 {
		return digits + strings.Repeat("0", -c.scale)
	}
	size := strings.TrimPrefix(digits, "-")
	sign := digits[:len(digits)-len(size)]
	size = strings.Repeat("0", max(c.scale+1-len(size), 0)) + size
	point := len(size) - c.scale
	return sign + size[:point] + strings.TrimRight("."+size[point:], ".0")
}

func parseNumber(s string) float64 {
	v, _ := strconv.ParseFloat(s, 64)
	return v
}

func boolText(b bool) string {
	if b {
		return "1"
	}
	return "0"
}

// A clock spells dates and times, which are stored as ticks since 1970 or since midnight.
type clock struct {
	unit   time.Duration // 0 for other values
	layout string
}

const timeOfDay = "15:04:05.999999999"

// instants is the clock of timestamps. Those that have a zone are spelled in UTC.
func instants(unit time.Duration, zoned bool) clock {
	if zoned {
		return clock{unit, time.RFC3339Nano}
	}
	return clock{unit, time.DateOnly + "T" + timeOfDay}
}

func (c clock) text(ticks int64) string {
	if c.unit >= time.Second {
		return time.Unix(ticks*int64(c.unit/time.Second), 0).UTC().Format(c.layout)
	}
	perSecond := int64(time.Second / c.unit)
	return time.Unix(ticks/perSecond, ticks%perSecond*int64(c.unit)).UTC().Format(c.layout)
}

// appendJSON appends a value of a leaf, given its text.
func (c *Column) appendJSON(dst []byte, value string) []byte {
	switch {
	case c.Kind == Boolean:
		return strconv.AppendBool(dst, value == "1")
	case c.Kind == Real && strings.ContainsAny(value, "NI"): // JSON has neither NaN nor Inf
		return append(dst, "null"...)
	case c.Kind == Real || c.Kind == Integer:
		return append(dst, value...)
	}
	return text.AppendJSON(dst, value)
}

// appendKey appends a value of JSON as the name of a member.
func appendKey(dst, key []byte) []byte {
	if key[0] != '"' {
		key = text.AppendJSON(nil, string(key))
	}
	return append(append(dst, key...), ':')
}

// closeWith ends a list or an object, each of whose items is followed by a comma.
func closeWith(dst []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(dst, []byte(",")), bracket)
}
