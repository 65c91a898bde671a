package index_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/bahash/bahash/hashing/index"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const benchRows, benchBatch = 1_000_000, 1000

var top100 = index.Options{K: 100}

// benchQueries times run on one query and on many, in pairs of query and code.
func benchQueries(b *testing.B, run func(queries int)) {
	for _, queries := range []int{1, benchBatch} {
		b.Run(fmt.Sprint("queries=", queries), func(b *testing.B) {
			for b.Loop() {
				run(queries)
			}
			b.ReportMetric(float64(b.N*queries*benchRows)/float64(b.Elapsed()), "Gpairs/s")
		})
	}
}

func BenchmarkHamming(b *testing.B) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, width := range []int{16, 64, 100, 256, 768} {
		b.Run(fmt.Sprint("bits=", width), func(b *testing.B) {
			h, queries := newHamming(b, width, randomCodes(random, benchRows, width)), randomCodes(random, benchBatch, width)
			benchQueries(b, func(n int) { must(h.Search(b.Context(), queries[:n*len(queries)/benchBatch], top100)) })
		})
	}
}

func BenchmarkDecoder(b *testing.B) {
	random := rand.New(rand.NewPCG(6, 6))
	for _, width := range []int{16, 64, 100, 256} {
		for _, copies := range []bool{false, true} {
			b.Run(fmt.Sprint("bits=", width, "/copies=", copies), func(b *testing.B) {
				d, codes := randomDecoder(random, width, 128, 1, 0, 0.99), randomCodes(random, benchRows, width)
				if copies {
					repeatCodes(random, codes, width)
				}
				x, queries := d.index(b, codes), d.queries(random, codes[:benchBatch*len(codes)/benchRows], 1)
				benchQueries(b, func(n int) { must(x.Search(b.Context(), dense.Rows(queries, 0, n), top100)) })
			})
		}
	}
}

func BenchmarkAddAndDistances(b *testing.B) {
	random := rand.New(rand.NewPCG(7, 7))
	d, codes := randomDecoder(random, 64, 128, 1, 0, 0.99), randomCodes(random, benchRows, 64)
	h, x := newHamming(b, 64, codes), d.index(b, codes)
	counts, squares := make([]uint16, benchRows), make([]float64, benchRows)
	for name, run := range map[string]func(){
		"Hamming.Add":       func() { newHamming(b, 64, codes) },
		"Decoder.Add":       func() { d.index(b, codes) },
		"Hamming.Distances": func() { must(h.Distances(counts, codes[:8])) },
		"Decoder.Distances": func() { must(x.Distances(squares, d.bias)) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
