package encoder_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/encoder"
)

// One bit tells two groups of points apart.
func Example() {
	x := blas32.General{Rows: 4, Cols: 2, Stride: 2, Data: []float32{0, 0, 1, 0, 9, 8, 8, 9}}
	h, err := encoder.ITQ(context.Background(), x, 1, 0)
	if err != nil {
		log.Fatal(err)
	}
	codes, err := h.Encode(x)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(codes[0] == codes[1], codes[1] == codes[2], codes[2] == codes[3])
	// Output: true false true
}
