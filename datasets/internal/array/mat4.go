package array

import (
	"encoding/binary"
	"io"
	"strings"

	"github.com/bahash/bahash/datasets/internal/source"
)

var mat4Types = []Type{Float64, Float32, {Kind: Int, Size: 4}, {Kind: Int, Size: 2}, {Kind: Uint, Size: 2}, Uint8}

// listMAT4 reads MATLAB version 4, in which each variable is five integers (a
// type code, rows, columns, a complex flag, the name's length), a name and data.
// The code's decimal digits give the byte order, 0, the type and the class.
func listMAT4(in *source.Input, file *io.SectionReader) ([]Array, error) {
	var arrays []Array
	for offset := int64(0); offset < file.Size(); {
		var head [20]byte
		if n, err := file.ReadAt(head[:], offset); n < len(head) {
			return nil, source.Truncated(err)
		}
		var order binary.ByteOrder = binary.LittleEndian
		if order.Uint32(head[:]) >= 1000 {
			order = binary.BigEndian
		}
		field := func(i int) int64 { return int64(order.Uint32(head[4*i:])) }
		code, isComplex, nameSize := field(0), field(3), field(4)
		precision := code % 1000 / 10
		if code >= 2000 || precision >= int64(len(mat4Types)) || isComplex > 1 || nameSize > maxMATField {
			return nil, errMATDamaged
		}
		a := Array{Type: mat4Types[precision], Shape: []int64{field(1), field(2)}, Fortran: true}
		a.Type.BigEndian = order == binary.BigEndian && a.Type.Size > 1
		size, err := a.byteSize()
		if err != nil {
			return nil, err
		}
		start := offset + int64(len(head)) + nameSize
		offset = start + size*(1+isComplex)
		if err := in.Claim(offset); err != nil {
			return nil, err
		}
		name := make([]byte, nameSize)
		if n, err := file.ReadAt(name, start-nameSize); n < len(name) {
			return nil, source.Truncated(err)
		}
		a.Name, a.open = strings.TrimRight(string(name), "\x00"), slice(in, file, start, size)
		switch class := code % 10; {
		case class == 2:
			a.Unusable = errMATSparse
		case class != 0:
			a.Unusable = errMATOther
		case isComplex == 1:
			a.Unusable = errMATComplex
		}
		if arrays = append(arrays, a); len(arrays) > maxArrays {
			return nil, errTooMany
		}
	}
	return arrays, nil
}
