package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/internal/atomicfile"
	"github.com/bahash/bahash/internal/printable"
)

// A target is where a command's rows go: a file, or standard output in some format.
type target struct {
	path   string
	format string
}

func (t target) String() string {
	if t.path == stdio {
		return "standard output"
	}
	return t.path
}

// stdout returns standard output for rows in the target's format.
func (t target) stdout() io.Writer {
	switch t.format {
	case "csv", "tsv":
		return stdout(printable.CSV)
	case "jsonl":
		return stdout(printable.JSON)
	}
	return stdout(printable.Plain)
}

// An outputKind is the formats that one kind of rows can be written in.
type outputKind struct {
	ofPath   func(path string) (string, error)
	text     []string // the first is the default for standard output
	binary   []string
	optional bool // without -o, rows go to standard output
}

func (k outputKind) formats() []string { return slices.Concat(k.text, k.binary) }

func (k outputKind) formatFlag() cli.Flag {
	when := " (-o -)"
	if k.optional {
		when = ""
	}
	return &cli.StringFlag{Name: "format", Value: k.text[0],
		Usage: "the format of standard output" + when + ": `" + strings.Join(k.formats(), "|") + "`"}
}

// target returns the output that -o and --format name, having checked that it
// can be written and is none of the inputs.
func (c *call) target(kind outputKind, inputs ...string) (target, error) {
	path, format := c.String("output"), c.String("format")
	if c.IsSet("ids") {
		inputs = append(slices.Clip(inputs), c.String("ids"))
	}
	if _, err := kind.ofPath(path); err != nil && isStdout(path) {
		path = stdio
	}
	if path == "" || path == stdio {
		switch {
		case !slices.Contains(kind.formats(), format):
			return target{}, c.wrong("--format must be one of %s, not %q", strings.Join(kind.formats(), ", "), format)
		case slices.Contains(kind.binary, format) && isTerminal(os.Stdout):
			return target{}, c.wrong("--format %s is not for a terminal: redirect standard output, or use -o", format)
		}
		if isTerminal(os.Stdout) {
			c.terminal = false // a bar would be drawn over the rows
		}
		return target{path: stdio, format: format}, c.checkInputs(inputs...)
	}
	if err := atomicfile.Check(path, inputs...); err != nil {
		return target{}, err
	}
	implied, err := kind.ofPath(path)
	switch {
	case err != nil:
		return target{}, c.wrong("%v", err)
	case c.IsSet("format") && format != implied && (format != "table" || implied != "txt"):
		return target{}, c.wrong("--format is for standard output; the extension of %s picks its format", path)
	}
	for _, input := range inputs {
		// Only a folder of codes is searched for .bhc files, and no command reads codes to write them.
		if implied != "bhc" && liesBelow(input, path) {
			return target{}, c.wrong("%s: the output lies in the input folder %s, and would be read as input next time; put it elsewhere", path, input)
		}
	}
	return target{path: path, format: implied}, c.checkInputs(inputs...)
}

// isStdout reports whether path is another name for standard output, such as /dev/stdout.
func isStdout(path string) bool {
	named, errNamed := os.Stat(path)
	actual, errActual := os.Stdout.Stat()
	return errNamed == nil && errActual == nil && os.SameFile(named, actual) && atomicfile.IsStream(path)
}

// liesBelow reports whether path lies below the folder, and not under a hidden name.
func liesBelow(folder, path string) bool {
	info, err := os.Stat(folder)
	path = atomicfile.Absolute(path)
	for err == nil && path != filepath.Dir(path) && !strings.HasPrefix(filepath.Base(path), ".") {
		path = filepath.Dir(path)
		if parent, err := os.Stat(path); err == nil && os.SameFile(info, parent) {
			return true
		}
	}
	return false
}

// checkOutput is target for a flag that names a file of a single format. The
// name must end in one of the extensions, if there are any.
func (c *call) checkOutput(flag string, extensions []string, inputs ...string) error {
	path := c.String(flag)
	if path == stdio {
		return c.wrong("--%s must name a file, not standard output", flag)
	}
	if err := atomicfile.Check(path, inputs...); err != nil {
		return err
	}
	if len(extensions) > 0 && !slices.Contains(extensions, strings.ToLower(filepath.Ext(path))) {
		return c.wrong("%s: the name must end in %s", path, strings.Join(extensions, " or "))
	}
	return c.checkInputs(inputs...)
}

// commit completes an output, unless the work was interrupted: a producer that
// the same Ctrl-C killed leaves an input that looks whole, and is not.
func commit(ctx context.Context, output interface{ Close() error }) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return output.Close()
}
