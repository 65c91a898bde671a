package manual

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"regexp"
	"slices"
	"strings"
)

const module = "github.com/bahash/bahash"

// importable has the packages that a page may use without an import, each with one of its names.
// All are imported, since a page may also give a variable such a name.
var importable = map[string]string{
	"context": "Background", "errors": "New", "fmt": "Sprint", "log": "Print", "math": "Abs",
	"os": "Exit", "slices": "Sort[[]int]", "strings": "Cut", "time": "Now",
	"gonum.org/v1/gonum/mat": "NewDense",
	module + "/datasets":     "CreateVectors",
	module + "/hashing":      "Train", module + "/hashing/eval": "Evaluate", module + "/hashing/index": "Duplicates",
	module + "/proxbqp": "New", module + "/proxbqp/admm": "Minimize", module + "/proxbqp/prox": "Box",
}

// A block is the Go between two fences.
type block struct {
	page string
	line int // of its first line in the page
	code string
}

var fenced = regexp.MustCompile("(?ms)^ *```go\n(.*?)^ *```")

func blocksOf(page, text string) (blocks []block) {
	for _, at := range fenced.FindAllStringSubmatchIndex(text, -1) {
		blocks = append(blocks, block{page, 1 + strings.Count(text[:at[2]], "\n"), text[at[2]:at[3]]})
	}
	return blocks
}

// placed makes the compiler and the log name the page's lines.
func (b block) placed(code string) string {
	return fmt.Sprintf("//line %s:%d\n%s", b.page, b.line, code)
}

func parse(source string) (*ast.File, error) {
	return parser.ParseFile(token.NewFileSet(), "", source, parser.SkipObjectResolution)
}

func parses(source string) bool {
	_, err := parse(source)
	return err == nil
}

func (b block) isProgram() bool { return parses(b.code) }

// pageSource returns a file in which the function page runs the blocks.
func pageSource(blocks []block) string {
	var imports, declarations, body strings.Builder
	for _, path := range slices.Sorted(maps.Keys(importable)) {
		fmt.Fprintf(&imports, "import %q\n", path)
		fmt.Fprintf(&declarations, "var _ = %s.%s\n", path[strings.LastIndex(path, "/")+1:], importable[path])
	}
	depth := 0
	for _, b := range blocks {
		statements, err := checked(b.code)
		switch {
		case err != nil && parses("package p\n"+b.code):
			declarations.WriteString(b.placed(b.code))
		case err != nil && parses("package p\ntype _ interface {\n"+b.code+"}"):
			declarations.WriteString("type _ interface {\n" + b.placed(b.code) + "}\n")
		default: // if they do not parse, the compiler says why
			body.WriteString("{\n" + b.placed(statements))
			depth++
		}
	}
	return fmt.Sprintf("package main\n%s%sfunc page() error {\n%s%s\nreturn nil\n}\n", &imports, &declarations, &body, strings.Repeat("}", depth))
}

// checked adds what the pages leave out: a use of each new variable, and a check of each error.
// Every statement stays on its line.
func checked(code string) (string, error) {
	const head = "package p\nfunc _() {\n"
	file, err := parse(head + code + "}")
	if err != nil {
		return code, err
	}
	for _, statement := range slices.Backward(file.Decls[0].(*ast.FuncDecl).Body.List) {
		assignment, ok := statement.(*ast.AssignStmt)
		if !ok {
			continue
		}
		end := int(statement.End()-file.FileStart) - len(head)
		code = code[:end] + usesOf(assignment) + code[end:]
	}
	return code, nil
}

func usesOf(assignment *ast.AssignStmt) (uses string) {
	for _, target := range assignment.Lhs {
		switch name, ok := target.(*ast.Ident); {
		case !ok || name.Name == "_":
		case name.Name == "err":
			uses += "; check(err)"
		default:
			uses += "; _ = " + name.Name
		}
	}
	return uses
}
