package eval_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
)

func Example() {
	// Points on a helix: 1,000 to search, and 50 queries between them.
	helix := func(n int, start float64) hashing.Matrix {
		x := hashing.Matrix{Rows: n, Cols: 3, Stride: 3}
		for i := range n {
			t := start + 10*float64(i)/float64(n)
			x.Data = append(x.Data, float32(math.Cos(t)), float32(math.Sin(t)), float32(t/4))
		}
		return x
	}
	base, queries := helix(1000, 0), helix(50, 0.003)

	ctx := context.Background()
	model, err := hashing.Train(ctx, base, hashing.Options{Bits: 64, Method: hashing.LSH})
	if err != nil {
		log.Fatal(err)
	}
	result, err := eval.Evaluate(ctx, model, base, queries, eval.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("recall %d@100: %.1f\n", result.K, result.Recall(100))
	// Output: recall 10@100: 1.0
}
