package index_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/hashing/index"
)

func Example() {
	ctx := context.Background()
	codes, err := index.NewHamming(8)
	if err != nil {
		log.Fatal(err)
	}
	if err := codes.Add(ctx, []byte{0b1111_0000, 0b0000_1111, 0b1110_0000}, []int64{70, 80, 90}); err != nil {
		log.Fatal(err)
	}
	found, err := codes.Search(ctx, []byte{0b1100_0000}, index.Options{K: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", found[0])
	// Output: [{Row:2 ID:90 Distance:1} {Row:0 ID:70 Distance:2}]
}

func ExampleDecoder() {
	// The first bit adds (4, 0) to the bias, and the second (0, 2).
	ctx := context.Background()
	codes, err := index.NewDecoder(blas32.General{Rows: 2, Cols: 2, Stride: 2, Data: []float32{4, 0, 0, 2}}, []float32{10, 10})
	if err != nil {
		log.Fatal(err)
	}
	if err := codes.Add(ctx, []byte{0b00 << 6, 0b01 << 6, 0b10 << 6, 0b11 << 6}, nil); err != nil {
		log.Fatal(err)
	}
	query := blas32.General{Rows: 1, Cols: 2, Stride: 2, Data: []float32{13, 10}}
	found, err := codes.Search(ctx, query, index.Options{K: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", found[0])
	// Output: [{Row:2 ID:2 Distance:1} {Row:3 ID:3 Distance:5}]
}
