package datasets

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/internal/printable"
)

// A batch ends at whichever of these it reaches first.
const (
	batchBytes = 4 << 20
	batchRows  = 1 << 14
)

// ErrNoRows is the cause when an input is well formed but has no rows.
var ErrNoRows = source.ErrEmpty

// ErrNoBytes is the ErrNoRows of an input that has no bytes once it is decompressed, as a failed copy leaves it.
var ErrNoBytes = source.ErrNoBytes

// Batch is a run of consecutive rows, less those that were skipped.
type Batch struct {
	Vectors blas32.General
	IDs     *IDs
	// Attributes has each row's, if Options.Attributes asks for any.
	Attributes [][]Attribute
}

// An Attribute is a row's value in another column than those of its vector: a Name, and a Value in JSON.
type Attribute = table.Attribute

// Reader streams the vectors of one or more files as one collection. Every
// vector that it returns is finite and has the same width.
type Reader struct {
	notes
	opts      Options
	tableOpts *table.Options
	inputs    *collection
	file      *vectorFile
	err       error

	dim      int
	first    string // the file that set dim
	length   int64
	rows     int64 // read so far, counting skipped ones
	bad      badRows
	gap      int64    // rows of files that had only rows to skip
	size     int64    // stored bytes of all files, or -1
	consumed int64    // stored bytes of the finished files
	unseen   []string // attributes that are asked for by name, and that no row has had
	hasIDs   bool
	hasIndex bool // among the inputs, whose removed rows leave gaps
	listed   *IDs // those of Options.IDFile
	buffer   []float32
}

// Open reads the named files in order. A folder stands for the vector files
// below it, sorted by name with numbers by value, and "-" for standard input.
func Open(paths []string, opts Options) (*Reader, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	inputs, skipped, err := newCollection(paths, func(name string) bool {
		// Given a format, files need no extension that announces one.
		ext, _ := source.Extension(name)
		return holdsVectors(name) || opts.Format != "" && (ext == "" || ext == "bin")
	})
	if err != nil {
		return nil, err
	}
	inputs.leaveOut(opts.IDFile)
	skipped = slices.DeleteFunc(skipped, func(path string) bool { return filepath.Clean(path) == filepath.Clean(opts.IDFile) })
	if len(skipped) > 0 && opts.Note != nil {
		opts.Note(printable.Line(fmt.Sprintf("%s: skipped, as its name is not that of a vector file (%d skipped in all)", skipped[0], len(skipped))))
	}
	return newReader(inputs, opts)
}

// NewReader reads one file from r, which it does not close. The name serves for
// messages and for its extension. A format that cannot be read in order is first
// copied to a temporary file.
func NewReader(name string, r io.Reader, opts Options) (*Reader, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	if r == nil {
		return nil, inFile(name, errors.New("the reader is nil"))
	}
	return newReader(streamCollection(name, r), opts)
}

func newReader(inputs *collection, opts Options) (*Reader, error) {
	inputs.configure(opts)
	r := &Reader{opts: opts, tableOpts: opts.table(), inputs: inputs, length: -1, size: inputs.size(), notes: notes{say: opts.Note}}
	r.bad = badRows{skip: opts.SkipBadRows, zeros: opts.ZeroIsBad}
	r.unseen = slices.DeleteFunc(slices.Clone(opts.Attributes), notAName.MatchString)
	if err := r.nextFile(); err != nil {
		return nil, err
	}
	r.hasIndex = r.file.index != nil || slices.ContainsFunc(inputs.files, func(f source.File) bool { return strings.EqualFold(filepath.Ext(f.Path), ".bhi") })
	if opts.IDFile != "" {
		list := Options{IDColumn: opts.IDColumn, Encoding: opts.Encoding, Stdin: opts.Stdin, Note: opts.Note}
		if r.file.format != "csv" && r.file.format != "tsv" { // otherwise the flags for text are meant for the vectors
			list.Header, list.SkipLines, list.Delimiter = opts.Header, opts.SkipLines, opts.Delimiter
		}
		var err error
		if r.listed, err = loadIDList(opts.IDFile, list, true); err != nil {
			r.closeFile()
			return nil, err
		}
	}
	if len(inputs.files) == 1 {
		r.length = r.file.rows()
	}
	return r, nil
}

