package table

import (
	"errors"
	"fmt"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
)

// object is a JSON object, flattened.
type object struct {
	fields  []field
	values  []float64
	spelled bool // members are kept
	members []member
}

// field is a member of an object. Those of inner objects have dotted names.
type field struct {
	item
	name    string
	kind    kind
	text    string
	values  []float64
	stacked []int64 // the shape of a list of lists
	flaw    error   // why it is no vector
}

// item places a field in a list that may hold a row in each item, as the data
// of an embedding API's response does. The zero value is outside any.
type item struct {
	list  string
	place int // from 1
	chunk int // from 1, if the item is a document with a list of its own, which holds the rows
}

var (
	errNullField = Bad(errors.New("it is null"))
	errNaNField  = Bad(errors.New("it is NaN"))
	errObjects   = errors.New("the array holds an object in place of a number")
)

func (o *object) reset() { o.fields, o.values, o.members = o.fields[:0], o.values[:0], o.members[:0] }

func (o *object) readMembers(s *scanner, prefix string, in item) error {
	return s.members(func(key string) error {
		if err := s.spend(len(prefix)); err != nil {
			return err
		}
		return o.readValue(s, prefix+key, in)
	})
}

func (o *object) readValue(s *scanner, name string, in item) error {
	if !o.spelled {
		return o.parseValue(s, name, in)
	}
	value, err := s.spelling(func() error { return o.parseValue(s, name, in) })
	o.members = append(o.members, member{in, name, value})
	return err
}

func (o *object) parseValue(s *scanner, name string, in item) error {
	f, start := field{item: in, name: name}, len(o.values)
	c, err := s.next()
	switch {
	case err != nil:
	case len(o.fields) > array.MaxDim:
		err = fmt.Errorf("it has more fields than the limit of %d", array.MaxDim)
	case c == '{':
		return o.readMembers(s, name+".", in)
	case c == '[' && in.place == 0 && (s.firstItem() == '{' || (s.firstItem() == '[' || s.firstItem() == '"' && s.holdsPacked()) && severalVectors.MatchString(name)):
		o.fields = append(o.fields, field{name: name, flaw: errObjects})
		in.list = name
		return s.each(']', func() error {
			in.place++
			return o.readValue(s, name, in)
		})
	case c == '[' && in.place > 0 && in.chunk == 0 && name == in.list+chunkList && s.firstItem() == '{':
		return s.each(']', func() error {
			in.chunk++
			return o.readValue(s, name, in)
		})
	case c == '[':
		f.kind = kindVector
		f.stacked, err = s.numbers(&o.values, &f.flaw)
	case c == '"':
		f.kind = kindText
		f.text, err = s.string()
	default:
		var v float64
		v, err = s.literal()
		o.values, f.text = append(o.values, v), string(s.token)
		switch f.kind = kindNumber; f.text {
		case "null":
			f.kind, f.flaw = kindOther, errNullField
		case "NaN": // how Python's json writes pandas' missing vector
			if vectorRank(name) > 1 {
				f.kind, f.text, f.flaw = kindOther, "null", errNaNField
			}
		case "true", "false":
			f.kind = kindBoolean
		}
	}
	f.values = o.values[start:]
	o.fields = append(o.fields, f)
	return err
}

func (f field) null() bool { return f.kind == kindOther && f.text == "null" }

// numeric reports whether f is a list of numbers, some of which may be null.
func (f field) numeric() bool {
	return f.kind == kindVector && len(f.values) > 0 && (f.flaw == nil || errors.Is(f.flaw, ErrBadRow))
}

func findField(row []field, name string) int {
	return slices.IndexFunc(row, func(f field) bool { return f.name == name })
}
