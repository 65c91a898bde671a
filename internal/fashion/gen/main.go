// Command gen cuts the embedded sample out of Fashion-MNIST's IDX files. It
// writes the pixels and then the classes, a byte each, the base images first, with gzip.
package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"flag"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/bahash/bahash/internal/fashion"
)

func main() {
	from := flag.String("from", "/usr/share/datasets/fashion-mnist", "the folder of the IDX files")
	out := flag.String("out", "fashion.gz", "the file to write")
	flag.Parse()

	var file bytes.Buffer
	w, err := gzip.NewWriterLevel(&file, gzip.BestCompression)
	if err != nil {
		log.Fatal(err)
	}
	err = cmp.Or(
		copyBytes(w, filepath.Join(*from, "train-images-idx3-ubyte.gz"), 3, fashion.BaseRows*fashion.Dim),
		copyBytes(w, filepath.Join(*from, "t10k-images-idx3-ubyte.gz"), 3, fashion.QueryRows*fashion.Dim),
		copyBytes(w, filepath.Join(*from, "train-labels-idx1-ubyte.gz"), 1, fashion.BaseRows),
		copyBytes(w, filepath.Join(*from, "t10k-labels-idx1-ubyte.gz"), 1, fashion.QueryRows),
		w.Close())
	if err == nil {
		err = os.WriteFile(*out, file.Bytes(), 0o666)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func copyBytes(w io.Writer, path string, axes, count int64) error {
	header := 4 + 4*axes // the magic and the sizes
	file, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	r, err := gzip.NewReader(bytes.NewReader(file))
	if err != nil {
		return err
	}
	if _, err := io.CopyN(io.Discard, r, header); err != nil {
		return err
	}
	_, err = io.CopyN(w, r, count)
	return err
}