// loadFile returns what load makes of a single file, or of standard input for "-".
func loadFile[T any](path string, opts Options, load func(*source.Input) (T, error)) (none T, _ error) {
	if err := opts.Validate(); err != nil {
		return none, err
	}
	c, _, err := newCollection([]string{path}, holdsVectors)
	if err != nil {
		return none, err
	}
	if c.files[0].Path != path {
		return none, inFile(path, errors.New("it is a folder; name one file"))
	}
	c.configure(opts)
	in, err := c.next()
	if err != nil {
		return none, err
	}
	defer in.Close()
	loaded, err := load(in)
	return loaded, inFile(in.Name, err)
}

// nextFile moves on to the next file that has rows, or returns io.EOF.
func (r *Reader) nextFile() error {
	r.closeFile()
	for {
		in, err := r.inputs.next()
		if err != nil {
			return err
		}
		r.tableOpts.Note = func(remark string) { r.note(in.Name, remark) }
		f, err := openVectorFile(in, r.opts, r.tableOpts, &r.bad)
		if err == nil && f.dim == 0 && f.gap > 0 {
			f.dim = r.tableOpts.Dim
		}
		if err == nil && f.dim > 0 {
			if err = r.admit(f); err == nil {
				r.file, f.gap, r.gap = f, f.gap+r.gap, 0
				return nil
			}
		}
		in.Close()
		if err != nil {
			return err
		}
		r.gap += f.gap
		switch last := r.dim == 0 && r.inputs.opened == len(r.inputs.files); {
		case last && r.gap > 0:
			return inFile(in.Name, fmt.Errorf("%w after it %s", ErrNoRows, &r.bad))
		case last:
			return inFile(in.Name, ErrNoRows)
		}
		r.note(in.Name, "skipped, as it has no rows")
		r.consumed += r.inputs.current().Size
	}
}

// admit checks the width of a file's vectors.
func (r *Reader) admit(f *vectorFile) error {
	var err error
	want := r.dim
	switch {
	case r.opts.Dim > 0 && f.dim != r.opts.Dim:
		want = r.opts.Dim
		err = fmt.Errorf("its vectors have %d dimensions, but the model expects %d", f.dim, want)
	case r.dim > 0 && f.dim != r.dim:
		err = fmt.Errorf("its vectors have %d dimensions, but those of %s have %d", f.dim, r.first, want)
	default:
		if r.dim == 0 {
			r.dim, r.first, r.tableOpts.Dim = f.dim, f.in.Name, f.dim
			r.tableOpts.Matching = true
		}
		return nil
	}
	if f.array != nil && f.array.Len == int64(want) && !r.opts.Transpose {
		err = fmt.Errorf("%w; if they are its columns, pass --transpose", err)
	} else if f.table != nil && f.dim > want && f.dim <= want+3 {
		err = fmt.Errorf("%w; if it has id or label columns, name them with --id-column and --ignore-columns", err)
	}
	return inFile(f.in.Name, err)
}

// notes passes on remarks, but not the same one for each of a thousand shards.
type notes struct {
	say  func(string) // or nil
	said []string
}

func (n *notes) note(name, remark string) {
	if n.say != nil && !slices.Contains(n.said, remark) {
		n.said = append(n.said, remark)
		n.say(printable.Line(name + ": " + remark))
	}
}

// Dim returns the width of the vectors.
func (r *Reader) Dim() int { return r.dim }

// Len returns the number of rows if a single file's header gives it, and -1
// otherwise. In a stream it is a claim that reading has yet to confirm. It
// counts the rows that will be skipped.
func (r *Reader) Len() int64 { return r.length }

