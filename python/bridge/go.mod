module github.com/bahash/bahash/python/bridge

go 1.26.0

require (
	github.com/bahash/bahash v0.0.0
	gonum.org/v1/gonum v0.17.0
)

require (
	github.com/RoaringBitmap/roaring/v2 v2.36.0 // indirect
	github.com/bits-and-blooms/bitset v1.30.3 // indirect
	github.com/edsrzf/mmap-go v1.2.0 // indirect
	github.com/expr-lang/expr v1.18.2 // indirect
	github.com/mschoch/smat v0.2.0 // indirect
	github.com/x448/float16 v0.8.4 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/bahash/bahash => ../..
