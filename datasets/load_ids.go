package datasets

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
)

// LoadIDs reads a list of ids from a file, or from standard input for "-": text
// with one on each line, an array of integers or strings in NumPy's formats or
// JSON, or the id column of a CSV, TSV, JSON Lines, Parquet or Arrow table. Of
// the options it uses IDColumn, Header, SkipLines, Delimiter, Encoding, Stdin and Note.
// An empty file gives [ErrNoRows].
func LoadIDs(path string, opts Options) (*IDs, error) { return loadIDList(path, opts, false) }

// loadIDList is LoadIDs. counted says that the caller will check the number of ids.
func loadIDList(path string, opts Options, counted bool) (*IDs, error) {
	opts.Format, opts.IDFile, opts.SkipBadRows = "", "", false
	return loadFile(path, opts, func(in *source.Input) (*IDs, error) { return loadIDs(in, opts, counted) })
}

func loadIDs(in *source.Input, opts Options, counted bool) (*IDs, error) {
	format, err := detect(in)
	if err != nil {
		return nil, err
	}
	ids := new(IDs)
	switch {
	case format == "bhc":
		return nil, errors.New("it holds codes, not a list of ids")
	case slices.Contains(arrayFormats, format):
		list, err := array.List(in, format)
		if err != nil {
			return nil, err
		}
		i := findIDArray(list, opts.IDColumn)
		if len(list) == 1 {
			i = 0
		} else if i < 0 {
			return nil, fmt.Errorf("it has no array of ids; --id-column must name one of: %s", listArrays(list))
		}
		if shape := list[i].Shape; list[i].Type.Kind != array.Float && len(shape) > 1 && slices.Min(shape) > 1 && (!counted || list[i].Fortran) {
			return nil, errors.New("it is a matrix, not a list of ids; a search's .npy holds row numbers, and its .csv or .jsonl the ids")
		}
		return ids, list[i].IDs(in.Stored(), ids.Add)
	}
	tableOpts := opts.table()
	remarks := notes{say: opts.Note}
	tableOpts.Note = func(remark string) { remarks.note(in.Name, remark) }
	var held int64
	return ids, table.ReadIDs(in, format, tableOpts, counted, func(id string) error {
		if len(id) > maxID {
			return fmt.Errorf("the id is longer than the limit of %d bytes", maxID)
		}
		ids.Add(id)
		held += int64(len(id)) + 4
		return source.CheckExpansion(held, in.Consumed())
	})
}

// findIDArray returns the place of the array that column names, or else of one called id or ids; or -1.
func findIDArray(list []array.Array, column string) int {
	return slices.IndexFunc(list, func(a array.Array) bool {
		if column == "" {
			return strings.EqualFold(a.Name, "id") || strings.EqualFold(a.Name, "ids")
		}
		return a.Name == column
	})
}

// outsideIDs replaces the ids of a batch by those that come from outside its
// file: from a list, or from the file's name.
func (r *Reader) outsideIDs(ids *IDs) (*IDs, error) {
	named := &IDs{first: ids.first, gaps: ids.gaps, gappy: ids.gappy}
	switch {
	case r.listed != nil && ids.End() > int64(r.listed.Len()):
		return nil, inFile(r.opts.IDFile, fmt.Errorf("it has %d ids, but there are more vectors; if its first line is no header, put the header id above it", r.listed.Len()))
	case r.listed != nil:
		for i := range ids.Len() {
			named.add(r.listed.At(int(ids.At(i).Row)))
		}
	case r.opts.IDsFromNames && r.file.row > 1:
		return nil, inFile(r.file.in.Name, errors.New("it holds more than one vector, so its name cannot be the id (--ids-from-names)"))
	case ids.Len() == 1 && (r.opts.IDsFromNames || r.file.single && !ids.Given() && r.inputs.current().Folder != "" && r.opts.IDColumn != "none"):
		if named.Add(idOfFile(r.inputs.current())); !r.opts.IDsFromNames {
			r.note(r.inputs.current().Folder, "ids from the names of the files that hold one vector")
		}
	default:
		counted, err := r.arePositions(ids)
		if !counted {
			return ids, err
		}
		named.addPlain(ids.Len())
	}
	return named, nil
}

// idOfFile returns a file's path below the folder that was named, without extensions.
func idOfFile(f source.File) string {
	name := filepath.Base(f.Path)
	if below, err := filepath.Rel(f.Folder, f.Path); err == nil && f.Folder != "" {
		name = filepath.ToSlash(below)
	}
	if _, compression := source.Extension(name); compression != "" {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}
