package datasets

import (
	"errors"
	"fmt"
	"io"
	"strconv"
)

// rowDecoder reads the formats that give one id and one code at a time.
type rowDecoder struct {
	*codeFile
	// read returns the next row's id and sets code, or returns io.EOF.
	read func() (string, error)
	line func() int64
	code []byte

	id       string
	primed   bool // id and code are read but not yet delivered
	numbered bool // every id so far is the row's number in the file
	taken    int64
}

// prime reads the first row, which may be all that tells the size of a code.
func (d *rowDecoder) prime() error {
	err := d.advance()
	if d.primed = err == nil; errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// advance reads one row.
func (d *rowDecoder) advance() (err error) {
	if d.primed {
		d.primed = false
		return nil
	}
	d.id, err = d.read()
	switch n := len(d.code); {
	case errors.Is(err, io.EOF):
		return io.EOF
	case err != nil:
	case n == 0 || n > maxBits/8:
		err = fmt.Errorf("the code has %d bytes, outside the limits of 1 to %d", n, maxBits/8)
	case d.size > 0 && n != d.size:
		err = fmt.Errorf("the code has %d bytes, but those before it have %d", n, d.size)
	case len(d.id) > maxID:
		err = fmt.Errorf("its id is longer than the limit of %d bytes", maxID)
	default:
		d.size = n
		return nil
	}
	return inRow(d.in.Name, d.taken, d.line(), err)
}

// next holds back no rows, so it judges ids a batch at a time: as long as they
// count from 0 they are row numbers, which run on across the files of a collection.
func (d *rowDecoder) next(dst []byte, ids *IDs) ([]byte, error) {
	var given IDs
	for idBytes := 0; len(dst) < codeBatchBytes && idBytes < codeBatchBytes; idBytes += len(d.id) {
		if err := d.advance(); errors.Is(err, io.EOF) && len(dst) > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		dst = append(dst, d.code...)
		given.Add(d.id)
		d.numbered = d.numbered && d.id == strconv.FormatInt(d.taken, 10)
		d.taken++
	}
	if given.first = ids.first; d.numbered {
		ids.skip(given.Len())
	} else {
		*ids = given
	}
	return dst, nil
}
