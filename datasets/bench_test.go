package datasets

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

// BenchmarkRead streams 50,000 vectors of 128 dimensions from the page cache.
// "bytes" is the peer: the .npy file read without looking at it.
func BenchmarkRead(b *testing.B) {
	x, dir := counting(0, 50_000, 128), b.TempDir()
	random := rand.New(rand.NewPCG(1, 1))
	rows := make([]listRow, x.Rows)
	for i := range x.Data {
		x.Data[i] = float32(random.NormFloat64())
	}
	for i := range rows {
		rows[i] = listRow{uint64(i), rowOf(x, i)}
	}
	paths := []string{writeFile(b, dir, "x.parquet", parquetBytes(rows))}
	for _, format := range []string{"npy", "fvecs", "fbin", "csv", "jsonl"} {
		paths = append(paths, saveVectors(b, filepath.Join(dir, "x."+format), x))
	}
	run := func(name, path string, read func()) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(must(os.Stat(path)).Size())
			for b.Loop() {
				read()
			}
		})
	}
	run("bytes", paths[1], func() {
		f := must(os.Open(paths[1]))
		must(io.CopyBuffer(struct{ io.Writer }{io.Discard}, struct{ io.Reader }{f}, make([]byte, batchBytes)))
		check(b, f.Close())
	})
	for _, path := range paths {
		run(filepath.Ext(path)[1:], path, func() {
			r := must(Open([]string{path}, Options{}))
			check(b, errors.Join(r.each(b.Context(), func(Batch) error { return nil }), r.Close()))
		})
	}
}
