package table

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// maxNesting is the deepest that arrays and objects may lie within each other.
const maxNesting = 64

// scanner reads JSON piece by piece, and counts lines. encoding/json refuses the NaN and
// Infinity that Python writes, so that one such row would end the reading, and took 1.5 times
// as long for rows of 256 numbers.
type scanner struct {
	r      *bufio.Reader
	line   int64
	depth  int
	budget int64 // bytes that the current record may still take
	token  []byte
	tape   *tape // nil until a value is wanted as it is spelled
}

func newScanner(in *source.Input) *scanner {
	return &scanner{r: text.Decode(in.Reader, in.Encoding), line: 1, budget: text.MaxLine}
}

// peek returns the next byte that is not white space, or io.EOF.
func (s *scanner) peek() (byte, error) {
	for {
		c, err := s.r.ReadByte()
		switch {
		case err != nil:
			return 0, err
		case c == '\n':
			s.line++
		case c == 0xef && s.skipped("\xbb\xbf"): // the byte-order mark of a file that was joined on
		case c != ' ' && c != '\t' && c != '\r' && c != 0x1a:
			return c, s.r.UnreadByte()
		}
	}
}

// skipped consumes rest if it comes next. Otherwise the last byte can still be unread.
func (s *scanner) skipped(rest string) bool {
	_ = s.r.UnreadByte()
	head, _ := s.r.Peek(1 + len(rest))
	if string(head[1:]) == rest {
		_, _ = s.r.Discard(len(head))
		return true
	}
	_, _ = s.r.ReadByte()
	return false
}

// next is peek where the input must not end.
func (s *scanner) next() (byte, error) {
	c, err := s.peek()
	return c, source.Truncated(err)
}

// advance consumes the byte that peek returned.
func (s *scanner) advance() { _, _ = s.r.ReadByte() }

func (s *scanner) spend(bytes int) error {
	if s.budget -= int64(bytes) + 1; s.budget < 0 {
		return text.ErrLongLine
	}
	return nil
}

func (s *scanner) unexpected(want string) error {
	head, _ := s.r.Peek(16)
	found, _, _ := strings.Cut(string(head), "\n")
	return fmt.Errorf("it is not valid JSON: found %q in place of %s", found, want)
}

// enter consumes the bracket that opens an array or an object.
func (s *scanner) enter() error {
	s.advance()
	if s.depth++; s.depth > maxNesting {
		return fmt.Errorf("the JSON is nested deeper than the limit of %d", maxNesting)
	}
	return s.spend(1)
}

// more steps to the next item of an array or object, or past its closing bracket.
func (s *scanner) more(closing byte, first bool) (bool, error) {
	c, err := s.next()
	switch {
	case err != nil:
		return false, err
	case c == closing:
		s.advance()
		s.depth--
		return false, nil
	case first:
		return true, nil
	case c != ',':
		return false, s.unexpected("a comma or " + string(closing))
	}
	s.advance()
	return true, nil
}

// each calls item for every item of the array or object that comes next.
func (s *scanner) each(closing byte, item func() error) error {
	err := s.enter()
	for first, more := true, true; more && err == nil; first = false {
		if more, err = s.more(closing, first); more {
			err = item()
		}
	}
	return err
}

// members calls member with each key of the object that comes next. It must consume the value.
func (s *scanner) members(member func(key string) error) error {
	return s.each('}', func() error {
		key, err := s.key()
		if err != nil {
			return err
		}
		return member(key)
	})
}

// key reads a member's name and the colon after it.
func (s *scanner) key() (string, error) {
	if c, err := s.next(); err != nil {
		return "", err
	} else if c != '"' {
		return "", s.unexpected("a name in double quotes")
	}
	key, err := s.string()
	if err != nil {
		return "", err
	}
	if c, err := s.next(); err != nil {
		return "", err
	} else if c != ':' {
		return "", s.unexpected("a colon")
	}
	s.advance()
	return key, nil
}

func (s *scanner) string() (string, error) {
	s.advance()
	s.token = append(s.token[:0], '"')
	escapes := false
	for escaped := false; ; {
		c, err := s.r.ReadByte()
		if err != nil {
			return "", source.Truncated(err)
		}
		if s.token = append(s.token, c); c == '"' && !escaped {
			break
		}
		if c == '\n' {
			return "", errors.New("it is not valid JSON: a string is not closed")
		}
		if len(s.token) > text.MaxLine {
			return "", text.ErrLongLine
		}
		escaped = c == '\\' && !escaped
		escapes = escapes || escaped
	}
	if !utf8.Valid(s.token) {
		return "", text.ErrEncoding
	}
	quoted := string(s.token)
	value := quoted[1 : len(quoted)-1]
	if escapes && json.Unmarshal([]byte(quoted), &value) != nil {
		return "", fmt.Errorf("it is not valid JSON: the string %s has a bad escape", text.Quote(value))
	}
	return value, s.spend(len(quoted))
}

