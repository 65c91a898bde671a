package text

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Numbers parses the numbers of one file. A file has one decimal mark: unless
// it is given, the first number that shows one settles it for the rest.
type Numbers struct {
	Mark  byte // '.', ',' or 0 while unknown
	Given bool // the user named the mark, so the other one can only group thousands
}

// ErrNotNumber is wrapped by the error for a cell that is no number at all.
var ErrNotNumber = errors.New("is not a number")

// ErrMissing is wrapped in its place if the cell is a mark for a missing value.
var ErrMissing = fmt.Errorf("%w", ErrNotNumber)

var missingValues = []string{"", "na", "n/a", "nan", "-nan", "null", "none", "nil", "<na>", "#n/a", "#num!", "#div/0!", "#value!", `\n`, "?", "-", ".", "inf", "+inf", "-inf", "infinity", "-infinity"}

// IsMissing reports whether a cell is blank, or a mark such as NA or NULL.
func IsMissing(cell string) bool {
	return slices.Contains(missingValues, strings.ToLower(strings.TrimSpace(cell)))
}

var (
	grouped = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:[,'’\x{a0}\x{202f}]\d{3})+(?:\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:[.'’\x{a0}\x{202f}]\d{3})+(?:,\d*)?$`),
	}
	eitherWay = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	// Typographic minus signs, and Fortran's exponent letter.
	respell = strings.NewReplacer("−", "-", "–", "-", "D", "e", "d", "e")
)

// EitherWay reports whether s is like 1,234, whose mark may be a decimal mark
// or may group thousands.
func EitherWay(s string) bool { return eitherWay.MatchString(s) }

// Parse reads one number. NaN and infinities are returned, for the caller to refuse.
func (n *Numbers) Parse(s string) (float64, error) {
	if n.Mark != ',' {
		if v, ok := Plain(s); ok {
			if n.Mark == 0 && strings.Contains(s, ".") {
				n.Mark = '.'
			}
			return v, nil
		}
	} else if !strings.Contains(s, ".") {
		if v, ok := Plain(strings.Replace(s, ",", ".", 1)); ok {
			return v, nil
		}
	}
	return n.parseRespelled(s)
}

func (n *Numbers) parseRespelled(cell string) (float64, error) {
	s := strings.TrimSpace(cell)
	switch s {
	case "True", "TRUE", "true":
		return 1, nil
	case "False", "FALSE", "false":
		return 0, nil
	}
	s = respell.Replace(s)
	mark := byte(0)
	if i := strings.LastIndexAny(s, ".,"); i >= 0 {
		mark = s[i]
	}
	for _, m := range []byte{'.', ','} {
		if (n.Mark == m || n.Mark == 0) && grouped[m].MatchString(s) && (n.Given || !EitherWay(s)) {
			s = strings.Map(func(r rune) rune {
				if r == rune(m) || r == '-' || r >= '0' && r <= '9' {
					return r
				}
				return -1
			}, s)
			if mark != 0 {
				mark = m
			}
			break
		}
	}
	v, ok := Plain(strings.Replace(s, ",", ".", 1))
	switch {
	case !ok && IsMissing(cell):
		return 0, fmt.Errorf("%s %w", Quote(cell), ErrMissing)
	case !ok:
		return 0, fmt.Errorf("%s %w", Quote(cell), ErrNotNumber)
	case n.Mark == 0 && EitherWay(s):
		return 0, fmt.Errorf("the comma in %s may mark decimals or thousands; pass --decimal comma or --decimal point", Quote(cell))
	case n.Mark == 0:
		n.Mark = mark
	case mark != 0 && mark != n.Mark:
		return 0, fmt.Errorf("%s does not use the file's decimal mark %q; --decimal point or --decimal comma says which it is", Quote(cell), n.Mark)
	}
	return v, nil
}

// Plain parses a decimal number as C writes it. One that is too large is infinite.
func Plain(s string) (float64, bool) {
	v, err := strconv.ParseFloat(s, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, false
	}
	// Go also takes 1_000 and 0x1p3, which in a data file are names.
	for i := range len(s) {
		if s[i] == '_' || s[i]|0x20 == 'x' {
			return 0, false
		}
	}
	return v, true
}

// wholeFloat is how pandas, R and numpy.savetxt write an integer that they hold as a float.
var wholeFloat = regexp.MustCompile(`^-?(?:(?:0|[1-9]\d*)\.0+|\d(?:\.\d+)?e\+\d\d)$`)

// Whole respells a float such as 500.0 or 1e+05 as the integer that it is, and reports whether it has.
func Whole(s string) (string, bool) {
	if !strings.Contains(s, ".") && !strings.Contains(s, "+") || !wholeFloat.MatchString(s) {
		return s, false
	}
	v, _ := Plain(s)
	if v != math.Trunc(v) || math.Abs(v) >= 1<<53 { // from there on a float has lost digits
		return s, false
	}
	return strconv.FormatInt(int64(v), 10), true
}

// Quote shows a piece of a file in a one-line message.
func Quote(s string) string {
	if len(s) > 40 {
		return fmt.Sprintf("%.32q...", s)
	}
	return strconv.Quote(s)
}
