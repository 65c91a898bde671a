package datasets

import (
	"errors"

	"github.com/bahash/bahash/datasets/internal/table"
)

// positions follows a column that may hold the rows' positions in their file or
// frame. Those are no ids: the next file has the same ones for other rows.
type positions struct {
	started bool
	first   int64 // the number of the file's first row in the collection
	offset  int64 // what the column has for that row
	broken  bool  // it has not counted on from there
}

var errPositions = errors.New("its first column or index may hold positions, which would replace unrelated rows; " +
	"pass --id-column none to add the rows, or --id-column index if those are their ids")

// arePositions reports whether the ids of a batch only count the rows. It judges a batch at
// a time, as the ids of codes are judged, and refuses a doubt that could change the wrong row.
func (r *Reader) arePositions(ids *IDs) (bool, error) {
	p, origin := &r.file.positions, r.file.record.Origin
	if origin == table.Named || !ids.Given() {
		return false, nil
	}
	for i := range ids.Len() {
		id := ids.At(i)
		n, isInteger := canonicalInteger(id.Text)
		if !isInteger {
			p.broken = true
			return false, nil
		}
		if !p.started {
			p.started, p.first, p.offset = true, ids.first, n-(id.Row-ids.first)
		}
		p.broken = p.broken || n != p.offset+id.Row-p.first
	}
	switch {
	case origin == table.FrameIndex && !p.broken && (p.offset == 0 || p.offset == p.first && !r.hasIDs):
		r.note(r.file.in.Name, "its index only counts the rows, so they go by their numbers; --id-column index makes it their ids")
		return true, nil
	case r.opts.Replacing && (origin == table.FrameIndex || !p.broken && p.offset == 0):
		return false, inFile(r.file.in.Name, errPositions)
	}
	return false, nil
}
