package datasets

import (
	"fmt"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/table"
)

type npyCodes struct {
	*codeFile
	rows *array.Rows
	pack func(stored []byte) []byte // turns rows into bytes, in place
}

func openNPYCodes(f *codeFile) error {
	list, err := array.List(f.in, "npy")
	if err != nil {
		return err
	}
	a := list[0]
	f.info.Quantize = a.Comment == table.Quantize
	words := len(a.Shape) == 1 && a.Type.Size == 8 && (a.Type.Kind == array.Uint || a.Type.Kind == array.Int)
	if words {
		a.Shape = append(a.Shape, 1)
	}
	c := &npyCodes{codeFile: f}
	if c.rows, err = a.Rows(false, 0); err != nil {
		return err
	}
	switch f.size = c.rows.Dim; {
	case a.Type == array.Uint8, a.Type == array.Int8:
		c.pack = func(stored []byte) []byte { return stored }
	case a.Type.Kind == array.Bool:
		f.info.Bits, c.pack = c.rows.Dim, c.packBits
		f.size = f.info.size()
	case words:
		f.size, c.pack = 8, c.orderWords
	}
	if c.pack == nil || f.size > maxBits/8 {
		return fmt.Errorf("it has rows of %d %s values, which are %w", c.rows.Dim, a.Type, table.ErrNotCodes)
	}
	if f.decoder = c; f.in.Seekable() {
		f.length = c.rows.Len
	}
	return nil
}

func (c *npyCodes) packBits(stored []byte) []byte {
	codes := stored[:0]
	for row := range slices.Chunk(stored, c.info.Bits) {
		for bits := range slices.Chunk(row, 8) {
			var b byte
			for i, bit := range bits {
				b |= min(bit, 1) << (7 - i)
			}
			codes = append(codes, b)
		}
	}
	return codes
}

// orderWords puts the top byte of each integer first, as its hexadecimal digits have it.
func (c *npyCodes) orderWords(stored []byte) []byte {
	for i := 0; i < len(stored) && !c.rows.Type.BigEndian; i += 8 {
		slices.Reverse(stored[i : i+8])
	}
	return stored
}

func (c *npyCodes) next(dst []byte, ids *IDs) ([]byte, error) {
	dst = slices.Grow(dst, codeBatchBytes)[:codeBatchBytes]
	n, err := c.rows.Raw(dst)
	if err != nil {
		return nil, arrayError(c.in.Name, c.rows, err)
	}
	ids.addPlain(n)
	if dst = c.pack(dst[:n*c.rows.Dim*c.rows.Type.Size]); c.rows.Type == array.Int8 {
		err = unshift(dst)
	}
	return dst, inFile(c.in.Name, err)
}
