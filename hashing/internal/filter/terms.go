// Package filter turns expressions about rows' attributes into sets of rows.
//
// A row's attributes are a JSON object, and each value in it gives a term: the name, a zero
// byte, a byte for the kind of value, and the value in a form that sorts as the values do.
// So every comparison asks for a range of terms, which a segment looks up in its sorted ones.
package filter

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The limits on attributes.
const (
	MaxBytes = 16 << 20 // of one row's
	MaxNames = 4096     // in an index, not counting those within objects

	// A longer text has a hash in place of its rest, so it can be tested only for equality.
	sortedBytes = 64
	// Objects within so many objects are kept, but give no terms.
	deepestObject = 8
)

// A kind is that of a term. A list gives a term for itself, and one for each element that is no list or object.
type kind byte

const (
	text    kind = 's'
	number  kind = 'n'
	boolean kind = 'b'
	list    kind = 'l'
	object  kind = 'o'
)

// inList returns the kind of such an element.
func (k kind) inList() kind { return k - 'a' + 'A' }

var kindNames = map[kind]string{
	text: "text", number: "number", boolean: "boolean", list: "list", object: "object",
	text.inList(): "list of text", number.inList(): "list of numbers", boolean.inList(): "list of booleans",
}

// A Schema has, for each name that a row has had, the kinds of its terms in ascending order.
type Schema map[string]string

// Describe returns the kinds of an attribute in words.
func (s Schema) Describe(name string) string {
	var words []string
	typedList := strings.ToLower(s[name]) != s[name]
	for _, k := range []byte(s[name]) {
		if kind(k) != list || !typedList {
			words = append(words, kindNames[kind(k)])
		}
	}
	if words == nil {
		return "null"
	}
	return strings.Join(words, " or ")
}

func (s Schema) has(name string, k kind) bool { return strings.IndexByte(s[name], byte(k)) >= 0 }

func (s Schema) add(name string, k kind) {
	if !s.has(name, k) {
		s[name] = string(slices.Sorted(slices.Values(append([]byte(s[name]), byte(k)))))
	}
}

// With returns a schema that has the names and kinds of both. It changes neither.
func (s Schema) With(more Schema) Schema {
	if len(more) == 0 {
		return s
	}
	both := Schema{}
	maps.Copy(both, s)
	for name, kinds := range more {
		both[name] += ""
		for _, k := range []byte(kinds) {
			both.add(name, kind(k))
		}
	}
	return both
}

// Admit checks a row's attributes, and adds their names to the schema. It returns them without spare spaces.
func (s Schema) Admit(attributes []byte) ([]byte, error) {
	if len(attributes) == 0 {
		return nil, nil
	}
	if len(attributes) > MaxBytes {
		return nil, fmt.Errorf("its attributes take %d bytes, and the limit is %d", len(attributes), MaxBytes)
	}
	if !utf8.Valid(attributes) {
		return nil, errors.New("its attributes are not UTF-8")
	}
	var compact bytes.Buffer
	if err := json.Compact(&compact, attributes); err != nil {
		return nil, fmt.Errorf("its attributes are not JSON: %w", err)
	}
	var values map[string]json.RawMessage
	if json.Unmarshal(compact.Bytes(), &values) != nil {
		return nil, errors.New(`its attributes must be a JSON object, such as {"year": 2024}`)
	}
	for name, value := range values {
		if strings.Contains(name, "\x00") {
			return nil, fmt.Errorf("the name of its attribute %q has a zero byte", name)
		}
		s[name] += ""
		eachValue(value, func(k kind, _ json.RawMessage) { s.add(name, k) })
	}
	return compact.Bytes(), nil
}

// Terms calls visit with each term of a row's attributes.
func Terms(attributes []byte, visit func(term string)) { termsWithin("", attributes, 0, visit) }

func termsWithin(prefix string, attributes []byte, depth int, visit func(term string)) {
	var values map[string]json.RawMessage
	if len(attributes) == 0 || depth > deepestObject || json.Unmarshal(attributes, &values) != nil {
		return
	}
	for name, value := range values {
		eachValue(value, func(k kind, value json.RawMessage) {
			visit(term(prefix+name, k, sortable(value)))
			if k == object {
				termsWithin(prefix+name+".", value, depth+1, visit)
			}
		})
	}
}

// eachValue calls visit with a value unless that is null, and with its elements that give terms.
func eachValue(value json.RawMessage, visit func(kind, json.RawMessage)) {
	k, present := kindOf(value)
	if !present {
		return
	}
	visit(k, value)
	var elements []json.RawMessage
	if k != list || json.Unmarshal(value, &elements) != nil {
		return
	}
	for _, element := range elements {
		if k, present := kindOf(element); present && k != list && k != object {
			visit(k.inList(), element)
		}
	}
}

func kindOf(value json.RawMessage) (_ kind, present bool) {
	switch value[0] {
	case 'n':
		return 0, false
	case '"':
		return text, true
	case 't', 'f':
		return boolean, true
	case '[':
		return list, true
	case '{':
		return object, true
	}
	return number, true
}

func term(name string, k kind, value string) string { return name + "\x00" + string(rune(k)) + value }

// sortable returns the part of a term that stands for a value.
func sortable(value json.RawMessage) string {
	switch k, _ := kindOf(value); k {
	case boolean:
		return string(value[:1])
	case number:
		return sortableNumber(string(value))
	case text:
		var content string
		_ = json.Unmarshal(value, &content) // which is valid
		if len(content) <= sortedBytes {
			return content
		}
		hash := sha256.Sum256([]byte(content))
		return content[:sortedBytes] + string(hash[:16])
	}
	return ""
}

// sortableNumber gives the nearest float64, and then what an integer has beyond that.
func sortableNumber(digits string) string {
	nearest, _ := strconv.ParseFloat(digits, 64) // infinite if it is out of range
	var rest int16
	// These differences are small, so they come out right in 16 bits.
	if whole, err := strconv.ParseUint(strings.TrimPrefix(digits, "-"), 10, 64); err == nil {
		rest = int16(whole) - int16(uint16(math.Mod(math.Abs(nearest), 1<<16)))
	}
	bits := math.Float64bits(math.Abs(nearest)) | 1<<63
	if nearest < 0 {
		bits, rest = ^bits, -rest
	}
	return string(binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint64(nil, bits), uint16(rest)^1<<15))
}
