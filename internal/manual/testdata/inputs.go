package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/hashing"
)

// What the pages take for granted. A page may declare any of these names anew.
var (
	ctx = context.Background()
	err error

	rows     = randomRows(600, 16)
	ids      = idsOf(rows)
	vectors  = must(hashing.FromRows(rows))
	base     = vectors
	sample   = vectors
	queries  = must(hashing.FromRows(rows[:5]))
	vectorOf = rows
	isPublic = func(id string) bool { return id != "doc7" }

	model = must(hashing.Train(ctx, vectors, hashing.Options{Bits: 64, Method: hashing.LSH}))
	codes = must(model.Encode(ctx, vectors)).Data
	opts  hashing.SearchOptions

	n     = 2
	a     = mat.NewSymDense(n, []float64{2, 1, 1, 2})
	p     = a
	b     = mat.NewDense(1, n, []float64{1, -1})
	v     = mat.NewDense(1, n, nil)
	q, q2 = mat.NewVecDense(n, []float64{1, -1}), mat.NewVecDense(n, []float64{2, -1})
	l, u  = mat.NewVecDense(n, nil), mat.NewVecDense(n, []float64{1, 1})
)

func main() {
	check(model.Save("model.bahash"))
	check(page())
}

func randomRows(count, dim int) [][]float32 {
	random := rand.New(rand.NewPCG(1, 1))
	rows := make([][]float32, count)
	for i := range rows {
		for range dim {
			rows[i] = append(rows[i], float32(random.NormFloat64()))
		}
	}
	return rows
}

func idsOf(rows [][]float32) (ids []string) {
	for i := range rows {
		ids = append(ids, fmt.Sprint("doc", i))
	}
	return ids
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// check names the line of its caller, which for a page's code is the line in the page.
func check(err error) {
	if err != nil {
		log.SetFlags(log.Lshortfile)
		_ = log.Output(2, err.Error())
		log.Fatal("the page's program failed")
	}
}
