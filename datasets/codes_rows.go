package datasets

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/table"
)

// rowDecoder reads the formats that give one id and one code at a time.
type rowDecoder struct {
	*codeFile
	read   func() (table.CodeRow, error) // the next row, or io.EOF
	ahead  []heldCode                    // read to judge the spelling and the size
	packed bool                          // read sets code itself, and so can run only one row ahead
	inBits bool                          // text spells the codes in 0s and 1s
	code   []byte

	numbered bool // every id so far is the row's number in the file
	taken    int64
	gaps     gaps  // the rows that were skipped when the file was written
	skipped  int64 // how many of them have been delivered
	hasIDs   bool  // they come from the file
}

type heldCode struct {
	table.CodeRow
	err error
}

func openTextCodes(f *codeFile) error {
	rows, err := table.OpenCodes(f.in, f.format, f.tableOptions())
	if errors.Is(err, io.EOF) {
		return ErrNoRows
	}
	if err != nil {
		return err
	}
	d := &rowDecoder{codeFile: f, read: rows.Next}
	sample := d.start()
	all := strings.Join(sample, "")
	if rows.InBits && len(sample) > 0 && (onlyBits(all) || len(sample[0]) < 8) {
		d.inBits = true
	}
	// So many hexadecimal digits of real codes would have a letter.
	const telling = 48
	if !d.inBits && !rows.Ours && strings.Trim(all, "0123456789") == "" && len(all)-strings.Count(all, "0") >= telling {
		return errors.New("its codes look like decimal numbers; write them in hexadecimal, or as a uint64 array")
	}
	return nil
}

// start makes d its file's decoder, and returns the first codes, by which it has judged the spelling.
func (d *rowDecoder) start() (sample []string) {
	for more := true; more; {
		row, err := d.read()
		d.ahead = append(d.ahead, heldCode{row, err})
		if err == nil {
			sample = append(sample, row.Code)
			d.info.Quantize = d.info.Quantize || row.Quantize
		}
		more = err == nil && !d.packed && len(row.Code) <= maxBits && len(sample) < spellingSample
	}
	d.decoder, d.numbered, d.hasIDs = d, true, d.ahead[0].HasID
	d.judgeSpelling(sample)
	return sample
}

// prime decodes the first row, which may be all that tells the size of a code.
func (d *rowDecoder) prime() error {
	if errors.Is(d.ahead[0].err, io.EOF) {
		return nil
	}
	return d.decode(&d.ahead[0])
}

// decode sets code, or returns the row's fault.
func (d *rowDecoder) decode(row *heldCode) error {
	err := row.err
	if err == nil && !d.packed {
		err = d.setCode(row.Code)
	}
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
	case len(row.ID) > maxID:
		err = fmt.Errorf("its id is longer than the limit of %d bytes", maxID)
	default:
		d.size = n
		return nil
	}
	return inRow(d.in.Name, d.taken, row.Line, err)
}

// next holds back no rows, so it judges ids a batch at a time: as long as they
// count from 0 they are row numbers, which run on across the files of a collection.
func (d *rowDecoder) next(dst []byte, ids *IDs) ([]byte, error) {
	var given IDs
	for idBytes := 0; len(dst) < codeBatchBytes && idBytes < codeBatchBytes; d.taken++ {
		given.addGap(d.gaps.upTo(d.taken) - d.skipped)
		d.skipped = d.gaps.upTo(d.taken)
		var row heldCode
		if len(d.ahead) > 0 {
			row, d.ahead = d.ahead[0], d.ahead[1:]
		} else {
			row.CodeRow, row.err = d.read()
		}
		err := d.decode(&row)
		if errors.Is(err, io.EOF) && given.End() > 0 {
			break
		}
		if err != nil {
			return nil, err
		}
		dst = append(dst, d.code...)
		idBytes += len(row.ID)
		given.add(ID{Text: row.ID, Given: row.HasID})
		d.numbered = d.numbered && (!row.HasID || !row.Quoted && row.ID == strconv.FormatInt(d.taken+d.skipped, 10))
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
