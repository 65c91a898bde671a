package datasets

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets/internal/array"
)

// fixture returns the matrices N and X of testdata/generate.py.
func fixture(integers bool) []float32 {
	var x []float32
	for i := range 6 {
		for j := range 4 {
			v := float32((i*7 + j*13) % 23)
			if !integers {
				v = (v - 9) / 4
			}
			x = append(x, v)
		}
	}
	return x
}

// counting returns a matrix whose values count from first.
func counting(first, rows, dim int) blas32.General {
	data := make([]float32, rows*dim)
	for i := range data {
		data[i] = float32(first + i)
	}
	return matrix(data, dim)
}

func npyBytes(x blas32.General) []byte {
	return append(array.NPYHeader(array.Float32, int64(x.Rows), int64(x.Cols)), array.Bytes(x.Data)...)
}

// stream hides everything but Read, as a pipe does.
func stream[T string | []byte](data T) io.Reader {
	return struct{ io.Reader }{bytes.NewReader([]byte(data))}
}

func readStream[T string | []byte](name string, data T, opts Options) (Batch, error) {
	r, err := NewReader(name, stream(data), opts)
	if err != nil {
		return Batch{}, err
	}
	defer r.closeFile()
	return r.ReadAll(context.Background())
}

func readPaths(opts Options, paths ...string) (Batch, error) {
	r, err := Open(paths, opts)
	if err != nil {
		return Batch{}, err
	}
	defer r.closeFile()
	return r.ReadAll(context.Background())
}

// given returns the users' ids in a list.
func given(ids *IDs) []string {
	var list []string
	for i := range ids.Len() {
		if id := ids.At(i); id.Given {
			list = append(list, id.Text)
		}
	}
	return list
}

func idList(list ...string) *IDs {
	ids := new(IDs)
	for _, id := range list {
		ids.Add(id)
	}
	return ids
}

// show prints a batch as "a:1,2 b:3,4", or as "1,2 3,4" without ids.
func show(b Batch) string {
	var rows []string
	for i := range b.Vectors.Rows {
		row := string(appendFloats(nil, rowOf(b.Vectors, i), ','))
		if id := b.IDs.At(i); id.Given {
			row = id.Text + ":" + row
		}
		rows = append(rows, row)
	}
	return strings.Join(rows, " ")
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(fmt.Sprint("unexpected error: ", err))
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile[T string | []byte](t testing.TB, dir, name string, data T) string {
	t.Helper()
	path := filepath.Join(dir, name)
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(data), 0o644))
	return path
}

// wantError requires one line that contains every part.
func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error, want one with %q", parts)
	} else if strings.Contains(err.Error(), "\n") || slices.ContainsFunc(parts, func(p string) bool { return !strings.Contains(err.Error(), p) }) {
		t.Errorf("error %q, want one line with %q", err, parts)
	}
}

// streamCodes reads one file of codes from r.
func streamCodes(name string, r io.Reader, want CodeInfo) (*CodeReader, error) {
	return newCodeReader(streamCollection(name, r), CodeOptions{}, newCodeTerms(want))
}
