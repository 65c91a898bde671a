// Package frame reads and writes the frame that models and checkpoints share:
// magic, version, a JSON header, arrays, and a SHA-256 of all that. In version 2,
// named sections follow the arrays of version 1. See docs/internals/model-format.md.
package frame

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
)

// Format is one kind of framed file.
type Format struct {
	kind    string
	magic   string
	version uint32 // the newest
}

// The formats.
var (
	Model      = Format{kind: "model", magic: "BAHASHMD", version: 2}
	Checkpoint = Format{kind: "checkpoint", magic: "BAHASHCK", version: 3}
)

type countingWriter struct {
	io.Writer
	count int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.count += int64(n)
	return n, err
}

// Write writes a file of the newest version, and returns its size.
func Write[Header any](f Format, out io.Writer, header Header, arrays func(Writer)) (int64, error) {
	if out == nil {
		return 0, fmt.Errorf("there is no writer to write the %s to", f.kind)
	}
	text, err := json.Marshal(header)
	if err != nil {
		return 0, err
	}
	counted, digest := &countingWriter{Writer: out}, sha256.New()
	w := NewWriter(io.MultiWriter(counted, digest))
	_, _ = w.Write(binary.LittleEndian.AppendUint32([]byte(f.magic), f.version))
	WriteArray(w, 1, text)
	arrays(w)
	if err := w.Flush(); err != nil {
		return counted.count, err
	}
	_, err = counted.Write(digest.Sum(nil))
	return counted.count, err
}

// Read verifies all of in, and then parses the header and the arrays.
func Read[Header any](f Format, in io.Reader, header *Header, arrays func(*Reader)) error {
	if in == nil {
		return fmt.Errorf("there is no reader to read the %s from", f.kind)
	}
	body, err := f.verified(in)
	if err != nil {
		return err
	}
	r := &Reader{rest: body}
	if text := ReadValues[byte](r); r.err == nil {
		r.err = json.Unmarshal(text, header)
	}
	if r.err == nil {
		arrays(r)
	}
	if r.err == nil && len(r.rest) > 0 {
		r.err = fmt.Errorf("%d bytes follow the last array", len(r.rest))
	}
	if r.err != nil {
		return f.Malformed(r.err)
	}
	return nil
}

// Malformed returns the error for a file that is intact but makes no sense.
func (f Format) Malformed(cause error) error {
	return fmt.Errorf("the %s is malformed: %w", f.kind, cause)
}

// verified returns what lies between the version and the checksum.
func (f Format) verified(in io.Reader) ([]byte, error) {
	const prefix = 12
	var file bytes.Buffer
	if _, err := io.CopyN(&file, in, prefix); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err := f.checkMagic(file.String()); err != nil {
		return nil, err
	}
	if _, err := file.ReadFrom(in); err != nil {
		return nil, err
	}
	data, end := file.Bytes(), file.Len()-sha256.Size
	if end < prefix {
		return nil, fmt.Errorf("the %s is damaged: the file is truncated", f.kind)
	}
	version, intact := binary.LittleEndian.Uint32(data[len(f.magic):]), sha256.Sum256(data[:end]) == [sha256.Size]byte(data[end:])
	switch {
	case version > f.version && intact:
		return nil, fmt.Errorf("the %s has format version %d, newer than the %d that this bahash reads: upgrade bahash", f.kind, version, f.version)
	case version > f.version:
		return nil, fmt.Errorf("the %s is damaged, or has a newer format (version %d) than the %d that this bahash reads", f.kind, version, f.version)
	case !intact || version == 0:
		return nil, fmt.Errorf("the %s is damaged or truncated: its checksum does not match", f.kind)
	}
	return data[prefix:end], nil
}

func (f Format) checkMagic(start string) error {
	start = start[:min(len(start), len(f.magic))]
	switch start {
	case "":
		return fmt.Errorf("the file is empty, not a %s", f.kind)
	case f.magic[:len(start)]:
		return nil
	case Model.magic:
		return fmt.Errorf("this is a model, not a %s", f.kind)
	case Checkpoint.magic:
		return fmt.Errorf("this is a training checkpoint, not a %s", f.kind)
	case "BAHASHIX":
		return fmt.Errorf("this is an index, not a %s", f.kind)
	case "version ":
		return fmt.Errorf("this looks like a Git LFS pointer, not a %s: run git lfs pull", f.kind)
	}
	return fmt.Errorf("not a bahash %s, or its first bytes are damaged", f.kind)
}

// Load reads the file at path, and names it in any error.
func Load[T any](path string, read func(io.Reader) (*T, error)) (*T, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	value, err := read(file)
	if pathError := new(os.PathError); err != nil && !errors.As(err, &pathError) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return value, err
}
