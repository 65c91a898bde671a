package train

import (
	"context"
	"errors"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A round of the alternation takes about as long as this many Iterations without cells.
const iterationsPerRound, zStepsPerRound, briefZSteps = 8, 5, 3

// localizer trains cells, and a linear decoder for each region of cells. Its iterates
// are models of the vectors themselves, so that recall is measured as a search ranks.
type localizer struct {
	*trainer
	shape   cells.Model  // all but the regions and the decoders
	vectors dense.Matrix // t.x, with their lengths under the inner product
	cells   int
}

func localRecipe(ctx context.Context, t *trainer) (recipe, error) {
	l, err := newLocalizer(ctx, t)
	if err != nil {
		return recipe{}, err
	}
	return recipe{finish: l.finish, stages: []stage{
		{stageStart, 1, l.start},
		{stageAutoencoder, (t.Iterations + iterationsPerRound - 1) / iterationsPerRound, l.alternate},
		{stageTuning, t.tuningSteps(cellTuningRounds), l.tune},
	}}, nil
}

// alternate is one round on Σ ‖y − centre − Wᵀ(z − ½)‖², with annealing.
func (l *localizer) alternate(ctx context.Context, step *Step) error {
	regions, err := l.gatherRegions()
	if err != nil {
		return err
	}
	zSteps := zStepsPerRound
	if l.Brief {
		zSteps = briefZSteps
	}
	for i := range zSteps {
		if err := l.fit(ctx, regions); err != nil {
			return err
		}
		done, all := (step.Iteration-1)*zSteps+i, step.Of*zSteps
		if err := l.updateRegions(ctx, regions, done, float64(done)/float64(all-1), step); err != nil {
			return err
		}
	}
	l.scatterRegions(regions)
	model, err := l.check(ctx, regions, step)
	if err != nil || step.Iteration == step.Of || l.cells == 1 {
		return err
	}
	return l.moveRows(ctx, model)
}

// check fits a model to the current codes, and measures it.
func (l *localizer) check(ctx context.Context, regions []*region, step *Step) (*cells.Model, error) {
	if err := l.fit(ctx, regions); err != nil {
		return nil, err
	}
	model := l.assemble(regions)
	step.Error = l.discarded + squaredError(regions)/float64(l.coded.Rows)
	cellOf, zs := l.state.cells.cellOf, l.state.codes.Codes
	lengths := l.gauge(model, cellOf, zs)
	if len(model.Lengths) > 1 {
		model.Lengths = levels(lengths, len(model.Lengths))
	}
	return model, l.keepUnlessWorse(ctx, iterate{Parameters: codec.Parameters{Cells: model}, codes: join(model, cellOf, lengths, zs)}, step)
}

// join returns whole codes.
func join(m *cells.Model, cellOf []int32, lengths []float64, zs []byte) []byte {
	size, zSize := m.CodeSize(), m.ZSize()
	codes := make([]byte, len(cellOf)*size)
	for row, cell := range cellOf {
		m.Join(codes[row*size:][:size], m.HeadOf(int(cell), lengths[row]), zs[row*zSize:][:zSize])
	}
	return codes
}

func (l *localizer) finish(context.Context) (codec.Parameters, error) {
	if err := l.checkBest(); err != nil {
		return codec.Parameters{}, err
	}
	return l.finished(*l.state.best.Cells), nil
}

// finished leaves the principal axes out if they save nothing, and rounds the decoders for the file.
func (l *localizer) finished(m cells.Model) codec.Parameters {
	var bestError float64
	for _, step := range l.state.History {
		if step.Kept && step.Stage != stageTuning && !l.state.Uneven { // whose mean error is no measure for most rows
			bestError = step.Error
		}
	}
	for _, d := range []*cells.Decoders{&m.Decoder, &m.Codebook} {
		if d.Centres.Rows == 0 {
			continue
		}
		if m.Axes.Rows == m.Axes.Cols {
			*d = cells.Decoders{Centres: product(d.Centres, m.Axes), Weights: product(d.Weights, m.Axes)}
		}
		*d = cells.Decoders{
			Centres: roundWithin(d.Centres, roundingShare*bestError*float64(d.Centres.Rows)),
			Weights: roundWithin(d.Weights, roundingShare*bestError*float64(4*len(d.Weights.Data)/(m.ZBits()*d.Weights.Cols))),
		}
	}
	if m.Axes.Rows == m.Axes.Cols {
		m.Axes = dense.Matrix{}
	}
	return codec.Parameters{Cells: &m}
}

// checkBest reports a best iterate, from a checkpoint, that is not of this training.
func (l *localizer) checkBest() error {
	best := l.state.best
	if best.Cells == nil || best.Cells.Axes.Rows != l.coded.Cols || len(best.codes) != l.coded.Rows*codec.CodeSize(l.Bits) {
		return errStrangeCheckpoint
	}
	return best.Check(l.sampleSpec())
}

var errStrangeCheckpoint = errors.New("the checkpoint's cells do not fit the training")

// roundingShare is what rounding an array to bytes may add to the reconstruction error.
const roundingShare = 0.004

// roundWithin rounds m to bytes if their squared error is within the budget, and otherwise to two bytes.
func roundWithin(m dense.Matrix, budget float64) dense.Matrix {
	if small := cells.Round(m, 1); dense.SquaredDistance(small.Data, m.Data) <= budget {
		return small
	}
	return cells.Round(m, 2)
}

func product(a, b dense.Matrix) dense.Matrix {
	c := dense.New(a.Rows, b.Cols)
	dense.Mul(c, a, b)
	return c
}
