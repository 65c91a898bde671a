package datasets

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
	"github.com/bahash/bahash/internal/printable"
)

// collection hands out the inputs that a list of paths names, one after another.
type collection struct {
	files    []source.File
	stream   io.Reader // read in place of the path "-", or of the only file
	direct   bool      // the only file is the stream
	format   string
	encoding string
	opened   int
	held     *source.Input // opened, but put back
}

func newCollection(paths []string, wanted func(string) bool) (c *collection, skipped []string, err error) {
	if len(paths) == 0 {
		return nil, nil, errors.New("no input file is named")
	}
	files, skipped, err := source.Expand(paths, wanted)
	return &collection{files: files, stream: os.Stdin}, skipped, err
}

func streamCollection(name string, r io.Reader) *collection {
	return &collection{files: []source.File{{Path: name, Size: -1}}, stream: r, direct: true}
}

// leaveOut drops a file that was only found in a folder, unless it is the only one.
func (c *collection) leaveOut(path string) {
	unwanted, err := os.Stat(path)
	if err != nil || len(c.files) == 1 {
		return
	}
	if i := slices.IndexFunc(c.files, func(f source.File) bool {
		info, err := os.Stat(f.Path)
		return f.Folder != "" && err == nil && os.SameFile(info, unwanted)
	}); i >= 0 {
		c.files = slices.Delete(c.files, i, i+1)
	}
}

// next opens the next input, or returns io.EOF.
func (c *collection) next() (in *source.Input, err error) {
	if c.opened == len(c.files) {
		return nil, io.EOF
	}
	encoding, err := text.Encoding(c.encoding)
	if err != nil {
		return nil, err
	}
	name := c.files[c.opened].Path
	c.opened++
	switch {
	case c.held != nil:
		in, c.held = c.held, nil
	case c.direct:
		in, err = source.New(name, c.stream, c.format)
	case name == source.Stdin:
		name = "standard input"
		in, err = source.New(name, c.stream, c.format)
	default:
		in, err = source.Open(name, c.format)
	}
	if err != nil {
		return nil, inFile(name, err)
	}
	in.Encoding = encoding
	return in, nil
}

// configure applies the options that concern every file alike.
func (c *collection) configure(opts Options) {
	c.format, c.encoding = opts.format(), opts.Encoding
	if opts.Stdin != nil && !c.direct {
		c.stream = opts.Stdin
	}
}

// current returns the file that next last opened.
func (c *collection) current() source.File { return c.files[c.opened-1] }

// putBack undoes next.
func (c *collection) putBack(in *source.Input) {
	c.held = in
	c.opened--
}

// size returns the stored bytes of all the files, or -1 if that is unknown.
func (c *collection) size() (total int64) {
	for _, f := range c.files {
		if f.Size < 0 {
			return -1
		}
		total += f.Size
	}
	return total
}

// fileError puts a file's name before a cause, on one line whatever either holds.
type fileError struct {
	name string
	err  error
}

func (e fileError) Error() string { return printable.Line(e.name + ": " + e.err.Error()) }
func (e fileError) Unwrap() error { return e.err }

func inFile(name string, err error) error {
	if err == nil {
		return nil
	}
	return fileError{name, err}
}

// inRow places an error at a row and, unless it is 0, a line.
func inRow(name string, row, line int64, err error) error {
	if line > 0 {
		return inFile(name, fmt.Errorf("row %d (line %d): %w", row, line, err))
	}
	return inFile(name, fmt.Errorf("row %d: %w", row, err))
}
