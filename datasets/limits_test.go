package datasets

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// allocated returns how many bytes f allocates.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestFalseHeadersCostNoMemory(t *testing.T) {
	patched := func(name string, offset int, value uint32) []byte {
		data := must(os.ReadFile("testdata/same/" + name))
		binary.LittleEndian.PutUint32(data[offset:], value)
		return data
	}
	tensor := `{"x":{"dtype":"F32","shape":[1000000000,100],"data_offsets":[0,400000000000]}}`
	npz := must(os.ReadFile("testdata/same/labelled.npz"))
	for name, data := range map[string][]byte{
		"rows.npy":           append(array.NPYHeader(array.Float32, 1e9, 128), 0),
		"overflow.npy":       array.NPYHeader(array.Float64, 1<<40, 1<<40),
		"header.npy":         []byte("\x93NUMPY\x02\x00\xff\xff\xff\x7f"),
		"rows.fbin":          patched("x.fbin", 0, 1<<31),
		"width.fvecs":        patched("x.fvecs", 0, 1<<30),
		"rows.idx":           patched("double.idx", 4, 0x7f),
		"shape.mat":          patched("version5.mat", 160, 1<<30),
		"size.mat":           patched("version7.mat", 132, 1<<31),
		"old.mat":            patched("version4.mat", 4, 1<<30),
		"entry.npz":          patched("labelled.npz", bytes.Index(npz, []byte("PK\x01\x02"))+24, 1<<31),
		"header.safetensors": patched("float32.safetensors", 0, 1<<31),
		"tensor.safetensors": append(binary.LittleEndian.AppendUint64(nil, uint64(len(tensor))), tensor...),
		"words.bin":          []byte("9000000000 300\na \x00\x00\x00\x00"),
		"width.bin":          []byte("1 900000000\na \x00\x00\x00\x00"),
		"schema.arrow":       []byte("\xff\xff\xff\xff\xf8\xff\xff\x0f\x10\x00\x00\x00"),
		"footer.arrow":       []byte("ARROW1\x00\x00\xff\xff\xff\x0fARROW1"),
		"footer.parquet":     []byte("PAR1\x15....\xff\xff\xff\x7fPAR1"),
		"list.parquet":       []byte("PAR1\x15\x02\x19\xfc\xff\xff\xff\xff\x07\x00\x0a\x00\x00\x00PAR1"),
	} {
		path := writeFile(t, t.TempDir(), name, data)
		var err error
		if n := allocated(func() { _, err = Open([]string{path}, Options{}) }); n > 1<<20 {
			t.Errorf("%s: opening allocated %d bytes", name, n)
		}
		wantError(t, err, name+": ")
		// A stream's size is unknown, so a batch may be set aside before it runs dry.
		if n := allocated(func() { _, err = readStream(name, data, Options{}) }); n > 4*batchBytes {
			t.Errorf("%s: streaming allocated %d bytes", name, n)
		}
		wantError(t, err, name+": ")
	}
}

// Plain text and .fvecs have no count, so a cut between rows leaves a valid file.
var sizeless = regexp.MustCompile(`\.(?:csv|tsv|txt|jsonl|libsvm|.vecs|vec|mat)$`)

func TestCutFilesAreRefused(t *testing.T) {
	for _, path := range sameFiles() {
		data, name := must(os.ReadFile(path)), filepath.Base(path)
		if sizeless.MatchString(name) {
			continue
		}
		for _, n := range []int{1, 5, 11, len(data) / 2, len(data) - 9, len(data) - 1} {
			if _, err := readStream(name, data[:n], Options{}); err == nil {
				t.Errorf("%s is accepted with %d of its %d bytes", name, n, len(data))
			}
		}
	}
}

func TestChecksumsAreTested(t *testing.T) {
	for name, offset := range map[string]int{"labelled.npz": 200, "x.fvecs.gz": -6, "fortran.npy.gz": -6, "pandas.csv.gz": -6, "float32.npy.zst": -1, "version7.mat": -1} {
		data := must(os.ReadFile("testdata/same/" + name))
		data[(offset+len(data))%len(data)] ^= 1
		_, err := readStream(name, data, Options{})
		wantError(t, err, name+": ", "damaged")
	}
}

// endless repeats its bytes for ever.
type endless struct {
	data []byte
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.data[e.at:])
	e.at = (e.at + n) % len(e.data)
	return n, nil
}

func TestEndlessLinesAreRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("reads up to the limit of a line")
	}
	for name, start := range map[string]string{"x.csv": "1,2\n3,", "x.jsonl": `{"id": "`} {
		r, err := NewReader(name, io.MultiReader(strings.NewReader(start), &endless{data: bytes.Repeat([]byte("7"), 1<<16)}), Options{})
		if err == nil {
			_, err = r.ReadAll(t.Context())
		}
		wantError(t, err, name+": row ", text.ErrLongLine.Error())
	}
}

func TestExpansionLimit(t *testing.T) {
	check(t, source.CheckExpansion(100<<30, 1<<30))
	wantError(t, source.CheckExpansion(2<<30, 2<<20), "limit")
}

func TestStreamingHoldsOneBatch(t *testing.T) {
	const rows, dim = 200_000, 128 // 100 MB
	body := io.LimitReader(&endless{data: slices.Clone(array.Bytes(counting(0, 100, dim).Data))}, 4*rows*dim)
	n := allocated(func() {
		r := must(NewReader("x.npy", io.MultiReader(bytes.NewReader(array.NPYHeader(array.Float32, rows, dim)), body), Options{}))
		if _, total, err := r.Sample(t.Context(), 100, 0); err != nil || total != rows {
			t.Errorf("read %d rows, %v", total, err)
		}
	})
	if n > 2*batchBytes {
		t.Errorf("allocated %d bytes", n)
	}
}

// arrow-go allocates by the counts in a file, and running out of memory cannot be recovered from.
func TestDamagedArrowCostsNoMemory(t *testing.T) {
	good := must(os.ReadFile("testdata/other/attributes.arrow"))
	path := filepath.Join(t.TempDir(), "x.arrow")
	for i := 3; i < len(good); i += 4 { // the top byte of every count and offset
		data := slices.Clone(good)
		data[i] ^= 0x7f
		check(t, os.WriteFile(path, data, 0o666))
		var err error
		if n := allocated(func() { _, err = readPaths(Options{Attributes: []string{"all"}}, path) }); n > 4*batchBytes {
			t.Errorf("byte %d: allocated %d bytes", i, n)
		}
		checkMessage(t, path, err)
	}
}

// parquet-go bounds the counts in a footer, and we those in the headers of pages.
func TestDamagedParquetCostsNoMemory(t *testing.T) {
	good := parquetBytes([]listRow{{1, []float32{1, 2}}, {2, []float32{3, 4}}})
	path := filepath.Join(t.TempDir(), "x.parquet")
	for i := range good {
		data := slices.Clone(good)
		copy(data[i:], "\xfe\xff\xff\xff\x07") // a count of nearly 2^31
		check(t, os.WriteFile(path, data, 0o666))
		var err error
		if n := allocated(func() { _, err = readPaths(Options{}, path) }); n > 4*batchBytes {
			t.Errorf("byte %d: allocated %d bytes", i, n)
		}
		checkMessage(t, path, err)
	}
}
