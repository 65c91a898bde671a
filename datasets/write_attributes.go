package datasets

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// AttributeObject returns the JSON object of a row's attributes, or nil if it has none.
func AttributeObject(attributes []Attribute) json.RawMessage {
	if len(attributes) == 0 {
		return nil
	}
	object := appendMembers(nil, attributes, nil)
	object[0] = '{'
	return append(object, '}')
}

// appendMembers appends attributes to a JSON object that has other members, whose names are taken.
func appendMembers(dst []byte, attributes []Attribute, taken []string) []byte {
	for _, a := range attributes {
		dst = text.AppendJSON(append(dst, ','), freeName(a.Name, taken))
		dst = append(append(dst, ':'), a.Value...)
	}
	return dst
}

// freeName keeps an attribute from passing for one of an output's own columns.
func freeName(name string, taken []string) string {
	if slices.Contains(taken, name) {
		return "attributes." + name
	}
	return name
}

// attributeValues returns the value of each of the named attributes, or nil for one that is missing or null.
func attributeValues(object json.RawMessage, names []string) []json.RawMessage {
	if len(names) == 0 {
		return nil
	}
	values := make([]json.RawMessage, len(names))
	for _, a := range pickAttributes(object, names) {
		if string(a.Value) != "null" {
			values[slices.Index(names, a.Name)] = a.Value
		}
	}
	return values
}

// cellText returns the text of a string, and the JSON of any other value.
func cellText(value json.RawMessage) string {
	cell := string(value)
	if strings.HasPrefix(cell, `"`) {
		_ = json.Unmarshal(value, &cell)
	}
	return cell
}
