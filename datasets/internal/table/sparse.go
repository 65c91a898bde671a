package table

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// A sparse vector, as Spark and vector databases write it, is a list called
// values beside a list of indices and perhaps a size.
var (
	sparseIndices = []string{"indices", "indexes", "index", "idx"}
	sparseSizes   = []string{"size", "dim", "dimension"}
)

// sparseParts returns the places of the indices and the size that go with the
// named column, each -1 if there is none. find places a name.
func sparseParts(name string, find func(name string, of kind) int) (indices, size int) {
	prefix, ok := strings.CutSuffix(name, "values")
	first := func(names []string, of kind) int {
		for _, name := range names {
			if i := find(prefix+name, of); i >= 0 {
				return i
			}
		}
		return -1
	}
	if indices, size = -1, -1; ok {
		indices = first(sparseIndices, kindVector)
	}
	if indices >= 0 {
		size = first(sparseSizes, kindNumber)
	}
	return indices, size
}

func (cs columns) sparseParts(i int) (indices, size int) {
	return sparseParts(cs[i].name, func(name string, of kind) int {
		for j, c := range cs {
			if c.name == name && c.kind == of {
				return j
			}
		}
		return -1
	})
}

// sparseColumns returns the columns that go with those of a vector's values.
func (cs columns) sparseColumns(values []int) (parts []int) {
	for _, i := range values {
		if indices, _ := cs.sparseParts(i); indices >= 0 {
			prefix := strings.TrimSuffix(cs[i].name, "values")
			parts = append(parts, indices)
			parts = append(parts, cs.where(func(c column) bool {
				name, inside := strings.CutPrefix(c.name, prefix)
				return inside && (slices.Contains(sparseSizes, name) || name == "type" && prefix != "") // Spark's
			})...)
		}
	}
	return parts
}

// markMaps keeps the lists of a struct of keys and values from passing for vectors.
func (cs columns) markMaps() {
	places := map[string]int{}
	for i, c := range cs {
		if strings.HasSuffix(c.name, ".keys") {
			places[strings.TrimSuffix(c.name, "keys")+"values"] = i
		}
	}
	for i, c := range cs {
		if keys, ok := places[c.name]; ok && c.kind == kindVector {
			cs[i].kind, cs[i].within, cs[keys].kind = kindOther, "a map", kindOther
		}
	}
}

// expand spreads the values from dst[start] on over their indices. size is
// empty if the file has none.
func expand(dst []float64, start int, indices, size []float64, opts *Options) ([]float64, error) {
	null := func(list []float64) bool { return len(list) == 1 && math.IsNaN(list[0]) }
	switch {
	case null(indices), null(size) && len(indices) == 0: // Spark's dense vectors have the same fields
		return dst, nil
	case len(size) == 1 && !null(size):
		return text.Expand(dst, start, indices, size[0])
	case opts.Dim > 0:
		return text.Expand(dst, start, indices, float64(opts.Dim))
	}
	return dst, errors.New("it is a sparse vector without a size; --dim gives its width")
}
