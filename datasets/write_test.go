package datasets

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/datasets/internal/array"
)

func TestVectorsRoundTrip(t *testing.T) {
	values := []float32{0, 1, 2, 0.1, -1e-40, math.MaxFloat32, 1.0 / 3, 16777216, -7e22}
	strided := blas32.General{Rows: 3, Cols: 3, Stride: 4, Data: slices.Concat(values[:3], []float32{9}, values[3:6], []float32{9}, values[6:])}
	ids := []string{"a,b", "007", "two\nlines"}
	for _, format := range vectorOutput.formats {
		for _, suffix := range []string{"", ".gz", ".zst"} {
			path := filepath.Join(t.TempDir(), "x."+format+suffix)
			w := must(CreateVectors(path, 3))
			check(t, errors.Join(w.Write(strided, idList(ids...)), w.Close()))
			b := must(readPaths(Options{}, path))
			if !slices.Equal(b.Vectors.Data, values) || slices.Contains(tableFormats, format) && !slices.Equal(given(b.IDs), ids) {
				t.Errorf("%s: got %q", path, show(b))
			}
		}
	}
}

func TestBinaryVectorsAreWhatNumPyWrites(t *testing.T) {
	for format, name := range map[string]string{"npy": "float32.npy", "fvecs": "x.fvecs", "fbin": "x.fbin"} {
		var out bytes.Buffer
		w := must(NewVectorWriter(&out, format, 4))
		check(t, errors.Join(w.Write(matrix(fixture(false), 4), nil), w.Close()))
		if !bytes.Equal(out.Bytes(), must(os.ReadFile("testdata/same/"+name))) {
			t.Errorf("%s differs", format)
		}
	}
}

func TestResults(t *testing.T) {
	npy := func(width int64, rows ...int64) string {
		return string(append(array.NPYHeader(array.Int64, 3, width), array.Bytes(rows)...))
	}
	for _, c := range []struct {
		format string
		k      int
		want   string
	}{
		{"table", 3, "query  rank  id     row  distance\n0      1     =cmd   1    0\n0      2     a\\x1b  0    2.5\n007    1     42     2    13\n"},
		{"csv", 3, "query,rank,id,row,distance\n0,1,\"'=cmd\",1,0\n0,2,\"a\x1b\",0,2.5\n\"007\",1,42,2,13\n"},
		{"jsonl", 3, `{"query":0,"hits":[{"id":"=cmd","row":1,"distance":0},{"id":"a\u001b","row":0,"distance":2.5}]}` + "\n" +
			`{"query":1,"hits":[]}` + "\n" + `{"query":"007","hits":[{"id":"42","row":2,"distance":13}]}` + "\n"},
		{"npy", 3, npy(3, 1, 0, -1, -1, -1, -1, 2, -1, -1)},
		{"npy", 0, npy(2, 1, 0, -1, -1, 2, -1)},
	} {
		var out bytes.Buffer
		w := must(NewResultWriter(&out, c.format, ResultOptions{K: c.k, IDs: idList("a\x1b", "=cmd", "42")}))
		check(t, errors.Join(w.Write(ID{}, []Hit{{1, 0, nil}, {0, 2.5, nil}}), w.Write(ID{Row: 1}, nil), w.Write(ID{2, "007", true}, []Hit{{2, 13, nil}}), w.Close()))
		if out.String() != c.want {
			t.Errorf("%s: got %q, want %q", c.format, out.String(), c.want)
		}
	}
}

func TestFailedOutputLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := writeFile(t, dir, "x.npy", "old")
	w := must(CreateVectors(path, 3))
	check(t, w.Write(counting(0, 100000, 3), nil))
	wantError(t, w.Write(counting(0, 1, 2), nil), "3 dimensions")
	wantError(t, w.Close(), "3 dimensions")

	codes := must(CreateCodes(path, CodeInfo{Bits: 8}))
	check(t, codes.Write([]byte{1}, nil))
	codes.Abort()
	wantError(t, codes.Close(), "closed")
	if string(must(os.ReadFile(path))) != "old" || len(must(os.ReadDir(dir))) != 1 {
		t.Error("the old file changed, or a temporary file is left")
	}
}

// fullDisk accepts room bytes.
type fullDisk struct{ room int }

var errFull = errors.New("no space left on device")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestFullDiskIsReported(t *testing.T) {
	codes := randomCodes(3, 10000, 64)
	for _, format := range codeOutput.formats {
		size := len(encodeCodes(format, CodeInfo{Bits: 64}, codes, nil, 10000))
		for _, room := range []int{0, size / 2, size - 1} {
			w := must(NewCodeWriter(&fullDisk{room}, format, CodeInfo{Bits: 64}))
			_ = w.Write(codes, nil)
			if err := w.Close(); err == nil || !strings.Contains(err.Error(), errFull.Error()) {
				t.Errorf("%s with room for %d of %d bytes: got %v", format, room, size, err)
			}
		}
	}
}

func TestAbsurdPaddingIsRefused(t *testing.T) {
	w := must(NewResultWriter(io.Discard, "npy", ResultOptions{K: 2_000_000_000}))
	defer w.Abort()
	wantError(t, w.Write(ID{}, []Hit{{1, 0, nil}}), "-k 2000000000", "15258 MiB")
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// One long answer makes Close fill up 100,000 empty ones to 80 GB.
func TestPaddingStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	interrupted := writerFunc(func(p []byte) (int, error) { cancel(); return len(p), nil })
	for want, out := range map[error]io.Writer{errFull: &fullDisk{1 << 20}, context.Canceled: interrupted} {
		opts := ResultOptions{}
		if errors.Is(want, context.Canceled) {
			opts.Context = ctx
		}
		w := must(NewResultWriter(out, "npy", opts))
		for range 100_000 {
			check(t, w.Write(ID{}, nil))
		}
		check(t, w.Write(ID{}, make([]Hit, 100_000)))
		if err := w.Close(); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
