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
	read   func() (string, error)
	line   int64 // of that row, in text
	code   []byte
	inBits bool // text spells the codes in 0s and 1s

	id       string
	primed   bool // id and code are read but not yet delivered
	hasIDs   bool // they come from the file
	numbered bool // every id so far is the row's number in the file
	taken    int64
	gaps     gaps  // the rows that were skipped when the file was written
	skipped  int64 // how many of them have been delivered
}

// rowNumber stands in for the id in a file that has none.
func (d *rowDecoder) rowNumber() (string, error) {
	return strconv.FormatInt(d.taken+d.gaps.upTo(d.taken), 10), nil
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
	case n == 0:
		err = errors.New("the code is empty")
	case n > maxBits/8:
		err = fmt.Errorf("the code has %d bytes, more than the limit of %d", n, maxBits/8)
	case d.size > 0 && n != d.size:
		err = fmt.Errorf("the code has %d bytes, but those before it have %d", n, d.size)
	case len(d.id) > maxID:
		err = fmt.Errorf("its id is longer than the limit of %d bytes", maxID)
	default:
		d.size = n
		return nil
	}
	return inRow(d.in.Name, d.taken, d.line, err)
}

// next holds back no rows, so it judges ids a batch at a time: as long as they
// count from 0 they are row numbers, which run on across the files of a collection.
func (d *rowDecoder) next(dst []byte, ids *IDs) ([]byte, error) {
	var given IDs
	for idBytes := 0; len(dst) < codeBatchBytes && idBytes < codeBatchBytes; idBytes += len(d.id) {
		given.addGap(d.gaps.upTo(d.taken) - d.skipped)
		d.skipped = d.gaps.upTo(d.taken)
		if err := d.advance(); errors.Is(err, io.EOF) && given.End() > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		dst = append(dst, d.code...)
		given.Add(d.id)
		d.numbered = d.numbered && d.id == strconv.FormatInt(d.taken+d.skipped, 10)
		d.taken++
	}
	if d.numbered {
		given.given, given.chunks, given.numbered = false, nil, d.hasIDs
	}
	given.first = ids.first
	if ids.Skipped() > 0 {
		ids.Append(&given)
	} else {
		given.gappy = ids.gappy
		*ids = given
	}
	return dst, nil
}
