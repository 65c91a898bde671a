// Command dense generates the amd64 kernels of package dense.
package main

import . "github.com/mmcloughlin/avo/build"

func main() {
	ConstraintExpr("!noasm")
	for _, rows := range []int{1, 6} {
		product(rows, 1, avx2)
		for panels := 1; panels <= 4; panels++ {
			product(rows, panels, avx512)
		}
	}
	product(6, 2, vnni)
	product(6, 4, vnni)
	product(6, 4, toLevels)
	product(6, 1, pairs)
	product(6, 1, pairsToLevels)
	for _, f := range []family{avx512, pairs} {
		f.toBytes()
		f.toLevels()
	}
	levels()
	axpy()
	scale()
	addProduct()
	addOverRoot()
	dot()
	expSum()
	tanh()
	rectify()
	addSigns()
	signs()
	firstBelow()
	transpose()
	Generate()
}
