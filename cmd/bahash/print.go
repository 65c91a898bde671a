package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/internal/printable"
)

func jsonFlag() cli.Flag { return switchFlag("json", "print JSON") }

func printJSON[T any](value T) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return printIn(printable.JSON, string(text)+"\n")
}

// printText writes a result, and reports a full disk or a closed pipe.
func printText(text string) error { return printIn(printable.Plain, text) }

func printIn(syntax printable.Syntax, text string) error {
	_, err := io.WriteString(stdout(syntax), text)
	return err
}

// stdout returns standard output for text. A file or a pipe gets ids and names as
// they are. A terminal would obey their control characters, so it gets those spelled out.
func stdout(syntax printable.Syntax) io.Writer {
	if isTerminal(os.Stdout) {
		return printable.NewWriter(os.Stdout, syntax)
	}
	return os.Stdout
}

// A table is rows of cells, printed in aligned columns.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

// addSome adds a name and its value, unless that is empty.
func (t *table) addSome(name, value string) {
	if value != "" {
		t.add(name, value)
	}
}

func (t table) String() string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range t {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable.Line(cell)
		}
		_, _ = fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush() // a strings.Builder cannot fail
	return text.String()
}
