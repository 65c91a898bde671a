package decoder_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/bahash/bahash/decoder"
)

// Three corners of a parallelogram and their 2-bit codes determine the fourth.
func Example() {
	x := blas32.General{Rows: 3, Cols: 2, Stride: 2, Data: []float32{1, 1, 4, 1, 2, 3}}
	f, err := decoder.Fit(x, []byte{0b00 << 6, 0b10 << 6, 0b01 << 6}, 2)
	if err != nil {
		log.Fatal(err)
	}
	corner, err := f.Decode([]byte{0b11 << 6})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", corner.Data)
	// Output: [5.00 3.00]
}
