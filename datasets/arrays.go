package datasets

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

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
func LoadArrays(path string) (map[string]Array, error) {
	in, err := openPath(path, Options{})
	if err != nil {
		return nil, err
	}
	defer in.Close()
	arrays, err := loadArrays(in)
	return arrays, inFile(in.Name, err)
}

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
	stored, held := in.Consumed()+max(in.Remaining(), 0), int64(0)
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

// openArray picks the array that holds the vectors, and the one with their ids.
func (f *vectorFile) openArray(opts Options, note func(string)) error {
	if len(opts.VectorColumns) > 0 && !slices.Equal(opts.VectorColumns, []string{"all"}) || len(opts.IgnoreColumns) > 0 {
		note("the column flags do not apply to " + f.format + ": every column is used")
	}
	list, err := array.List(f.in, f.format)
	if err != nil {
		return err
	}
	a, archive := array.Array{}, slices.Contains(archiveFormats, f.format)
	if !archive {
		a = list[0]
	} else if a, err = pickArray(list, opts.Array); err != nil {
		return err
	}
	if f.array, err = a.Rows(opts.Transpose); err != nil {
		if archive {
			err = fmt.Errorf("array %q: %w", a.Name, err)
		}
		return err
	}
	if f.array.Len != 0 {
		f.dim = f.array.Dim
	}
	if !archive {
		return nil
	}
	remark := "vectors from the array " + a.String()
	if name, err := f.readArrayIDs(list, opts.IDColumn); err != nil {
		return err
	} else if name != "" {
		remark += fmt.Sprintf("; ids from %q", name)
	}
	// MATLAB's users often keep vectors in columns, so show them the shape.
	if len(list) > 1 || f.format == "mat" {
		note(fmt.Sprintf("%s: %d rows of %d values", remark, f.array.Len, f.array.Dim))
	}
	return nil
}

// pickArray returns the named array or, without a name, the only candidate.
func pickArray(list []array.Array, name string) (array.Array, error) {
	if name != "" {
		if i := slices.IndexFunc(list, func(a array.Array) bool { return a.Name == name }); i >= 0 {
			return list[i], nil
		}
		return array.Array{}, fmt.Errorf("it has no array %q; --array must name one of: %s", name, listArrays(list))
	}
	// Labels, ids and scalars beside one matrix leave no doubt.
	matrices := slices.DeleteFunc(slices.Clone(list), func(a array.Array) bool {
		long := 0
		for _, n := range a.Shape {
			if n > 1 {
				long++
			}
		}
		return long < 2 || a.Type.Kind == array.Unicode
	})
	switch {
	case len(list) == 0:
		return array.Array{}, ErrNoRows
	case len(list) == 1:
		return list[0], nil
	case len(matrices) == 1:
		return matrices[0], nil
	}
	return array.Array{}, fmt.Errorf("it holds several arrays; pick one with --array: %s", listArrays(list))
}

func listArrays(list []array.Array) string {
	const shown = 8
	var names []string
	for _, a := range list[:min(len(list), shown)] {
		names = append(names, a.String())
	}
	if len(list) > shown {
		names = append(names, fmt.Sprintf("and %d more, which bahash info lists", len(list)-shown))
	}
	return strings.Join(names, ", ")
}

// readArrayIDs loads the array that column names, or else one called id or ids,
// and returns its name.
func (f *vectorFile) readArrayIDs(list []array.Array, column string) (string, error) {
	i := slices.IndexFunc(list, func(a array.Array) bool {
		if column == "" {
			return strings.EqualFold(a.Name, "id") || strings.EqualFold(a.Name, "ids")
		}
		return a.Name == column
	})
	switch {
	case column == "none" || column == "" && i < 0:
		return "", nil
	case i < 0:
		return "", fmt.Errorf("it has no array %q; --id-column must name one of: %s", column, listArrays(list))
	}
	f.arrayIDs = new(IDs)
	err := list[i].Labels(f.in.Consumed()+f.in.Remaining(), f.arrayIDs.Add)
	if n := int64(f.arrayIDs.Len()); err == nil && n != f.array.Len {
		err = fmt.Errorf("it has %d ids for %d vectors", n, f.array.Len)
	}
	if err != nil {
		return "", fmt.Errorf("array %q: %w; --id-column none reads the vectors without ids", list[i].Name, err)
	}
	return list[i].Name, nil
}
