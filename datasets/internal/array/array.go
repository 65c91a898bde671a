// Package array reads the formats that store dense numeric arrays: .npy, .npz,
// MATLAB, safetensors, IDX and the benchmark formats (.fvecs, .fbin and their
// kin). Each format only locates its arrays; Rows reads them all.
package array

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

const (
	// MaxDim is the most values that one vector may have.
	MaxDim = 1 << 20
	// maxAxes is NumPy's own limit on the length of a shape.
	maxAxes = 64
	// maxArrays bounds the directory of an archive.
	maxArrays = 1 << 20
)

// Array is an array that has been located but not read.
type Array struct {
	Name     string
	Type     Type
	Shape    []int64 // Shape[0] is -1 in a stream of unknown length
	Fortran  bool    // the first axis varies fastest
	Unusable error   // why it cannot be read, if it cannot
	Comment  string  // what follows the dictionary of a .npy header

	open     func() (*source.Input, error) // the input, placed at the first element
	prefixed bool                          // each row starts with its length, as in .fvecs
	unsized  bool                          // it is a stream of raw values
	width    int                           // of a row, where the format leaves no doubt
	slack    int64                         // bytes of padding that may follow the data
}

// List locates the arrays of an input in the named format.
func List(in *source.Input, format string) ([]Array, error) {
	one := func(a Array, err error) ([]Array, error) {
		a.open = func() (*source.Input, error) { return in, nil }
		return []Array{a}, err
	}
	switch format {
	case "npy":
		return one(readNPYHeader(in))
	case "idx":
		return one(readIDXHeader(in))
	case "fvecs", "bvecs", "ivecs":
		return one(readVecsHeader(in, benchmarkTypes[format]))
	case "fbin", "u8bin", "i8bin", "ibin":
		return one(readBinHeader(in, benchmarkTypes[format]))
	case "npz":
		return listNPZ(in)
	case "mat":
		return listMAT(in)
	case "safetensors":
		return listSafetensors(in)
	}
	return nil, fmt.Errorf("it is in %s format, which holds no named arrays", format)
}

// String describes the array as in "X float32 (100, 8)".
func (a Array) String() string {
	if a.Unusable != nil {
		return fmt.Sprintf("%q (not numeric)", a.Name)
	}
	return fmt.Sprintf("%q %s %s", a.Name, a.Type, tuple(a.Shape))
}

// tuple writes a shape as Python does.
func tuple(shape []int64) string {
	parts := make([]string, len(shape))
	for i, n := range shape {
		parts[i] = strconv.FormatInt(n, 10)
	}
	if len(parts) == 1 {
		return "(" + parts[0] + ",)"
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// byteSize returns the size of the data, refusing a shape that would overflow.
func (a Array) byteSize() (int64, error) {
	size := int64(a.Type.Size)
	for _, n := range a.Shape {
		if n < 0 || n > source.MaxSize/size {
			return 0, fmt.Errorf("the header claims the shape %s, more than the file can hold", tuple(a.Shape))
		}
		size *= max(n, 1)
	}
	if slices.Contains(a.Shape, 0) {
		return 0, nil
	}
	return size, nil
}

// data opens the elements, having checked that the input can hold them all and,
// where its size is known, that it holds nothing else.
func (a Array) data() (*source.Input, int64, error) {
	if a.Unusable != nil {
		return nil, 0, a.Unusable
	}
	in, err := a.open()
	if err != nil || a.prefixed || a.unsized {
		return in, 0, err
	}
	size, err := a.byteSize()
	if err != nil {
		return nil, 0, err
	}
	if err := in.Claim(size); err != nil {
		return nil, 0, err
	}
	if in.Remaining() > size+a.slack {
		return nil, 0, errTrailing
	}
	return in, size, nil
}

var errTrailing = errors.New("more data follows than its header describes: the header is wrong, or several arrays were saved into one file")

// finish reads to the end of the input, which is where checksums are tested.
func (a Array) finish(in *source.Input) error {
	if _, err := io.CopyN(io.Discard, in, a.slack+1); !errors.Is(err, io.EOF) {
		if err == nil {
			return errTrailing
		}
		return err
	}
	return nil
}

// whole returns the bytes of every element in C order. The file takes stored bytes.
func (a Array) whole(stored int64) ([]byte, error) {
	const elementCost = 8 // in memory, once it is converted
	in, size, err := a.data()
	if err != nil {
		return nil, err
	}
	if err := source.CheckExpansion(max(size, size/int64(a.Type.Size)*elementCost), stored); err != nil {
		return nil, err
	}
	defer in.Close() // an archive may have a million members
	raw, err := in.Take(size)
	if err == nil {
		err = a.finish(in)
	}
	if err != nil || !a.Fortran || size == 0 {
		return raw, err
	}
	ordered := make([]byte, 0, size)
	for _, place := range fortranOrder(a.Shape) {
		ordered = append(ordered, raw[int(place)*a.Type.Size:][:a.Type.Size]...)
	}
	return ordered, nil
}

// Float64s returns every element in C order. The file takes stored bytes.
func (a Array) Float64s(stored int64) ([]float64, error) {
	if a.Type.IsText() {
		return nil, errText
	}
	raw, err := a.whole(stored)
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(raw)/a.Type.Size)
	Convert(values, raw, a.Type)
	return values, nil
}

var errText = errors.New("the array holds text, not numbers")

// IDs is Texts for a list that must be of integers or strings.
func (a Array) IDs(stored int64, add func(string)) error {
	if a.Unusable == nil && !slices.Contains([]Kind{Int, Uint, Unicode, ByteString}, a.Type.Kind) {
		return fmt.Errorf("it holds %s, but ids must be integers or strings", a.Type)
	}
	return a.Texts(stored, add)
}

// Texts calls add with every element in C order.
func (a Array) Texts(stored int64, add func(string)) error {
	raw, err := a.whole(stored)
	if err != nil {
		return err
	}
	letter := Type{Kind: Uint, Size: 4, BigEndian: a.Type.BigEndian}
	for element := range slices.Chunk(raw, a.Type.Size) {
		switch a.Type.Kind {
		case Int:
			add(strconv.FormatInt(int64(a.Type.integer(element)), 10))
		case Uint:
			add(strconv.FormatUint(a.Type.integer(element), 10))
		case ByteString:
			add(text.Spell(bytes.TrimRight(element, "\x00")))
		case Unicode:
			var s strings.Builder
			for r := range slices.Chunk(element, letter.Size) {
				s.WriteRune(rune(letter.integer(r)))
			}
			add(strings.TrimRight(s.String(), "\x00"))
		default:
			var v [1]float64
			Convert(v[:], element, a.Type)
			add(strconv.FormatFloat(v[0], 'f', -1, 64))
		}
	}
	return nil
}

// fortranOrder returns, for each element in C order, its place in Fortran order.
func fortranOrder(shape []int64) []int64 {
	strides := []int64{1}
	for axis, n := range shape {
		strides = append(strides, strides[axis]*n)
	}
	return Places(shape, strides)
}

// Places returns, for each element in C order, its place in an array with those strides.
func Places(shape, strides []int64) []int64 {
	places := []int64{0}
	for axis, n := range shape {
		next := make([]int64, 0, int64(len(places))*n)
		for _, p := range places {
			for i := range n {
				next = append(next, p+i*strides[axis])
			}
		}
		places = next
	}
	return places
}
