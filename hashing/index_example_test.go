package hashing_test

import (
	"context"
	"fmt"
	"log"

	"github.com/bahash/bahash/hashing"
)

// Short codes pick a shortlist, and the vectors themselves put it in order.
func ExampleIndex_Search() {
	var (
		points [][]float32
		ids    []int64
	)
	for i := range 400 {
		points, ids = append(points, []float32{float32(i / 20), float32(i % 20)}), append(ids, int64(7000+i))
	}
	vectors, err := hashing.FromRows(points)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	model, err := hashing.Train(ctx, vectors, hashing.Options{Bits: 12, Mode: hashing.Quantize})
	if err != nil {
		log.Fatal(err)
	}
	codes, err := model.Encode(ctx, vectors)
	if err != nil {
		log.Fatal(err)
	}
	index := model.NewIndex()
	if err := index.Add(ctx, codes, ids); err != nil {
		log.Fatal(err)
	}

	query := hashing.Matrix{Rows: 1, Cols: 2, Stride: 2, Data: []float32{3, 5.25}}
	found, err := index.Search(ctx, query, hashing.SearchOptions{
		K:          2,
		Filter:     func(id int64) bool { return id%2 == 0 },
		RerankByID: hashing.ByID(func(id int64) ([]float32, error) { return points[id-7000], nil }),
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, n := range found[0] {
		fmt.Println(n.ID, points[n.Row], n.Distance)
	}
	// Output:
	// 7066 [3 6] 0.5625
	// 7046 [2 6] 1.5625
}
