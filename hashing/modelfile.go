package hashing

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"

	"github.com/bahash/bahash/internal/atomicfile"
)

// Save writes the model to a temporary file and renames that to path.
func (m *Model) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := m.WriteTo(w)
		return err
	})
}

// WriteTo writes the model in the format that Read and Load take.
func (m *Model) WriteTo(w io.Writer) (int64, error) {
	if m.coder == nil {
		return 0, errEmptyModel
	}
	return writeContainer(modelFile, w, m.header, m.writeArrays)
}

func (p parameters) writeArrays(w arrayWriter) {
	w.affine(p.hash.Weights, p.hash.Bias)
	w.affine(p.decoder.Weights, p.decoder.Bias)
	w.affine(p.codebook.Weights, p.codebook.Bias)
}

func (p *parameters) readArrays(r *arrayReader) {
	p.hash.Weights, p.hash.Bias = r.affine()
	p.decoder.Weights, p.decoder.Bias = r.affine()
	p.codebook.Weights, p.codebook.Bias = r.affine()
}

// digest computes the fingerprint. Code files store it, so it must never change.
func (m *Model) digest() [sha256.Size]byte {
	digest := sha256.New()
	w := arrayWriter{bufio.NewWriter(digest)}
	_, _ = fmt.Fprintf(w, "%s %s\n", m.Mode(), m.Metric())
	m.writeArrays(w)
	_ = w.Flush()
	return [sha256.Size]byte(digest.Sum(nil))
}

// Load reads the model in the file at path.
func Load(path string) (*Model, error) { return loadFile(path, Read) }

// Read reads a model, up to the end of r. It detects any damage.
func Read(r io.Reader) (*Model, error) {
	var header modelHeader
	var p parameters
	if err := readContainer(modelFile, r, &header, p.readArrays); err != nil {
		return nil, err
	}
	m, err := newModel(context.Background(), header, p)
	if err != nil {
		return nil, modelFile.malformed(err)
	}
	return m, nil
}
