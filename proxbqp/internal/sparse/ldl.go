package sparse

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// ErrPivot reports a pivot of the wrong sign.
var ErrPivot = errors.New("the matrix is not quasi-definite")

// maxFill is the most elements that a factor may have: 12 GiB of them.
const maxFill = 1 << 30

// Pattern is the part of a factorisation of a symmetric matrix plus a diagonal
// that does not depend on the diagonal.
type Pattern struct {
	order  []int32 // order[k] is the kth variable to be eliminated
	lower  *Matrix // the lower triangle in that order, its rows unsorted
	parent []int32 // the elimination tree
	start  []int   // the columns of L, without its unit diagonal
	index  []int32
}

// Analyse orders the symmetric matrix a and finds the pattern of its factor.
func Analyse(ctx context.Context, a *Matrix) (*Pattern, error) {
	order, err := minimumDegree(ctx, a)
	if err != nil {
		return nil, err
	}
	n := a.Rows
	place := make([]int, n)
	for k, v := range order {
		place[v] = k
	}
	p := &Pattern{order: order, parent: slices.Repeat([]int32{none}, n), start: make([]int, n+1)}
	p.lower = bucket(n, n, func(visit func(i, j int, v float64)) {
		a.Each(func(i, j int, v float64) {
			if place[j] <= place[i] {
				visit(place[i], place[j], v)
			}
		})
	})

	fill := 0
	err = p.eachRow(ctx, func(_ int, columns []int32) error {
		for _, j := range columns {
			p.start[j+1]++
		}
		if fill += len(columns); fill > maxFill {
			return fmt.Errorf("the sparse factor would have more than %d elements: use conjugate gradients", maxFill)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for j := range n {
		p.start[j+1] += p.start[j]
	}
	p.index = make([]int32, fill)
	next := slices.Clone(p.start)
	return p, p.eachRow(ctx, func(k int, columns []int32) error {
		for _, j := range columns {
			p.index[next[j]] = int32(k)
			next[j]++
		}
		return nil
	})
}

// eachRow visits the columns in each row k of L, a column always before its
// ancestors. They are the paths in the tree from the columns of the matrix's own
// row up to k. The first call builds the tree as it goes.
func (p *Pattern) eachRow(ctx context.Context, visit func(k int, columns []int32) error) error {
	n := len(p.order)
	seen, stack := slices.Repeat([]int32{none}, n), make([]int32, n)
	for k := range int32(n) {
		if k%64 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		seen[k] = k
		top := n
		own, _ := p.lower.Row(int(k))
		for _, j := range own {
			length := 0
			for ; seen[j] != k; j = p.parent[j] {
				if p.parent[j] == none {
					p.parent[j] = k
				}
				seen[j], stack[length] = k, j
				length++
			}
			top -= length
			copy(stack[top:], stack[:length])
		}
		if err := visit(int(k), stack[top:]); err != nil {
			return err
		}
	}
	return nil
}

// Factor is LDLᵀ: the Cholesky factorisation without its square roots.
type Factor struct {
	*Pattern
	value   []float64
	inverse []float64 // of D
}

// Factorise factorises the matrix plus diag(shift). That must be positive
// definite in the first positive variables and negative definite in the others,
// which lets any order of elimination succeed.
func (p *Pattern) Factorise(ctx context.Context, shift []float64, positive int) (*Factor, error) {
	n := len(p.order)
	f := &Factor{p, make([]float64, len(p.index)), make([]float64, n)}
	next, row := slices.Clone(p.start), make([]float64, n)
	return f, p.eachRow(ctx, func(k int, columns []int32) error {
		index, value := p.lower.Row(k)
		for i, j := range index {
			row[j] = value[i]
		}
		pivot := row[k] + shift[p.order[k]]
		row[k] = 0
		for _, j := range columns {
			x := row[j]
			row[j] = 0
			scatter(row, p.index[p.start[j]:next[j]], f.value[p.start[j]:], x)
			l := x * f.inverse[j]
			pivot -= l * x
			f.value[next[j]] = l
			next[j]++
		}
		f.inverse[k] = 1 / pivot
		if int(p.order[k]) >= positive {
			pivot = -pivot
		}
		if !(pivot > 0) {
			return ErrPivot
		}
		return nil
	})
}

// scatter subtracts a multiple of a sparse column from x.
func scatter(x []float64, index []int32, value []float64, by float64) {
	value = value[:len(index)]
	for k, i := range index {
		x[i] -= value[k] * by
	}
}

// Solve sets x to the solution for b. Both, and scratch, have at least as many
// elements as the matrix has rows.
func (f *Factor) Solve(x, b, scratch []float64) {
	for k, v := range f.order {
		scratch[k] = b[v]
	}
	for j := range f.order {
		scatter(scratch, f.index[f.start[j]:f.start[j+1]], f.value[f.start[j]:], scratch[j])
	}
	for j := len(f.order) - 1; j >= 0; j-- {
		index := f.index[f.start[j]:f.start[j+1]]
		value := f.value[f.start[j]:][:len(index)]
		// Two sums, because one would wait for each addition in turn.
		even, odd, k := scratch[j]*f.inverse[j], 0.0, len(index)-1
		for ; k > 0; k -= 2 {
			even -= value[k] * scratch[index[k]]
			odd -= value[k-1] * scratch[index[k-1]]
		}
		if k == 0 {
			odd -= value[0] * scratch[index[0]]
		}
		scratch[j] = even + odd
		x[f.order[j]] = even + odd
	}
}
