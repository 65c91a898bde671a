package filter

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// The limits on an expression. Long lists of values go in parameters.
const (
	maxLength = 8192 // bytes
	maxDepth  = 32   // of alternating and, or and not
)

// rowName is what stands before a name that is no identifier, as in $row["first name"].
const rowName = "$row"

// Parse returns the filter of an expression, in which $name stands for a parameter.
// It checks names and types against the schema, unless that is nil, and those within objects against the terms of some indexes.
func Parse(expression string, parameters map[string]json.RawMessage, schema Schema, indexes []Index) (*Filter, error) {
	if len(expression) > maxLength {
		return nil, fmt.Errorf("the filter has %d bytes, and the limit is %d: pass long lists as parameters", len(expression), maxLength)
	}
	tree, err := parser.Parse(expression)
	if at, ok := errors.AsType[*file.Error](err); ok {
		return nil, fmt.Errorf(`the filter cannot be read at character %d: %s; it should be like: lang == "en" and not (year < 2020)`, at.From+1, at.Message)
	}
	if err != nil {
		return nil, fmt.Errorf("the filter cannot be read: %w", err)
	}
	return translator{parameters, schema, indexes}.condition(tree.Node, "", 0)
}

// A translator turns the parser's tree into a filter.
type translator struct {
	parameters map[string]json.RawMessage
	schema     Schema
	indexes    []Index
}

var synonyms = map[string]string{"&&": "and", "||": "or", "!": "not"}

func word(operator string) string {
	if plain, ok := synonyms[operator]; ok {
		return plain
	}
	return operator
}

// condition translates a node that is true or false, below the given operator.
func (t translator) condition(node ast.Node, above string, depth int) (*Filter, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("the filter is nested more than %d deep", maxDepth)
	}
	switch n := node.(type) {
	case *ast.BoolNode:
		return &Filter{negated: n.Value}, nil
	case *ast.UnaryNode:
		if word(n.Operator) == "not" {
			inner, err := t.condition(n.Node, "not", depth+1)
			if err != nil {
				return nil, err
			}
			return not(inner), nil
		}
	case *ast.BinaryNode:
		operator := word(n.Operator)
		if operator != "and" && operator != "or" {
			return t.comparison(n)
		}
		if operator != above {
			depth++
		}
		return t.junction(n, operator, depth)
	}
	if name, ok := nameOf(node); ok {
		return t.checked(name, "==", json.RawMessage("true"))
	}
	return nil, fmt.Errorf("the filter's %s is no comparison", node)
}

func (t translator) junction(n *ast.BinaryNode, operator string, depth int) (*Filter, error) {
	left, err := t.condition(n.Left, operator, depth)
	if err != nil {
		return nil, err
	}
	right, err := t.condition(n.Right, operator, depth)
	if err != nil {
		return nil, err
	}
	if operator == "and" {
		return and(left, right), nil
	}
	return or(left, right), nil
}

// mirrored has, for each operator, the one that says the same with the sides swapped.
var mirrored = map[string]string{"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<=", "in": "has"}

func (t translator) comparison(n *ast.BinaryNode) (*Filter, error) {
	operator, other := n.Operator, n.Right
	if mirrored[operator] == "" {
		return nil, fmt.Errorf("the filter has the operator %s, but knows only ==, !=, <, <=, >, >=, in, and, or and not", operator)
	}
	name, ok := nameOf(n.Left)
	if !ok {
		operator, other = mirrored[operator], n.Left
		name, ok = nameOf(n.Right)
	}
	if !ok {
		return nil, fmt.Errorf("the filter's %s must have an attribute on one side; put what follows not in parentheses", n)
	}
	value, err := t.value(other)
	if err != nil {
		return nil, err
	}
	return t.checked(name, operator, value)
}

// nameOf returns the attribute that a node names. Names within objects are joined by dots.
func nameOf(node ast.Node) (name string, ok bool) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value, !strings.HasPrefix(n.Value, "$") && n.Value != "null"
	case *ast.MemberNode:
		property, ok := n.Property.(*ast.StringNode)
		if !ok {
			return "", false
		}
		if root, ok := n.Node.(*ast.IdentifierNode); ok && root.Value == rowName {
			return property.Value, true
		}
		outer, ok := nameOf(n.Node)
		return outer + "." + property.Value, ok
	}
	return "", false
}

// value returns the JSON of a literal or a parameter.
func (t translator) value(node ast.Node) (json.RawMessage, error) {
	switch n := node.(type) {
	case *ast.NilNode:
		return json.RawMessage("null"), nil
	case *ast.BoolNode:
		return json.Marshal(n.Value)
	case *ast.StringNode:
		return json.Marshal(n.Value)
	case *ast.IntegerNode:
		return json.Marshal(n.Value)
	case *ast.FloatNode:
		return json.Marshal(n.Value)
	case *ast.UnaryNode:
		size, err := t.value(n.Node)
		if n.Operator == "-" && err == nil && '0' <= size[0] && size[0] <= '9' {
			return append(json.RawMessage("-"), size...), nil
		}
	case *ast.ArrayNode:
		elements := []json.RawMessage{}
		for _, element := range n.Nodes {
			value, err := t.value(element)
			if err != nil {
				return nil, err
			}
			elements = append(elements, value)
		}
		return json.Marshal(elements)
	case *ast.IdentifierNode:
		return t.parameter(n.Value)
	}
	return nil, fmt.Errorf("the filter's %s is no value", node)
}

