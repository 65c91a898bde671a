package datasets

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/internal/atomicfile"
)

// outputKind lists the formats in which one kind of data can be written.
type outputKind struct {
	what    string
	formats []string
}

var (
	vectorOutput = outputKind{"vectors", []string{"npy", "fvecs", "fbin", "csv", "tsv", "jsonl"}}
	codeOutput   = outputKind{"codes", []string{"bhc", "npy", "parquet", "jsonl", "csv", "copy"}}
	resultOutput = outputKind{"results", []string{"txt", "csv", "tsv", "jsonl", "npy"}}

	outputAliases = map[string]string{"ndjson": "jsonl", "pq": "parquet", "pgcopy": "copy", "table": "txt"}
)

// VectorFormat returns the format that [CreateVectors] would write to path.
func VectorFormat(path string) (string, error) { return vectorOutput.ofPath(path) }

// CodeFormat returns the format that [CreateCodes] would write to path.
func CodeFormat(path string) (string, error) { return codeOutput.ofPath(path) }

// ResultFormat returns the format that [CreateResults] would write to path.
func ResultFormat(path string) (string, error) { return resultOutput.ofPath(path) }

func (k outputKind) ofPath(path string) (string, error) {
	ext, _ := source.Extension(path)
	format, err := k.named(ext)
	if err != nil {
		return "", inFile(path, fmt.Errorf("the extension picks the format, and for %s it must be one of .%s", k.what, strings.Join(k.formats, ", .")))
	}
	return format, nil
}

func (k outputKind) named(name string) (string, error) {
	format := cmp.Or(outputAliases[name], name)
	if !slices.Contains(k.formats, format) {
		return "", fmt.Errorf("%s cannot be written as %q; the formats are %s", k.what, name, strings.Join(k.formats, ", "))
	}
	return format, nil
}

// create starts an atomic output in the format, and with the compression, that path names.
// Like wrap, it leaves an error in the output, for begin to report.
func (k outputKind) create(path string) *output {
	o := new(output)
	if o.format, o.err = k.ofPath(path); o.err != nil {
		return o
	}
	if o.file, o.err = atomicfile.Create(path); o.err != nil {
		return o
	}
	switch _, compression := source.Extension(path); compression {
	case "gzip":
		o.compressor = gzip.NewWriter(o.file)
	case "zstd":
		o.compressor, o.err = zstd.NewWriter(o.file, zstd.WithEncoderConcurrency(1))
	}
	o.Writer = o.buffer(cmp.Or[io.Writer](o.compressor, o.file))
	return o
}

func (k outputKind) wrap(w io.Writer, name string) *output {
	o := new(output)
	o.Writer = o.buffer(w)
	o.format, o.err = k.named(name)
	if w == nil {
		o.err = cmp.Or(o.err, errors.New("the writer is nil"))
	}
	return o
}

// begin runs a writer's first step, and discards its output if that fails.
func begin[W VectorWriter | CodeWriter | ResultWriter | GroupWriter](w *W, out *output, first func() error) (*W, error) {
	if err := out.do(first); err != nil {
		out.abort()
		return nil, err
	}
	return w, nil
}

// writer is what all writers have.
type writer struct{ out *output }

// Close completes the output and gives it its name. It does not close a writer that the caller supplied.
func (w writer) Close() error {
	defer w.out.abort()
	return w.out.do(w.out.commit)
}

// Abort discards the output. It does nothing after Close, so it can be deferred.
func (w writer) Abort() { w.out.abort() }

// output is the destination of a writer. Its buffer keeps the first error of a
// write, so that formats need check only the last.
type output struct {
	*bufio.Writer
	format     string
	compressor io.WriteCloser
	file       *atomicfile.File // nil for a plain io.Writer
	err        error            // once set, the output can only be discarded
	stopped    func() error     // unless nil, says why writing must end
	last       func() error     // unless nil, a format's last step
	line       []byte           // which is being put together

	header func() []byte // of a format that starts with its row count
	temp   *source.Temp
	final  *bufio.Writer // the destination, while the buffer fills temp
}

func (o *output) buffer(w io.Writer) *bufio.Writer {
	return bufio.NewWriterSize(stoppable{w, o}, 1<<16)
}

// stoppable fails once its output has been stopped.
type stoppable struct {
	w   io.Writer
	out *output
}

func (s stoppable) Write(p []byte) (int, error) {
	if s.out.stopped != nil {
		if err := s.out.stopped(); err != nil {
			return 0, err
		}
	}
	return s.w.Write(p)
}

var errClosed = errors.New("the output is already closed")

// postpone puts header, whose length must not change, before all that is
// written, but calls it only at the end.
func (o *output) postpone(header func() []byte) error {
	o.header = header
	if o.file != nil && o.file.Seekable() && o.compressor == nil {
		_, err := o.Write(header())
		return err
	}
	return o.divert()
}

// divert sends what is written to a temporary file until recall.
func (o *output) divert() (err error) {
	if o.temp, err = source.NewTemp(); err == nil {
		o.final, o.Writer = o.Writer, o.buffer(o.temp)
	}
	return err
}

// recall returns what was diverted, and writes to the destination again.
func (o *output) recall() (*bufio.Reader, error) {
	err := o.Flush()
	o.Writer = o.final
	return bufio.NewReaderSize(io.NewSectionReader(o.temp, 0, source.MaxSize), 1<<16), err
}

// do runs one step of writing, unless an earlier step failed.
func (o *output) do(step func() error) error {
	if o.err == nil {
		o.err = step()
	}
	if o.err == nil {
		_, o.err = o.Write(nil) // the buffer's error, if a write has failed
	}
	return o.err
}

func (o *output) commit() error {
	if o.last != nil {
		if err := o.last(); err != nil {
			return err
		}
	}
	if o.header != nil {
		if err := o.placeHeader(); err != nil {
			return err
		}
	}
	if err := o.Flush(); err != nil {
		return err
	}
	if o.compressor != nil {
		if err := o.compressor.Close(); err != nil {
			return err
		}
	}
	if o.file == nil {
		return nil
	}
	return o.file.Commit()
}

func (o *output) placeHeader() error {
	if o.temp == nil {
		if err := o.Flush(); err != nil {
			return err
		}
		_, err := o.file.WriteAt(o.header(), 0)
		return err
	}
	body, err := o.recall()
	if err != nil {
		return err
	}
	_, _ = o.Write(o.header())
	_, err = io.Copy(o, body)
	return err
}

func (o *output) abort() {
	o.err = cmp.Or(o.err, errClosed)
	if o.temp != nil {
		o.temp.Discard()
	}
	if o.file != nil {
		o.file.Abort()
	}
}
