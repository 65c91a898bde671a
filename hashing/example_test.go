package hashing_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/bahash/bahash/hashing"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Train, save, load, encode and search.
func Example() {
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	ctx, path := context.Background(), filepath.Join(folder, "model.bahash")

	vectors, err := hashing.FromRows([][]float32{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 1}})
	check(err)
	model, err := hashing.Train(ctx, vectors, hashing.Options{Bits: 32})
	check(err)
	check(model.Save(path))
	model, err = hashing.Load(path)
	check(err)
	codes, err := model.Encode(ctx, vectors)
	check(err)
	index := model.NewIndex()
	check(index.Add(ctx, codes, nil))

	queries, err := hashing.FromRows([][]float32{{0.1, 0, 0.9}})
	check(err)
	found, err := index.Search(ctx, queries, hashing.SearchOptions{K: 1})
	check(err)
	fmt.Println(codes.Len(), "codes of", model.CodeSize(), "bytes; the nearest is row", found[0][0].Row)
	// Output: 4 codes of 4 bytes; the nearest is row 2
}

// A service that encodes one vector for each request can do so without allocating.
func ExampleModel_EncodeVector() {
	model, err := hashing.Load("testdata/v1/hash.bahash")
	check(err)
	code := make([]byte, model.CodeSize())
	check(model.EncodeVector(code, []float32{1, 2, 3, 4, 5, 6}))
	fmt.Println(len(code), "bytes")
	// Output: 2 bytes
}
