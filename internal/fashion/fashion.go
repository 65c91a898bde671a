// Package fashion embeds a small part of Fashion-MNIST, for the demo and for
// tests that need real data.
//
// Fashion-MNIST is by Han Xiao, Kashif Rasul and Roland Vollgraf, copyright
// 2017 Zalando SE, under the MIT licence in this folder's LICENSE. The images
// and their classes come unchanged from Debian's package dataset-fashion-mnist.
package fashion

import (
	"bytes"
	"compress/gzip"
	_ "embed"
	"io"

	"github.com/bahash/bahash/internal/kernel/dense"
)

//go:generate go run ./gen -out fashion.gz

// The sample is the first BaseRows images of the training set and the first
// QueryRows of the test set, each of 28×28 grey levels from 0 to 255.
const (
	BaseRows  = 6000
	QueryRows = 500
	Dim       = 28 * 28
)

// Credit names the source of the sample.
const Credit = "Fashion-MNIST (Xiao, Rasul and Vollgraf; © 2017 Zalando SE, MIT licence)"

//go:embed fashion.gz
var compressed []byte

// Load returns a fresh copy of the sample.
func Load() (base, queries dense.Matrix) {
	pixels := unpack()
	return widen(pixels[:BaseRows*Dim]), widen(pixels[BaseRows*Dim:][:QueryRows*Dim])
}

// Classes returns the kind of garment in each image, from 0 to 9.
func Classes() (base, queries []byte) {
	classes := unpack()[(BaseRows+QueryRows)*Dim:]
	return classes[:BaseRows], classes[BaseRows:]
}

func unpack() []byte {
	all := make([]byte, (BaseRows+QueryRows)*(Dim+1))
	r, err := gzip.NewReader(bytes.NewReader(compressed))
	if err == nil {
		_, err = io.ReadFull(r, all)
	}
	if err != nil {
		panic("fashion: the embedded images are damaged: " + err.Error())
	}
	return all
}

func widen(pixels []byte) dense.Matrix {
	x := dense.New(len(pixels)/Dim, Dim)
	for i, p := range pixels {
		x.Data[i] = float32(p)
	}
	return x
}