var inLiteral = func() (set [256]bool) {
	for c := range set {
		set[c] = c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' || c == '.' || c == '-' || c == '+'
	}
	return set
}()

// literal reads a number, true, false or null into token, and returns its value. Null is NaN.
func (s *scanner) literal() (float64, error) {
	const longest = 1200 // the exact decimal form of any float64 is shorter
	head, err := s.r.Peek(longest)
	n := 0
	for n < len(head) && inLiteral[head[n]] {
		n++
	}
	if n == len(head) && err != nil && s.depth > 0 { // a closing bracket must follow
		return 0, source.Truncated(err)
	}
	s.token = append(s.token[:0], head[:n]...)
	_, _ = s.r.Discard(n)
	if err := s.spend(len(s.token)); err != nil {
		return 0, err
	}
	switch string(s.token) {
	case "":
		return 0, s.unexpected("a value")
	case "true":
		return 1, nil
	case "false":
		return 0, nil
	case "null":
		return math.NaN(), nil
	}
	if v, ok := text.Plain(string(s.token)); ok {
		return v, nil
	}
	return 0, fmt.Errorf("it is not valid JSON: %s %w", text.Quote(string(s.token)), text.ErrNotNumber)
}

// skip passes over a value of any size.
func (s *scanner) skip() error {
	budget := s.budget
	defer func() { s.budget = budget }()
	s.budget = math.MaxInt64
	c, err := s.next()
	switch {
	case err != nil:
	case c == '[':
		err = s.each(']', s.skip)
	case c == '{':
		err = s.members(func(string) error { return s.skip() })
	case c == '"':
		_, err = s.string()
	default:
		_, err = s.literal()
	}
	return err
}

var errNullValue = Bad(errors.New("a value is null"))

// numbers appends the numbers of the array that comes next, flattening arrays within it,
// in which case it returns their shape. If anything else is there, it says what in flaw.
func (s *scanner) numbers(dst *[]float64, flaw *error) (stacked []int64, err error) {
	start, lists, width, plain := len(*dst), 0, 0, false
	err = s.each(']', func() error {
		c, err := s.next()
		var v float64
		switch {
		case err != nil:
			return err
		case c == '[':
			before := len(*dst)
			stacked, err = s.numbers(dst, flaw)
			lists, width = lists+1, max(width, len(*dst)-before)
			return err
		case c == '{':
			*flaw = errors.New("the array holds an object in place of a number")
			return s.skip()
		case c == '"':
			item, err := s.string()
			var ok bool
			if v, ok = text.Plain(item); err != nil || !ok {
				*flaw = fmt.Errorf("%s %w", text.Quote(item), text.ErrNotNumber)
				return err
			}
		default:
			if v, err = s.literal(); *flaw == nil && string(s.token) == "null" {
				*flaw = errNullValue
			}
		}
		plain = true
		if *dst = append(*dst, v); len(*dst) > 4*array.MaxDim {
			return fmt.Errorf("it has more values than the limit of %d", array.MaxDim)
		}
		return err
	})
	if lists == 0 {
		return nil, err
	}
	if plain || len(*dst)-start != lists*width {
		*flaw = cmp.Or(*flaw, text.ErrUneven)
	}
	if stacked == nil {
		stacked = []int64{int64(width)}
	}
	return slices.Insert(stacked, 0, int64(lists)), err
}

// holdsRows reports whether an array of arrays or objects comes next.
func (s *scanner) holdsRows() bool { return s.firstItem() == '[' || s.firstItem() == '{' }

var packedItem = regexp.MustCompile(`^\[[\s,nul]*"[\w+/\\-]{10,}[\w=]`)

// holdsPacked reports whether an array of strings in base64 comes next.
func (s *scanner) holdsPacked() bool {
	head, _ := s.r.Peek(1024)
	return packedItem.Match(head)
}

// firstItem returns the first byte, nulls aside, in the array that comes next; or 0.
func (s *scanner) firstItem() byte {
	head, _ := s.r.Peek(1024)
	rest, isArray := bytes.CutPrefix(head, []byte("["))
	if rest = bytes.TrimLeft(rest, " \t\r\n,nul"); !isArray || len(rest) == 0 {
		return 0
	}
	return rest[0]
}

// scalar reads a string or a number as an id.
func (s *scanner) scalar() (string, error) {
	if c, _ := s.next(); c == '"' {
		return s.string()
	}
	_, err := s.literal()
	if string(s.token) == "null" {
		err = Bad(errors.New("its id is null"))
	}
	id, _ := text.Whole(string(s.token))
	return id, err
}
