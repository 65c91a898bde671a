package columnar

import (
	"encoding/json"

	"github.com/parquet-go/parquet-go"

	"github.com/bahash/bahash/datasets/internal/text"
)

// parquetNode is an element of the schema, with the levels at which it is present and repeats.
type parquetNode struct {
	name                   string
	definition, repetition int
	repeated               bool
	wrapper                bool // it stands for its only child
	entry                  bool // it is a map's key and value
	children               []*parquetNode
	first, end             int // its columns
}

// assembler puts a row's value together from the columns below a node, as the Dremel paper has it.
type assembler struct {
	first   int
	cursors []*parquetCursor
	rest    [][]parquet.Value // of the row, in each column
}

func (f *parquetFile) values(node *parquetNode) Values {
	a := &assembler{first: node.first, rest: make([][]parquet.Value, node.end-node.first)}
	for column := node.first; column < node.end; column++ {
		a.cursors = append(a.cursors, f.newCursor(column, 0))
	}
	return func() (_ json.RawMessage, err error) {
		defer recoverTo(&err, "Parquet")
		for i, cursor := range a.cursors {
			if a.rest[i], err = cursor.appendValues(a.rest[i][:0]); err != nil {
				return nil, err
			}
		}
		return a.appendNode(nil, node), nil
	}
}

func (a *assembler) appendNode(dst []byte, node *parquetNode) []byte {
	next := &a.rest[node.first-a.first]
	absent := (*next)[0].DefinitionLevel() < node.definition
	for column := node.first; absent && column < node.end; column++ {
		a.rest[column-a.first] = a.rest[column-a.first][1:]
	}
	switch {
	case !node.repeated && absent:
		return append(dst, "null"...)
	case !node.repeated:
		return a.appendItem(dst, node)
	}
	brackets := "[]"
	if node.entry {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	for more := !absent; more; more = len(*next) > 0 && (*next)[0].RepetitionLevel() >= node.repetition {
		dst = append(a.appendItem(dst, node), ',')
	}
	return closeWith(dst, brackets[1])
}

// appendItem appends one value of a node that is present.
func (a *assembler) appendItem(dst []byte, node *parquetNode) []byte {
	switch {
	case len(node.children) == 0:
		i := node.first - a.first
		cursor, value := a.cursors[i], &a.rest[i][0]
		a.rest[i] = a.rest[i][1:]
		return cursor.leaf.appendJSON(dst, cursor.text(value))
	case node.entry:
		dst = appendKey(dst, a.appendNode(nil, node.children[0]))
		return a.appendNode(dst, node.children[1])
	case node.wrapper:
		return a.appendNode(dst, node.children[0])
	}
	dst = append(dst, '{')
	for _, member := range node.children {
		dst = append(text.AppendJSON(dst, member.name), ':')
		dst = append(a.appendNode(dst, member), ',')
	}
	return closeWith(dst, '}')
}
