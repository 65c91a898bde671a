package hashing

import (
	"io"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/frame"
	"github.com/bahash/bahash/internal/atomicfile"
)

// Save writes the model to a temporary file and renames that to path.
func (m *Model) Save(path string) error {
	if m.empty() {
		return errEmptyModel
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := m.WriteTo(w)
		return err
	})
}

// WriteTo writes the model in the format that Read and Load take.
func (m *Model) WriteTo(w io.Writer) (int64, error) {
	if m.empty() {
		return 0, errEmptyModel
	}
	return frame.Write(frame.Model, w, m.header, m.parameters.Write)
}

// Load reads the model in the file at path.
func Load(path string) (*Model, error) { return frame.Load(path, Read) }

// Read reads a model, up to the end of r. It detects any damage.
func Read(r io.Reader) (*Model, error) {
	var header modelHeader
	var p codec.Parameters
	if err := frame.Read(frame.Model, r, &header, p.Read); err != nil {
		return nil, err
	}
	m, err := newModel(header, p)
	if err != nil {
		return nil, frame.Model.Malformed(err)
	}
	return m, nil
}