func (t translator) parameter(identifier string) (json.RawMessage, error) {
	if identifier == "null" {
		return json.RawMessage("null"), nil
	}
	name, ok := strings.CutPrefix(identifier, "$")
	if !ok {
		return nil, fmt.Errorf("the filter compares with %s, which is no value: text needs quotes, as in %[1]q", identifier)
	}
	value, ok := t.parameters[name]
	if !ok {
		return nil, fmt.Errorf("the filter's parameter %s was not given", identifier)
	}
	compact, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("the filter's parameter %s is not text, a finite number, a boolean or a list of those", identifier)
	}
	return compact, nil
}

// compare returns the filter for an attribute, an operator and a value. "has" asks for an element of a list.
func (t translator) compare(name, operator string, value json.RawMessage) (*Filter, error) {
	k, present := kindOf(value)
	switch {
	case operator == "!=":
		equal, err := t.compare(name, "==", value)
		if err != nil {
			return nil, err
		}
		return not(equal), nil
	case operator == "in" && k == list:
		return t.among(name, value)
	case operator == "in":
		return nil, fmt.Errorf("the filter's in needs a list, not %s; to look in a list of the row, write %[1]s in %s", value, name)
	case operator == "==" && !present:
		return &Filter{ranges: []Range{termsOf(name)}, negated: true}, nil
	case !present || k == list || k == object:
		return nil, fmt.Errorf("the filter cannot compare %s with %s", name, value)
	case operator == "has":
		k, operator = k.inList(), "=="
	}
	if err := t.checkKind(name, k, value); err != nil {
		return nil, err
	}
	sorted := sortable(value)
	if operator != "==" && len(sorted) > sortedBytes {
		return nil, fmt.Errorf("the filter can order text only by its first %d bytes", sortedBytes)
	}
	first, at, end := term(name, k, ""), term(name, k, sorted), term(name, k+1, "")
	after := at + "\x00"
	ranges := map[string]Range{"==": {at, after}, "<": {first, at}, "<=": {first, after}, ">": {after, end}, ">=": {at, end}}
	return &Filter{ranges: []Range{ranges[operator]}}, nil
}

func (t translator) among(name string, values json.RawMessage) (*Filter, error) {
	var elements []json.RawMessage
	if err := json.Unmarshal(values, &elements); err != nil {
		return nil, err
	}
	all := new(Filter)
	for _, element := range elements {
		equal, err := t.compare(name, "==", element)
		if err != nil {
			return nil, err
		}
		if equal.negated {
			all.parts = append(all.parts, equal)
		} else {
			all.ranges = append(all.ranges, equal.ranges...)
		}
	}
	slices.SortFunc(all.ranges, func(a, b Range) int { return strings.Compare(a.Lo, b.Lo) })
	all.ranges = slices.Compact(all.ranges)
	return all, nil
}

func termsOf(name string) Range { return Range{name + "\x00", name + "\x01"} }

// checked is compare for a name that must be known. The schema has none within objects, which may have countless keys.
func (t translator) checked(name, operator string, value json.RawMessage) (*Filter, error) {
	if _, known := t.schema[name]; known || t.schema == nil {
		return t.compare(name, operator, value)
	}
	found := Schema{}
	for k := range kindNames {
		ofKind := Range{term(name, k, ""), term(name, k+1, "")}
		if slices.ContainsFunc(t.indexes, func(index Index) bool { return index.HasTerm(ofKind) }) {
			found.add(name, k)
		}
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("the filter names %q, which no row has; %s", name, t.schema.Listing())
	}
	t.schema = t.schema.With(found)
	return t.compare(name, operator, value)
}

func (t translator) checkKind(name string, k kind, value json.RawMessage) error {
	kinds := t.schema[name]
	onlyEmptyLists := kinds == string(list) && k < 'a'
	if kinds == "" || onlyEmptyLists || t.schema.has(name, k) {
		return nil
	}
	const longest = 40
	return fmt.Errorf("the filter takes %q for %s, by comparing it with %.*s, but it is %s; %s",
		name, kindNames[k], longest, value, t.schema.Describe(name), t.schema.Listing())
}

// Listing names the attributes in an error.
func (s Schema) Listing() string {
	const most = 40
	var described []string
	for _, name := range slices.Sorted(maps.Keys(s)) {
		described = append(described, fmt.Sprintf("%s (%s)", strconv.Quote(name), s.Describe(name)))
	}
	if len(described) == 0 {
		return "the index has no attributes"
	}
	if len(described) > most {
		described = append(described[:most], fmt.Sprintf("and %d more", len(described)-most))
	}
	return "the attributes are " + strings.Join(described, ", ")
}
