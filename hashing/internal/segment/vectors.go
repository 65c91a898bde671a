package segment

import (
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// The forms in which vectors are kept.
const (
	Float32 = "float32"
	Float16 = "float16"
	None    = "none"
)

// formats has those that a directory can name. Nobody asks for bytes: rows get them if they fit.
var formats = map[string]scan.Format{Float32: scan.Float32, Float16: scan.Float16, "uint8": scan.Uint8}

// Vectors holds each slot's vector, under the metric. Row returns nil for one that is damaged.
type Vectors struct {
	search.Kept
	width  int // in bytes
	region mapped.Region
	offset int
	pages  *pages // nil if the bytes need no check
}

func newVectors(region mapped.Region, offset, dim int, storage metric.Storage, checked *pages) *Vectors {
	v := &Vectors{Kept: search.Kept{Storage: storage}, region: region, offset: offset, pages: checked}
	v.width = dim * int(v.Format)
	v.Row = func(slot int) []byte { return region.Bytes[offset+slot*v.width:][:v.width] }
	if checked != nil {
		v.Row = func(slot int) []byte { return checked.bytes(offset+slot*v.width, v.width) }
	}
	return v
}

// setUsual goes by the median of the first rows that are not zero. That only chooses the arithmetic, so their pages need no check.
func (v *Vectors) setUsual(rows int) {
	const enough, mostRows = 9, 256
	var greatest []float64
	for slot := 0; slot < min(rows, mostRows) && len(greatest) < enough; slot++ {
		most, row := 0.0, v.region.Bytes[v.offset+slot*v.width:]
		for j := range v.width / int(v.Format) {
			most = max(most, math.Abs(v.Format.At(row, j)))
		}
		if most > 0 {
			greatest = append(greatest, most)
		}
	}
	if slices.Sort(greatest); len(greatest) > 0 {
		v.Usual = float32(greatest[len(greatest)/2])
	}
}

// Read sets dst to a slot's vector.
func (v *Vectors) Read(dst []float32, slot int) {
	if stored := v.Row(slot); stored != nil {
		v.Get(dst, stored)
	} else {
		clear(dst)
	}
	if v.pages != nil && !dense.Finite(dst) {
		v.pages.fail("a vector is not finite")
		clear(dst)
	}
}

// Forget takes slots lo to hi-1 out of memory until they are read again. The vectors may be nil.
func (v *Vectors) Forget(lo, hi int) {
	if v != nil {
		v.region.Forget(v.offset+lo*v.width, v.offset+hi*v.width)
	}
}
