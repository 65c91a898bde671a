package datasets

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/internal/atomicfile"
)

// Array is a named array of any shape, in double precision.
type Array struct {
	Name  string
	Shape []int     // empty for a scalar
	Data  []float64 // in C order: the last axis varies fastest
}

// archiveFormats hold several arrays, each with a name.
var archiveFormats = []string{"npz", "mat", "safetensors"}

// LoadArrays reads every array of a .npz, .mat or .safetensors file. NaN and
// infinities are returned as they are.
func LoadArrays(path string) (map[string]Array, error) { return loadFile(path, Options{}, loadArrays) }

func loadArrays(in *source.Input) (map[string]Array, error) {
	format, err := detect(in)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(archiveFormats, format) {
		return nil, errors.New("it holds no named arrays; write them with numpy.savez")
	}
	list, err := array.List(in, format)
	if err != nil {
		return nil, err
	}
	arrays := make(map[string]Array, len(list))
	stored, held := in.Stored(), int64(0)
	for _, a := range list {
		loaded := Array{Name: a.Name}
		for _, n := range a.Shape {
			loaded.Shape = append(loaded.Shape, int(n))
		}
		if loaded.Data, err = a.Float64s(stored); err != nil {
			return nil, fmt.Errorf("array %q: %w", a.Name, err)
		}
		held += 8 * int64(len(loaded.Data))
		if err := source.CheckExpansion(held, stored); err != nil {
			return nil, err
		}
		arrays[a.Name] = loaded
	}
	return arrays, nil
}

// SaveArray writes a as a float64 .npy file.
func SaveArray(path string, a Array) error {
	if err := a.check(); err != nil {
		return inFile(path, err)
	}
	return atomicfile.Write(path, a.writeNPY)
}

// SaveArrays writes float64 arrays as a .npz file.
func SaveArrays(path string, arrays ...Array) error {
	for i, a := range arrays {
		if a.Name == "" || slices.ContainsFunc(arrays[:i], func(b Array) bool { return b.Name == a.Name }) {
			return inFile(path, fmt.Errorf("the array name %q is empty or repeated", a.Name))
		}
		if err := a.check(); err != nil {
			return inFile(path, err)
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		archive := zip.NewWriter(w)
		for _, a := range arrays {
			entry, err := archive.CreateHeader(&zip.FileHeader{Name: a.Name + ".npy"})
			if err != nil {
				return err
			}
			if err := a.writeNPY(entry); err != nil {
				return err
			}
		}
		return archive.Close()
	})
}

func (a Array) check() error {
	size := 1
	for _, n := range a.Shape {
		size *= n
	}
	if size != len(a.Data) || slices.ContainsFunc(a.Shape, func(n int) bool { return n < 0 }) {
		return fmt.Errorf("the array %q has the shape %v but %d values", a.Name, a.Shape, len(a.Data))
	}
	return nil
}

func (a Array) writeNPY(w io.Writer) error {
	shape := make([]int64, len(a.Shape))
	for i, n := range a.Shape {
		shape[i] = int64(n)
	}
	if _, err := w.Write(array.NPYHeader(array.Float64, shape...)); err != nil {
		return err
	}
	_, err := w.Write(array.Bytes(a.Data))
	return err
}
