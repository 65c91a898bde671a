package datasets

import (
	"errors"
	"io"
	"strings"

	"github.com/bahash/bahash/datasets/internal/table"
)

// lineDecoder reads text with a code in each row.
type lineDecoder struct {
	rowDecoder
	rows  *table.Codes
	ahead []table.CodeRow // read to judge the spelling
	ended error           // what cut those short, at the last of them
}

func openTextCodes(f *codeFile) error {
	rows, err := table.OpenCodes(f.in, f.format, f.tableOptions())
	if errors.Is(err, io.EOF) {
		return ErrNoRows
	}
	if err != nil {
		return err
	}
	d := &lineDecoder{rowDecoder: rowDecoder{codeFile: f, numbered: true}, rows: rows}
	d.read, f.decoder = d.readRow, &d.rowDecoder
	var sample []string
	for len(d.ahead) < spellingSample && d.ended == nil {
		var row table.CodeRow
		row, d.ended = rows.Next()
		d.ahead = append(d.ahead, row)
		if d.ended == nil {
			sample = append(sample, row.Code)
		}
	}
	d.hasIDs = d.ahead[0].HasID
	d.judgeSpelling(sample)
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

func (d *lineDecoder) readRow() (string, error) {
	var row table.CodeRow
	err := d.ended
	switch {
	case len(d.ahead) > 1:
		row, d.ahead, err = d.ahead[0], d.ahead[1:], nil
	case len(d.ahead) == 1:
		row, d.ahead = d.ahead[0], nil
	case err == nil:
		row, err = d.rows.Next()
	}
	d.line = row.Line
	if err != nil {
		return "", err
	}
	if !row.HasID {
		row.ID, _ = d.rowNumber()
	}
	d.numbered = d.numbered && !row.Quoted
	return row.ID, d.setCode(row.Code)
}