// Next returns the next rows, about 4 MB of them, or io.EOF after the last.
// The vectors are valid until the next call, and the caller may change them.
func (r *Reader) Next() (Batch, error) {
	for r.err == nil {
		rows := int64(min(max(batchBytes/4/r.dim, 1), batchRows))
		if n := r.file.rows(); n > 0 {
			rows = min(rows, n)
		}
		if size := int(rows) * r.dim; len(r.buffer) < size {
			r.buffer = make([]float32, size)
		}
		ids := &IDs{first: r.rows, gappy: r.bad.skip || r.hasIndex}
		n, err := r.file.read(r.buffer, ids)
		if err == nil {
			ids, err = r.outsideIDs(ids)
		}
		if err == nil {
			r.rows, r.hasIDs = ids.End(), r.hasIDs || ids.Given()
			r.reportProgress()
			r.noteAttributes()
			return Batch{matrix(r.buffer[:n*r.dim], r.dim), ids, r.file.attributes}, nil
		}
		if r.err = err; errors.Is(err, io.EOF) {
			if r.err = r.nextFile(); errors.Is(r.err, io.EOF) {
				r.err = r.end()
			}
		}
	}
	return Batch{}, r.err
}

// notAName matches the ways to ask for columns by their places. A table's reader checks those.
var notAName = regexp.MustCompile(`^(?:all|\d+(?:-\d*)?)$|[:,]`)

func (r *Reader) noteAttributes() {
	for _, row := range r.file.attributes {
		for _, a := range row {
			r.unseen = slices.DeleteFunc(r.unseen, func(name string) bool {
				return strings.EqualFold(name, a.Name) || strings.HasPrefix(name, a.Name+"-") // a range
			})
		}
	}
}

// end follows the last file. It returns io.EOF if all is well.
func (r *Reader) end() error {
	if err := r.tableOpts.CheckFeatures(); err != nil {
		return inFile(r.first, err)
	}
	if files := int64(len(r.inputs.files)); files > 2 && r.rows == files && !r.hasIDs && r.opts.IDColumn == "" {
		r.note(r.first, "it and the other files hold one vector each; --ids-from-names takes their names as ids")
	}
	switch {
	case r.listed != nil && r.rows != int64(r.listed.Len()):
		return inFile(r.opts.IDFile, fmt.Errorf("it has %d ids for %d vectors; if its first line is a header, name a column of it with --id-column", r.listed.Len(), r.rows))
	case len(r.unseen) > 0:
		return inFile(r.first, fmt.Errorf("no row has a value for the label or attribute %q", r.unseen[0]))
	case r.bad.count == 0:
	case r.bad.count == r.rows && !r.inputs.direct: // NewReader's file may be one shard of many
		return inFile(r.first, fmt.Errorf("%w after it %s", ErrNoRows, &r.bad))
	case r.opts.Note != nil:
		r.opts.Note(printable.Line(r.bad.String()))
	}
	return io.EOF
}

func (r *Reader) reportProgress() {
	if r.opts.Progress == nil {
		return
	}
	fraction := -1.0
	if r.length > 0 {
		fraction = float64(r.rows) / float64(r.length)
	} else if r.size > 0 {
		current := min(r.file.in.Consumed(), r.inputs.current().Size)
		fraction = float64(r.consumed+current) / float64(r.size)
	}
	r.opts.Progress(r.rows, min(fraction, 1))
}

func (r *Reader) closeFile() {
	if r.file != nil {
		r.consumed += r.inputs.current().Size
		r.file.in.Close()
		r.file = nil
	}
}

// Close releases the open file and any temporary copy of it.
func (r *Reader) Close() error {
	r.closeFile()
	r.err = fs.ErrClosed
	return nil
}

func matrix(data []float32, dim int) blas32.General {
	return blas32.General{Rows: len(data) / dim, Cols: dim, Stride: dim, Data: data}
}

func rowOf(x blas32.General, i int) []float32 { return x.Data[i*x.Stride:][:x.Cols] }

// checkMatrix reports whether x is a well-formed matrix of the given width.
func checkMatrix(x blas32.General, dim int) error {
	if x.Rows < 0 || x.Rows > 0 && (x.Cols != dim || x.Stride < dim || len(x.Data) < (x.Rows-1)*x.Stride+dim) {
		return fmt.Errorf("a %d×%d matrix with stride %d and %d values does not hold vectors of %d dimensions", x.Rows, x.Cols, x.Stride, len(x.Data), dim)
	}
	return nil
}
