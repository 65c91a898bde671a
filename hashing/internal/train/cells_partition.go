package train

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/frame"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/knn"
	"github.com/bahash/bahash/internal/parallel"
)

// A partition puts the autoencoder's rows into cells, and the cells into regions.
type partition struct {
	cellOf   []int32
	regionOf []int32
}

func (p partition) clone() partition { return partition{slices.Clone(p.cellOf), p.regionOf} }

func (p partition) write(w frame.Writer) {
	if p.cellOf != nil {
		w.Section("partition")
		frame.WriteArray(w, 1, p.cellOf)
		frame.WriteArray(w, 1, p.regionOf)
	}
}

func (p *partition) read(r *frame.Reader) {
	if r.Section("partition") {
		p.cellOf, p.regionOf = frame.ReadValues[int32](r), frame.ReadValues[int32](r)
	}
}

func (p partition) fits(rows, cells int) bool {
	within := func(s []int32) bool { return slices.Min(s) >= 0 && int(slices.Max(s)) < cells }
	return len(p.cellOf) == rows && len(p.regionOf) == cells && within(p.cellOf) && within(p.regionOf)
}

const kMeansRows, kMeansRounds = 64, 8

// start finds the cells and the regions by k-means, and codes for what the cells leave by a rotation.
func (l *localizer) start(ctx context.Context, step *Step) error {
	leading, random := dense.Cols(l.coded, 0, min(cells.Leading, l.coded.Cols)), l.random(forCells, 1)
	centres, err := knn.KMeans(ctx, leading, l.cells, kMeansRows, kMeansRounds, random)
	if err != nil {
		return err
	}
	p := &l.state.cells
	if p.cellOf, err = nearest(ctx, centres, leading); err != nil {
		return err
	}
	left, zBits := dense.Clone(dense.Cols(l.coded, 0, min(linearComponents(l.Bits), l.coded.Cols))), l.shape.ZBits()
	subtractMeans(left, p.cellOf, l.cells, nil)
	l.state.Uneven = l.cells > 1 && uneven(left)
	if l.state.Uneven {
		p.regionOf, err = l.regionsByScale(ctx, left, random)
	} else {
		p.regionOf, err = l.regionsByPlace(ctx, leading, centres, random)
	}
	if err != nil {
		return err
	}
	inUse := slices.Compact(slices.Sorted(slices.Values(p.regionOf)))
	for cell, region := range p.regionOf {
		p.regionOf[cell] = int32(slices.Index(inUse, region))
	}

	var h encoder.Linear
	if l.Brief {
		h, err = encoder.LSH(left, zBits, l.Seed)
	} else {
		h, err = encoder.ITQ(ctx, left, zBits, l.Seed)
	}
	if err != nil {
		return err
	}
	if l.state.codes.Codes, err = h.Encode(left); err != nil {
		return err
	}
	if err := reviveRedundantBits(ctx, left, l.state.codes.Codes, zBits, l.Seed); err != nil {
		return err
	}
	regions, err := l.gatherRegions()
	if err == nil {
		_, err = l.check(ctx, regions, step)
	}
	return err
}

// regionsByPlace groups the cells that lie together.
func (l *localizer) regionsByPlace(ctx context.Context, rows, centres dense.Matrix, random *rand.Rand) ([]int32, error) {
	hubs, err := knn.KMeans(ctx, rows, l.regionCount(), 4*kMeansRows, kMeansRounds, random)
	if err != nil {
		return nil, err
	}
	return nearest(ctx, hubs, centres)
}

// nearest returns the centre that is nearest to each row.
func nearest(ctx context.Context, centres, rows dense.Matrix) ([]int32, error) {
	near, finder := make([]int32, rows.Rows), cells.NewFinder(centres, centres.Cols)
	return near, parallel.ForContext(ctx, rows.Rows, 1536, func(lo, hi int) {
		finder.Nearest(near[lo:hi], dense.Rows(rows, lo, hi), new(dense.Matrix))
	})
}

// subtractMeans centres each group of rows, and returns the means. Weights may be nil.
func subtractMeans(x dense.Matrix, groupOf []int32, groups int, weights []float32) dense.Matrix {
	means, totals := dense.New(groups, x.Cols), make([]float32, groups)
	for row, group := range groupOf {
		weight := float32(1)
		if weights != nil {
			weight = weights[row]
		}
		totals[group] += weight
		dense.Axpy(dense.Row(means, int(group)), weight, dense.Row(x, row))
	}
	for group, total := range totals {
		dense.Scale(dense.Row(means, group), 1/max(total, 1e-20))
	}
	for row, group := range groupOf {
		dense.Axpy(dense.Row(x, row), -1, dense.Row(means, int(group)))
	}
	return means
}

// choose returns the cell and the z that a short search finds for each row.
func (l *localizer) choose(ctx context.Context, m *cells.Model) (cellOf []int32, zs []byte, err error) {
	chooser, size := cells.NewChooser(m, cells.Tries(l.Effort), 1), m.ZSize()
	cellOf, zs = make([]int32, l.coded.Rows), make([]byte, l.coded.Rows*size)
	var failure error
	var once sync.Once
	err = parallel.ForContext(ctx, l.coded.Rows, 1536, func(lo, hi int) {
		var choice cells.Choice
		if err := chooser.Choose(ctx, &choice, dense.Rows(l.coded, lo, hi)); err != nil {
			once.Do(func() { failure = err })
		}
		copy(cellOf[lo:hi], choice.Cells)
		copy(zs[lo*size:hi*size], choice.Zs)
	})
	if err == nil {
		err = failure
	}
	return cellOf, zs, err
}

// moveRows puts each row into the cell that describes it best. The solver's state
// goes with a row that stays in its region.
func (l *localizer) moveRows(ctx context.Context, m *cells.Model) error {
	cellOf, zs, err := l.choose(ctx, m)
	if err != nil {
		return err
	}
	state, size, z := &l.state.codes, m.ZSize(), make([]float32, m.ZBits())
	for row, was := range l.state.cells.cellOf {
		if cellOf[row] != was {
			copy(state.Codes[row*size:][:size], zs[row*size:])
		}
		if m.Region[cellOf[row]] != m.Region[was] {
			dense.Unpack(z, zs[row*size:])
			dense.Convert(state.Relaxed.Z.RawRowView(row), z)
			clear(state.Relaxed.Y.RawRowView(row))
		}
	}
	l.state.cells.cellOf = cellOf
	return nil
}
