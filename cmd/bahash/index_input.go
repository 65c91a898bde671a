package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

// An indexInput is the rows for an index: vectors, codes, or both in the same order.
type indexInput struct {
	vectors, codes []string
	reading        datasets.Options
}

func (c *call) newIndexInput() (_ *indexInput, err error) {
	in := &indexInput{}
	for _, path := range c.operands {
		if holdsCodes(path) {
			in.codes = append(in.codes, path)
		} else {
			in.vectors = append(in.vectors, path)
		}
	}
	in.codes = append(in.codes, c.StringSlice("codes")...)
	if in.codes == nil && in.vectors == nil && !c.IsSet("dim") && !c.IsSet("model") {
		return nil, c.wrong("index needs VECTORS, or --dim N to start empty")
	}
	if in.vectors == nil && c.IsSet("ids") {
		return nil, c.wrong("--ids is for vectors; codes bring their own")
	}
	in.reading, err = c.readerOptions()
	return in, err
}

// holdsCodes reports whether path is a .bhc file, or a folder with such files and none of vectors.
func holdsCodes(path string) (codes bool) {
	isCodes := func(name string) bool {
		format, _ := datasets.CodeFormat(name)
		return format == "bhc"
	}
	if stat, err := os.Stat(path); err != nil || !stat.IsDir() {
		return isCodes(path)
	}
	_ = fs.WalkDir(os.DirFS(path), ".", func(name string, e fs.DirEntry, err error) error {
		_, notVectors := datasets.VectorFormat(name)
		switch hidden := name != "." && strings.ContainsAny(filepath.Base(name)[:1], "._"); {
		case err != nil || hidden && e.IsDir():
			return fs.SkipDir
		case hidden:
		case isCodes(name):
			codes = true
		case notVectors == nil || filepath.Ext(name) == ".parquet":
			codes = false
			return fs.SkipAll
		}
		return nil
	})
	return codes
}

// blame names the input in an error about one of its rows.
func (in *indexInput) blame(err error) error {
	if _, named := errors.AsType[*rowFault](err); named {
		return err
	}
	if errors.Is(err, hashing.ErrRepeatedID) {
		err = inRows(err, slices.Concat(in.vectors, in.codes)[:max(len(in.vectors), 1)], 0)
		return fmt.Errorf("%w; ids must be unique, or --id-column none leaves them out", err)
	}
	if in.vectors == nil {
		return err
	}
	return inRows(err, in.vectors, 0)
}

func isIndex(path string) bool { return magic(path) == indexMagic }

// readIndex is datasets.Options.OpenIndex.
func readIndex(path string) (datasets.Index, error) {
	index, err := hashing.OpenStore[string](path)
	if err != nil {
		return datasets.Index{}, errors.Unwrap(err) // the reader names the file
	}
	about := index.Info()
	if about.Keep == hashing.KeepNone {
		_ = index.Close()
		return datasets.Index{}, errors.New("it is an index that keeps no vectors")
	}
	rows := func(yield func(datasets.Row, error) bool) {
		for record, err := range index.Rows(context.Background(), hashing.Condition{}) {
			if !yield(rowOf(record, about.GivenIDs), err) {
				return
			}
		}
	}
	return datasets.Index{Dim: about.Dim, End: about.NextRow, Rows: rows, Close: func() { _ = index.Close() }}, nil
}

func rowOf(record hashing.Record[string], givenIDs bool) datasets.Row {
	return datasets.Row{ID: datasets.ID{Row: record.Row, Text: record.ID, Given: givenIDs}, Vector: record.Vector, Attributes: json.RawMessage(record.Attributes)}
}
