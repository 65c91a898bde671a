package zstep_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/zstep"
)

// With the weights 8, 4, 2 and 1, the best code is the nearest binary number.
func Example() {
	ctx := context.Background()
	f := decoder.Linear{Weights: blas32.General{Rows: 4, Cols: 1, Stride: 1, Data: []float32{8, 4, 2, 1}}, Bias: []float32{0}}
	solver, err := zstep.New(ctx, f, zstep.Options{})
	if err != nil {
		log.Fatal(err)
	}
	codes := make([]byte, 2)
	if err := solver.Encode(ctx, codes, blas32.General{Rows: 2, Cols: 1, Stride: 1, Data: []float32{5.2, 99}}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%04b %04b\n", codes[0]>>4, codes[1]>>4)
	// Output: 0101 1111
}
