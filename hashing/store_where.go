package hashing

import (
	"encoding/json"
	"fmt"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/filter"
)

// Attributes is what a row carries beside its vector: the text of a JSON object, such as
// json.Marshal makes of a struct, or nothing. It comes back as it went in, but for spare spaces.
type Attributes string

// A Condition picks rows by their attributes. The zero value is no condition.
type Condition struct {
	expression string
	parameters []Parameter
	set        bool
}

// Where returns the condition of an expression such as
//
//	section in ["games", "fonts"] and not (size < $least)
//
// Pass values that come from outside as parameters, and never put them into the text.
// docs/index.md describes the language. A fault in it is reported where the condition is used.
func Where(expression string, parameters ...Parameter) Condition {
	return Condition{expression, parameters, true}
}

// A Parameter is the value for a $name in an expression.
type Parameter struct {
	name  string
	value json.RawMessage // nil if JSON has no such value
}

// ParameterValue is the types that a Parameter can have. A json.RawMessage is taken for its value.
type ParameterValue interface {
	~string | ~bool | ~int | ~int64 | ~float64 | ~[]string | ~[]int | ~[]int64 | ~[]float64 | json.RawMessage
}

// Param returns the parameter for $name.
func Param[T ParameterValue](name string, value T) Parameter {
	text, _ := json.Marshal(value)
	if _, raw := any(value).(json.RawMessage); string(text) == "null" && !raw {
		text = []byte("[]") // a nil slice
	}
	return Parameter{name, text}
}

// parse returns nil for no condition. The names must be those of the indexes, unless these have never had a row.
func (c Condition) parse(indexes ...*engine.Snapshot) (*filter.Filter, error) {
	if !c.set {
		return nil, nil
	}
	values := make(map[string]json.RawMessage, len(c.parameters))
	for _, p := range c.parameters {
		if p.value == nil {
			return nil, fmt.Errorf("the filter's parameter $%s is not finite, or is not JSON", p.name)
		}
		values[p.name] = p.value
	}
	var schema filter.Schema
	var parts []filter.Index
	for _, index := range indexes {
		if index.NextRow == 0 {
			continue
		}
		for _, part := range index.Parts {
			parts = append(parts, part.Rows)
		}
		if schema == nil && len(index.Schema) > 0 {
			schema = index.Schema
		} else {
			schema = filter.Schema{}.With(schema).With(index.Schema)
		}
	}
	return filter.Parse(c.expression, values, schema, parts)
}
