package hashing_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/bahash/bahash/hashing"
)

func ExampleStore() {
	dir, err := os.MkdirTemp("", "")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	ctx, path := context.Background(), filepath.Join(dir, "fruit.bhi")
	ids := []string{"apple", "pear", "plum", "fig", "lime"}
	vectors, _ := hashing.FromRows([][]float32{{1, 0}, {1, 1}, {2, 0}, {3, 0}, {0, 5}})
	query, _ := hashing.FromRows([][]float32{{1, 0}})

	store, err := hashing.CreateStore[string](ctx, path, hashing.Matrix{}, hashing.StoreOptions{})
	check(err)
	defer func() { check(store.Close()) }()
	check(store.Add(ctx, vectors, ids, `{"stone": false}`, `{"stone": false}`, `{"stone": true}`, `{"stone": false}`, `{"stone": false}`))
	_, err = store.Remove(ctx, "apple")
	check(err)
	hits, err := store.Search(ctx, query, hashing.StoreSearch[string]{K: 2, Where: hashing.Where("not stone")})
	check(err)
	for _, hit := range hits[0] {
		fmt.Println(hit.ID, hit.Distance)
	}
	// Output:
	// pear 1
	// fig 4
}
