// Package source opens the bytes of an input: a file or a stream, plain or
// compressed, with random access on demand.
package source

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/text/encoding"
)

// MaxSize is the most that one input may hold once it is decompressed.
const MaxSize = 16 << 40

// Input is the decompressed content of one file or stream.
type Input struct {
	*bufio.Reader
	Name        string
	Format      string            // as given by the caller, or else the extension; a hint, not a finding
	Compression string            // "gzip", "zstd" or ""
	Encoding    encoding.Encoding // of text without a byte-order mark
	Checksummed bool              // reading in order to the end tests a checksum that Section bypasses

	size    int64 // of the content, or -1
	bound   int64 // no less than the size
	at      io.ReaderAt
	file    *os.File      // which at reads, to its end; nil in a member
	content *meter        // what the buffer has drawn
	stored  *atomic.Int64 // bytes read from the disk or stream; shared with members
	closers []func()
}

// Extension returns the lower-case extension of name without its dot, looking
// through that of a compressor, which it returns too.
func Extension(name string) (format, compression string) {
	name = strings.ToLower(name)
	switch filepath.Ext(name) {
	case ".gz", ".gzip":
		compression = "gzip"
	case ".zst", ".zstd":
		compression = "zstd"
	}
	if compression != "" {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	if strings.HasSuffix(name, ".jsonl.out") { // Bedrock's batch output, beside which manifest.json.out is not data
		return "jsonl", compression
	}
	return strings.TrimPrefix(filepath.Ext(name), "."), compression
}

// Open opens a file. A format that is not empty overrides its extension.
func Open(path, format string) (*Input, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, cause(err)
	}
	in, err := New(path, f, format)
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	in.closers = slices.Insert(in.closers, 0, func() { _ = f.Close() })
	return in, nil
}

// New reads from r, which it does not close.
func New(name string, r io.Reader, format string) (*Input, error) {
	ext, compression := Extension(name)
	if format == "" {
		format = ext
	}
	in := &Input{Name: name, Format: format, Encoding: encoding.Nop, size: -1, bound: MaxSize, stored: new(atomic.Int64)}
	if section := regular(r); section != nil {
		in.at, in.file = meterAt{section, in.stored}, r.(*os.File)
		in.size, in.bound = section.Size(), section.Size()
	}
	in.readFrom(&meter{r: r, total: in.stored})
	// The row count that starts a headerless file can spell gzip's magic number.
	headerless := strings.HasSuffix(ext, "vecs") || len(ext) > 3 && strings.HasSuffix(ext, "bin") || format == "float32" && in.size >= 0 || ext == "f32"
	if !headerless || compression != "" {
		if err := in.decompress(); err != nil {
			in.Close()
			return nil, err
		}
	}
	if _, err := in.Peek(1); err != nil {
		in.Close()
		if errors.Is(err, io.EOF) {
			err = ErrNoBytes
		}
		return nil, err
	}
	return in, nil
}

// regular returns the unread part of r if r is a regular file.
func regular(r io.Reader) *io.SectionReader {
	f, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	offset, err := f.Seek(0, io.SeekCurrent)
	if err != nil || offset > info.Size() {
		return nil
	}
	return io.NewSectionReader(f, offset, info.Size()-offset)
}

// Member returns an input for a part of in, such as a file in an archive. It
// holds size bytes, read in order from r and, unless at is nil, at random from at.
func (in *Input) Member(r io.Reader, size int64, at io.ReaderAt) *Input {
	m := &Input{Name: in.Name, Encoding: in.Encoding, size: size, bound: size, at: at, stored: in.stored}
	m.readFrom(&meter{r: r})
	// An archive may have a million members, whose buffers must not pile up.
	m.Defer(func() { m.Reader, m.content = nil, nil })
	in.Defer(m.Close)
	return m
}

func (in *Input) readFrom(m *meter) {
	in.content = m
	size := 1 << 16
	if in.size >= 0 && in.size < 1<<12 {
		size = 1 << 12
	}
	in.Reader = bufio.NewReaderSize(m, size)
}

func (in *Input) offset() int64 { return in.content.n - int64(in.Buffered()) }

// Remaining returns the number of unread bytes, or -1 if it is not known.
func (in *Input) Remaining() int64 {
	if in.size < 0 {
		return -1
	}
	return in.size - in.offset()
}

// Claim checks a header's promise of n more bytes against what the input can hold.
func (in *Input) Claim(n int64) error {
	switch rest := in.Remaining(); {
	case rest >= 0 && n > rest:
		return fmt.Errorf("the file is truncated: its header promises %d bytes of data, but %d follow", n, rest)
	case n > in.bound:
		return fmt.Errorf("the header promises %d bytes of data, more than the file can hold", n)
	}
	return nil
}

// Take reads n bytes that a header promised. Its buffer grows with what
// arrives, so a false promise in a stream costs no memory.
func (in *Input) Take(n int64) ([]byte, error) {
	if err := in.Claim(n); err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(in, n))
	if err == nil && int64(len(data)) < n {
		err = ErrTruncated
	}
	return data, err
}

// Seekable reports whether Section is free.
func (in *Input) Seekable() bool { return in.at != nil }

// Section gives random access to the unread bytes. A stream is first copied to
// a temporary file.
func (in *Input) Section() (*io.SectionReader, error) {
	if in.at == nil {
		if err := in.spool(); err != nil {
			return nil, err
		}
	}
	return io.NewSectionReader(in.at, in.offset(), in.Remaining()), nil
}

// Consumed returns how many stored bytes have been read so far.
func (in *Input) Consumed() int64 { return in.stored.Load() }

// Stored returns how many stored bytes the input is known to have.
func (in *Input) Stored() int64 { return in.Consumed() + max(in.Remaining(), 0) }

// Defer arranges for f to run on Close.
func (in *Input) Defer(f func()) { in.closers = append(in.closers, f) }

// Close releases the file, the decompressor and any temporary copy.
func (in *Input) Close() {
	for _, f := range slices.Backward(in.closers) {
		f()
	}
	in.closers = nil
}

// ErrEmpty says that an input has nothing in it.
var ErrEmpty = errors.New("it is empty: there are no rows")

// ErrNoBytes is ErrEmpty for an input that has not even a header.
var ErrNoBytes = fmt.Errorf("%w", ErrEmpty)

// ErrTruncated says that the data ended where more was due.
var ErrTruncated = errors.New("the file is truncated")

// Truncated turns an end of file into ErrTruncated.
func Truncated(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrTruncated
	}
	return err
}

// cause strips the operation and the path from a file system error, since
// every message starts with the file's name already.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// meter counts bytes. Its error is sticky, because bufio reports one only once
// and a Peek would swallow it.
type meter struct {
	r     io.Reader
	n     int64
	total *atomic.Int64
	err   error
}

func (m *meter) Read(p []byte) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.r.Read(p)
	m.n += int64(n)
	if m.total != nil {
		m.total.Add(int64(n))
	}
	switch {
	case m.n > MaxSize:
		m.err = fmt.Errorf("the content exceeds the limit of %d TiB for one file", MaxSize>>40)
	case errors.Is(err, io.ErrUnexpectedEOF):
		m.err = ErrTruncated
	default:
		m.err = cause(err)
	}
	return n, m.err
}

type meterAt struct {
	r     io.ReaderAt
	total *atomic.Int64
}

func (m meterAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.r.ReadAt(p, offset)
	m.total.Add(int64(n))
	return n, cause(err)
}
