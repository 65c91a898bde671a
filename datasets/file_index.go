package datasets

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"slices"
)

const indexMagic = "BAHASHIX"

// An Index is the content of a .bhi file, which this package cannot read by itself.
type Index struct {
	Dim int
	// End is the number of rows that it has had. Those that were removed count as skipped.
	End   int64
	Rows  iter.Seq2[Row, error] // by ascending number
	Close func()
}

// A Row is a vector with its id, and with its attributes as a JSON object or nil.
type Row struct {
	ID         ID
	Vector     []float32
	Attributes json.RawMessage
}

func (f *vectorFile) openIndex(opts Options) error {
	if opts.OpenIndex == nil {
		return errors.New("it is a bahash index; bahash get writes its vectors to a file")
	}
	if !f.in.Seekable() || f.in.Compression != "" || f.in.Name == "standard input" {
		return errors.New("it is a bahash index, which must be named as a plain file")
	}
	index, err := opts.OpenIndex(f.in.Name)
	if err != nil {
		return err
	}
	f.in.Defer(index.Close)
	next, stop := iter.Pull2(index.Rows)
	f.in.Defer(stop)
	f.index, f.dim = &indexRows{next: next, end: index.End, withIDs: opts.IDColumn != "none"}, index.Dim
	if !slices.Equal(opts.Attributes, []string{"all"}) {
		f.index.names = opts.Attributes
	}
	return nil
}

// indexRows reads an index, with all its attributes unless some are named.
type indexRows struct {
	next    func() (Row, error, bool)
	end     int64
	withIDs bool
	names   []string
}

func (f *vectorFile) readIndex(dst []float32, ids *IDs) (n int, _ error) {
	f.attributes = nil
	for held := 0; (n+1)*f.dim <= len(dst) && held < batchBytes; {
		row, err, more := f.index.next()
		if err != nil {
			return 0, err
		}
		if !more {
			row.ID.Row = max(f.index.end, f.row)
		}
		f.gap += row.ID.Row - f.row
		f.row = row.ID.Row
		if !more && n == 0 && f.gap == 0 {
			return 0, io.EOF
		}
		if !more {
			f.flushGap(ids)
			break
		}
		if fault := f.bad.faultOf(row.Vector); fault != nil {
			if err := f.skipRow(0, row.ID.Text, fault); err != nil {
				return 0, err
			}
			continue
		}
		copy(dst[n*f.dim:], row.Vector)
		n++
		f.deliver(ids, row.ID.Text, row.ID.Given && f.index.withIDs)
		f.attributes = append(f.attributes, pickAttributes(row.Attributes, f.index.names))
		held += len(row.ID.Text) + len(row.Attributes)
	}
	return n, nil
}

// pickAttributes returns the members of a JSON object in their order: those that have some names, or all if that is nil.
func pickAttributes(object json.RawMessage, names []string) (picked []Attribute) {
	members := json.NewDecoder(bytes.NewReader(object))
	if _, err := members.Token(); err != nil {
		return nil
	}
	for members.More() {
		key, _ := members.Token()
		name, isName := key.(string)
		var value json.RawMessage
		if !isName || members.Decode(&value) != nil {
			break
		}
		if names == nil || slices.Contains(names, name) {
			picked = append(picked, Attribute{Name: name, Value: value})
		}
	}
	return picked
}
