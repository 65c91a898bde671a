package train

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
	"github.com/bahash/bahash/proxbqp"
	"github.com/bahash/bahash/zstep"
)

// A region is a binary autoencoder of its own, with a bias for each of its cells.
type region struct {
	cells      []int        // the model's numbers for them
	rows       []int        // among the autoencoder's
	cellOf     []int32      // for each row, a place in cells
	y          dense.Matrix // the rows, less the means of their cells
	means      dense.Matrix
	codes      zstep.State
	rowWeights []float32 // in the fit; nil if all are 1

	// From the last fit: the codes less the means of their cells, and the decoder.
	z, zMeans dense.Matrix
	weights   dense.Matrix
}

// gatherRegions copies the rows and the solver's state into regions.
func (l *localizer) gatherRegions() ([]*region, error) {
	p, state, size := l.state.cells, l.state.codes, l.shape.ZSize()
	if !p.fits(l.coded.Rows, l.cells) || len(state.Codes) != l.coded.Rows*size || !l.fitsRelaxed(state.Relaxed) {
		return nil, errStrangeCheckpoint
	}
	regions, places := make([]*region, slices.Max(p.regionOf)+1), make([]int32, l.cells)
	for i := range regions {
		regions[i] = &region{z: dense.Matrix{Cols: l.shape.ZBits()}}
	}
	for cell, i := range p.regionOf {
		places[cell], regions[i].cells = int32(len(regions[i].cells)), append(regions[i].cells, cell)
	}
	for row, cell := range p.cellOf {
		r := regions[p.regionOf[cell]]
		r.rows, r.cellOf, r.codes.Codes = append(r.rows, row), append(r.cellOf, places[cell]), append(r.codes.Codes, state.Codes[row*size:][:size]...)
	}
	parallel.For(len(regions), 1, func(i, _ int) {
		r := regions[i]
		r.y = dense.Gather(l.coded, r.rows)
		r.means = subtractMeans(r.y, r.cellOf, len(r.cells), nil)
		if state.Relaxed.Z == nil || r.rows == nil {
			return
		}
		r.codes.Relaxed = newRelaxed(len(r.rows), r.z.Cols)
		for i, row := range r.rows {
			copyRelaxed(r.codes.Relaxed, i, state.Relaxed, row)
		}
	})
	return regions, nil
}

// scatterRegions copies the regions' codes and solver states back.
func (l *localizer) scatterRegions(regions []*region) {
	state, size := &l.state.codes, l.shape.ZSize()
	if state.Relaxed.Z == nil {
		state.Relaxed = newRelaxed(l.coded.Rows, l.shape.ZBits())
	}
	for _, r := range regions {
		for i, row := range r.rows {
			copy(state.Codes[row*size:][:size], r.codes.Codes[i*size:])
			copyRelaxed(state.Relaxed, row, r.codes.Relaxed, i)
		}
	}
}

func newRelaxed(rows, bits int) proxbqp.State {
	return proxbqp.State{Z: mat.NewDense(rows, bits, nil), Y: mat.NewDense(rows, bits, nil)}
}

func copyRelaxed(to proxbqp.State, i int, from proxbqp.State, j int) {
	to.Z.SetRow(i, from.Z.RawRowView(j))
	to.Y.SetRow(i, from.Y.RawRowView(j))
}

func (l *localizer) fitsRelaxed(s proxbqp.State) bool {
	fits := func(m *mat.Dense) bool {
		return m != nil && m.RawMatrix().Rows == l.coded.Rows && m.RawMatrix().Cols == l.shape.ZBits()
	}
	return s.Z == nil || fits(s.Z) && fits(s.Y)
}

// eachRegion works on all cores, and returns the first region's error that there is.
func eachRegion(ctx context.Context, regions []*region, work func(i int, r *region) error) error {
	errs := make([]error, len(regions))
	err := parallel.ForContext(ctx, len(regions), 1, func(i, _ int) { errs[i] = work(i, regions[i]) })
	return cmp.Or(err, cmp.Or(errs...))
}

// fitRegions fits the decoders by least squares, with a free bias for each cell. Each is drawn
// towards the one that fits all regions, as by so many more rows for each bit.
func fitRegions(ctx context.Context, regions []*region, pooling float64) error {
	bits, dim, rows := regions[0].z.Cols, regions[0].y.Cols, 0
	grams, crosses := make([]dense.Matrix, len(regions)), make([]dense.Matrix, len(regions))
	err := eachRegion(ctx, regions, func(i int, r *region) error {
		grams[i], crosses[i] = dense.New(bits, bits), dense.New(bits, dim)
		r.centreCodes()
		if r.rows == nil {
			return nil
		}
		weighted := r.z
		if r.rowWeights != nil {
			weighted = dense.Clone(r.z)
			for row, weight := range r.rowWeights {
				dense.Scale(dense.Row(weighted, row), weight)
			}
		}
		dense.MulTN(grams[i], weighted, r.z)
		dense.MulTN(crosses[i], weighted, r.y)
		return nil
	})
	if err != nil {
		return err
	}
	gram, cross := dense.New(bits, bits), dense.New(bits, dim)
	for i, r := range regions {
		dense.Axpy(gram.Data, 1, grams[i].Data)
		dense.Axpy(cross.Data, 1, crosses[i].Data)
		rows += len(r.rows)
	}
	pooled, err := solveRidge(gram, cross, 1e-4*float64(rows))
	if regions[0].weights = pooled; err != nil || len(regions) == 1 {
		return err
	}
	return eachRegion(ctx, regions, func(i int, r *region) (err error) {
		prior := pooling*float64(bits)/4 + 1e-4*float64(len(r.rows)) // a bit's variance is ¼
		dense.Axpy(crosses[i].Data, float32(prior), pooled.Data)
		r.weights, err = solveRidge(grams[i], crosses[i], prior)
		return err
	})
}

