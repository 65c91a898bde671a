package datasets

import (
	"encoding/json"
	"slices"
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
		dst = appendJSON(append(dst, ','), ID{Text: freeName(a.Name, taken), Given: true})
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
func cellText(value json.RawMessage) ID {
	cell := ID{Text: string(value), Given: true}
	if len(value) > 0 && value[0] == '"' {
		_ = json.Unmarshal(value, &cell.Text)
	}
	return cell
}

// appendCells appends a cell for each of the named attributes, each after a delimiter.
func appendCells(dst []byte, object json.RawMessage, names []string, delimiter byte) []byte {
	for _, value := range attributeValues(object, names) {
		dst = append(dst, delimiter)
		switch {
		case value == nil:
		case value[0] == '"' && isInteger(cellText(value).Text):
			dst = append(dst, value...) // whose quotes keep it text
		case value[0] == '"' || value[0] == '[' || value[0] == '{':
			dst = appendCSV(dst, cellText(value))
		default:
			dst = append(dst, value...)
		}
	}
	return dst
}

func isInteger(text string) bool {
	_, is := canonicalInteger(text)
	return is
}

// appendHeadings is appendCells for the names themselves.
func appendHeadings(dst []byte, names, taken []string, delimiter byte) []byte {
	for _, name := range names {
		dst = appendCSV(append(dst, delimiter), ID{Text: freeName(name, taken), Given: true})
	}
	return dst
}
