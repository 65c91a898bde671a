package array

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/bahash/bahash/datasets/internal/source"
)

// MATLAB versions 5 to 7 write a 128-byte header and then one tagged element
// for each variable, compressed on its own from version 7 on.
const (
	matHeaderSize = 128
	miMatrix      = 14
	miCompressed  = 15

	mxSparse     = 5
	mxDouble     = 6 // the numeric classes run from here to mxUint64
	mxUint64     = 15
	mxOpaque     = 17
	complexFlag  = 0x800
	maxMATField  = 4096 // flags, shape or name
	matAlignment = 8
)

// matTypes gives the type in which an element's numbers are stored. MATLAB may
// pick a narrower one than the variable's class.
var matTypes = map[uint32]Type{
	1: {Kind: Int, Size: 1}, 2: Uint8, 3: {Kind: Int, Size: 2}, 4: {Kind: Uint, Size: 2},
	5: {Kind: Int, Size: 4}, 6: {Kind: Uint, Size: 4}, 7: Float32, 9: Float64, 12: Int64, 13: {Kind: Uint, Size: 8},
}

var (
	errMATDamaged = errors.New("the MATLAB file is damaged")
	errMATSparse  = errors.New("it is a sparse matrix; save full(X) instead")
	errMATComplex = errors.New("it holds complex numbers; save [real(X) imag(X)] instead")
	errMATOther   = errors.New("it is a cell, struct, object or text; save the numeric matrix as a variable of its own")
)

func listMAT(in *source.Input) ([]Array, error) {
	file, err := in.Section()
	if err != nil {
		return nil, err
	}
	head, _ := in.Peek(matHeaderSize)
	if slices.Contains(head[:min(4, len(head))], 0) {
		return listMAT4(in, file)
	}
	if len(head) < matHeaderSize {
		return nil, source.ErrTruncated
	}
	var order binary.ByteOrder
	switch string(head[124:]) {
	case "\x00\x01IM":
		order = binary.LittleEndian
	case "\x01\x00MI":
		order = binary.BigEndian
	default:
		return nil, errors.New("it does not start as a MATLAB file does; from Octave, save it with -v7")
	}
	var arrays []Array
	for offset := int64(matHeaderSize); offset < file.Size(); {
		var tag [8]byte
		if n, err := file.ReadAt(tag[:], offset); n < len(tag) {
			return nil, source.Truncated(err)
		}
		size := int64(order.Uint32(tag[4:]))
		if err := in.Claim(offset + 8 + size); err != nil {
			return nil, err
		}
		if len(arrays) == maxArrays {
			return nil, errTooMany
		}
		v := matVariable{order: order, element: io.NewSectionReader(file, offset+8, size), kind: order.Uint32(tag[:])}
		a, err := v.locate(in)
		if err != nil {
			return nil, source.Truncated(err)
		}
		if a.Name != "" { // the nameless variable is MATLAB's own workspace data
			arrays = append(arrays, a)
		}
		offset += 8 + size
	}
	return arrays, nil
}

// matVariable parses one top-level element.
type matVariable struct {
	order   binary.ByteOrder
	element *io.SectionReader
	kind    uint32

	r      io.Reader
	offset int64 // bytes read from r
}

// locate reads the variable's description, up to its first number.
func (v *matVariable) locate(in *source.Input) (Array, error) {
	if err := v.rewind(); err != nil {
		return Array{}, err
	}
	end := v.element.Size()
	if v.kind == miCompressed {
		kind, size, _, err := v.tag()
		if err != nil {
			return Array{}, err
		}
		if kind != miMatrix || size > end*source.DeflateRatio {
			return Array{}, errMATDamaged
		}
		end = 8 + size
	}
	a, err := v.describe()
	if err != nil || a.Unusable != nil {
		return a, err
	}
	kind, size, _, err := v.tag()
	if err != nil {
		return a, err
	}
	if a.Type = matTypes[kind]; a.Type.Size == 0 {
		return a, errMATDamaged
	}
	a.Type.BigEndian = v.order == binary.BigEndian && a.Type.Size > 1
	if want, err := a.byteSize(); err != nil || want != size || v.offset+size > end {
		return a, fmt.Errorf("%w: %q claims the shape %s, more or less than it holds", errMATDamaged, a.Name, tuple(a.Shape))
	}
	start := v.offset
	a.open = slice(in, v.element, start, size)
	if v.r = nil; v.kind == miCompressed {
		a.slack = matAlignment
		a.open = func() (*source.Input, error) {
			if err := v.rewind(); err != nil {
				return nil, err
			}
			_, err := io.CopyN(io.Discard, v.r, start)
			return in.Member(v.r, end-start, nil), source.Truncated(err)
		}
	}
	return a, nil
}

func (v *matVariable) rewind() error {
	v.r, v.offset = bufio.NewReader(io.NewSectionReader(v.element, 0, v.element.Size())), 0
	switch v.kind {
	case miMatrix:
		return nil
	case miCompressed:
		z, err := zlib.NewReader(v.r)
		if err != nil {
			return errMATDamaged
		}
		v.r = source.Decompressor("MATLAB", z)
		return nil
	}
	return errMATDamaged
}

// describe reads the flags, the shape and the name.
func (v *matVariable) describe() (Array, error) {
	a := Array{Fortran: true}
	field, err := v.field()
	if err != nil {
		return a, err
	}
	if len(field) != 8 {
		return a, errMATDamaged
	}
	flags := v.order.Uint32(field)
	switch class := flags & 0xff; {
	case class == mxSparse:
		a.Unusable = errMATSparse
	case class < mxDouble || class > mxUint64:
		a.Unusable = errMATOther
	case flags&complexFlag != 0:
		a.Unusable = errMATComplex
	}
	if flags&0xff != mxOpaque { // tables and strings have no shape
		if field, err = v.field(); err != nil {
			return a, err
		}
		if len(field)%4 != 0 || len(field) > 4*maxAxes {
			return a, errMATDamaged
		}
		for axis := range slices.Chunk(field, 4) {
			a.Shape = append(a.Shape, int64(int32(v.order.Uint32(axis))))
		}
	}
	field, err = v.field()
	a.Name = string(field)
	return a, err
}

// tag reads an element's type and size, and says how many bytes its data and
// padding take. Up to four bytes of data may share a word with a short tag.
func (v *matVariable) tag() (kind uint32, size, padded int64, err error) {
	word, err := v.read(4)
	if err != nil {
		return 0, 0, 0, err
	}
	if kind = v.order.Uint32(word); kind>>16 != 0 {
		return kind & 0xffff, int64(kind >> 16), 4, nil
	}
	if word, err = v.read(4); err != nil {
		return 0, 0, 0, err
	}
	size = int64(v.order.Uint32(word))
	return kind, size, (size + matAlignment - 1) / matAlignment * matAlignment, nil
}

func (v *matVariable) field() ([]byte, error) {
	_, size, padded, err := v.tag()
	if err != nil {
		return nil, err
	}
	if size > padded || size > maxMATField {
		return nil, errMATDamaged
	}
	data, err := v.read(padded)
	return data[:size], err
}

func (v *matVariable) read(n int64) ([]byte, error) {
	data := make([]byte, n)
	_, err := io.ReadFull(v.r, data)
	v.offset += n
	return data, err
}