func (r *region) centreCodes() {
	dense.Resize(&r.z, len(r.rows), r.z.Cols)
	for i := range r.rows {
		dense.Unpack(dense.Row(r.z, i), r.codes.Codes[i*((r.z.Cols+7)/8):])
	}
	r.zMeans = subtractMeans(r.z, r.cellOf, len(r.cells), r.rowWeights)
}

// solveRidge returns (gram + ridge·I)⁻¹·cross.
func solveRidge(gram, cross dense.Matrix, ridge float64) (dense.Matrix, error) {
	a := mat.NewSymDense(gram.Rows, dense.Widen(gram).RawMatrix().Data)
	for l := range gram.Rows {
		a.SetSym(l, l, a.At(l, l)+ridge)
	}
	var factor mat.Cholesky
	if !factor.Factorize(a) || factor.InverseTo(a) != nil {
		return dense.Matrix{}, errors.New("a region's normal equations are singular")
	}
	return product(dense.Narrow(a), cross), nil
}

// misses returns what the region's codes decoded to at the last fit, less the rows.
func (r *region) misses() dense.Matrix {
	misses := product(r.z, r.weights)
	dense.Axpy(misses.Data, -1, r.y.Data)
	return misses
}

func squaredError(regions []*region) (sum float64) {
	for _, r := range regions {
		if r.rows != nil {
			sum += math.Pow(dense.Norm(r.misses().Data), 2)
		}
	}
	return sum
}

// The regions take few z-steps, so they skip the loudest part of annealing's schedule.
const noiseShare = 0.4

// updateRegions is the z-step of every region, from its solver's state of the last one.
// It is the given z-step of the training, at a fraction of the schedule.
func (l *localizer) updateRegions(ctx context.Context, regions []*region, done int, fraction float64, step *Step) error {
	stats := make([]zstep.Stats, len(regions))
	err := eachRegion(ctx, regions, func(i int, r *region) error {
		if r.rows == nil {
			return nil
		}
		noisy := anneal(r.y, r.misses(), l.random(forNoise, done*len(regions)+i).Perm(len(r.rows)), 1-noiseShare*(1-fraction))
		biases := product(r.zMeans, r.weights) // y is measured from a cell's mean, and z from 0
		for row, cell := range r.cellOf {
			dense.Axpy(dense.Row(noisy, row), 1, dense.Row(biases, int(cell)))
		}
		solver, err := zstep.New(ctx, decoder.Linear{Weights: r.weights, Bias: make([]float32, r.y.Cols)}, zstep.Options{TabuSteps: r.z.Cols, Quick: true})
		if err == nil {
			stats[i], err = solver.Update(ctx, &r.codes, noisy, nil, 0)
		}
		return err
	})
	step.BitsChanged, step.SolverIterations = 0, 0
	for i, r := range regions {
		share := float64(len(r.rows)) / float64(l.coded.Rows)
		step.BitsChanged += share * stats[i].BitsChanged
		step.SolverIterations += share * stats[i].SolverIterations
	}
	return err
}

// assemble returns the model of the last fit. A cell without rows moves to some row.
func (l *localizer) assemble(regions []*region) *cells.Model {
	m, bits := l.shape, l.shape.ZBits()
	m.Region, m.Decoder = l.state.cells.regionOf, cells.Decoders{Centres: dense.New(l.cells, l.coded.Cols), Weights: dense.New(len(regions)*bits, l.coded.Cols)}
	for i, r := range regions {
		dense.Copy(m.Decoder.Of(i, bits), r.weights)
		offsets, bias := product(r.zMeans, r.weights), cells.Centred(r.weights).Bias
		for place, cell := range r.cells {
			centre := dense.Row(m.Decoder.Centres, cell)
			if copy(centre, dense.Row(l.coded, cell)); slices.Contains(r.cellOf, int32(place)) {
				copy(centre, dense.Row(r.means, place))
				dense.Axpy(centre, -1, dense.Row(offsets, place))
				dense.Axpy(centre, -1, bias)
			}
		}
	}
	m.Decoder = m.Decoder.Storable()
	return &m
}
