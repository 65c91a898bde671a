package train

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// trainer is what all recipes work with. All but its state follows from the
// vectors and the settings, and is made again on resuming.
type trainer struct {
	Settings
	state *State
	x     dense.Matrix // the rows used, under the metric
	aim   Aim          // for those rows
	zeros int          // among the rows drawn, under cosine
	far   int          // rows that were left out as outliers
	drawn int
	*sample
}

func newTrainer(x dense.Matrix, aim Aim, state *State) *trainer {
	t := &trainer{Settings: state.Settings, state: state, x: x, aim: aim.Among(sequence(x.Rows))}
	if x.Rows > t.MaxRows {
		named, others := aim.split(t.random(forRows, 0).Perm(x.Rows))
		t.narrow(append(named, others...)[:t.MaxRows])
	}
	t.drawn = t.x.Rows
	if t.Metric == metric.Cosine {
		t.zeros = dense.ZeroRows(t.x)
	}
	// Among unit vectors a zero one would pass for everyone's near neighbour.
	if state.WithoutZeros {
		t.narrow(withDirection(t.x))
	}
	t.x, t.aim.Queries = t.Metric.Apply(t.x), t.Metric.Apply(t.aim.Queries)
	if t.Metric != metric.InnerProduct { // which learns from directions alone
		t.far = t.x.Rows
		t.narrow(inliers(t.x))
		t.far -= t.x.Rows
	}
	return t
}

// narrow leaves out all rows but the given ones, unless those are none.
func (t *trainer) narrow(rows []int) {
	if len(rows) > 0 && len(rows) < t.x.Rows {
		t.x, t.aim = dense.Gather(t.x, rows), t.aim.Among(rows)
	}
}

// recipe prepares the training that the settings ask for.
func (t *trainer) recipe(ctx context.Context) (recipe, error) {
	if err := t.aim.checkUsable(); err != nil {
		return recipe{}, err
	}
	switch {
	case t.Method != BA:
		return recipe{finish: t.baseline}, nil
	case t.Mode == Hash:
		return hashRecipe(ctx, t)
	case t.cellCount() > 1 || t.Metric == metric.InnerProduct:
		return localRecipe(ctx, t)
	default:
		return quantizeRecipe(ctx, t)
	}
}

// The purposes that random numbers serve. Each has its own stream, for each step.
const (
	forRows = iota
	forSample
	forNoise
	forRanking
	forCells
	forHidden
	forDecoder
	forQueries
	forBlends
	forClasses
)

func (t *trainer) random(purpose, step int) *rand.Rand {
	return rand.New(rand.NewPCG(t.Seed, uint64(purpose)<<32|uint64(step)))
}

// tuningSteps returns the given length for a stage of neighbour tuning, or 0 if there is to be none.
func (t *trainer) tuningSteps(steps int) int {
	if t.NoTuning || t.rows.Rows < 2 {
		return 0
	}
	return steps
}

// roundSteps is the length of a round of tuning. It grows with the bits until
// their cost limits it, and is less for few rows, which would be learnt by heart.
func (t *trainer) roundSteps() int {
	wanted, affordable := max(500, 6*t.Bits), max(60, 96_000/t.Bits)
	return max(1, min(wanted, affordable, t.rows.Rows/50))
}

// A decoder has Bits+1 numbers for each dimension, so it learns about as many rows by heart.
const leastRowsPerBit = 2

// warnings says why the rows will give a poor model, whatever its held-back recall.
func (t *trainer) warnings() (messages []string) {
	wanted := leastRowsPerBit * t.Bits
	distinct := t.distinctRows(wanted)
	const meaningless = "nothing can be learnt, every vector may get the same code, and the recall shown means nothing"
	switch {
	case t.x.Rows == 1:
		messages = append(messages, "there is only one row: "+meaningless)
	case distinct == 1:
		messages = append(messages, fmt.Sprintf("all %d rows are equal: %s", t.x.Rows, meaningless))
	case distinct < wanted && t.Method != LSH:
		messages = append(messages, fmt.Sprintf("%d distinct rows are too few for %d bits: the model will serve other vectors "+
			"worse than the recall shown; use at least %d rows, or fewer bits", distinct, t.Bits, wanted))
	case t.Hidden > 0 && t.x.Rows < leastHiddenRows:
		messages = append(messages, fmt.Sprintf("%d rows are too few for a hidden layer: the model may serve other vectors "+
			"worse than one without it; use at least %d rows", t.x.Rows, leastHiddenRows))
	}
	if t.far > 0 {
		rows := fmt.Sprint(t.far, " rows")
		if t.far == 1 {
			rows = "1 row"
		}
		messages = append(messages, "left out "+rows+" that lay far from all the rest; is there a mark for missing values, such as -9999?")
	}
	if t.zeros > 0 {
		messages = append(messages, fmt.Sprintf("zero vectors, which count as cosine 0 with all others: %d of %d rows", t.zeros, t.drawn))
	}
	return messages
}

// distinctRows counts the distinct rows, up to most.
func (t *trainer) distinctRows(most int) int {
	var distinct [][]float32
	for i := 0; i < t.x.Rows && len(distinct) < most; i++ {
		// Looking from the end finds the usual repeats, of a row just seen, at once.
		if row := dense.Row(t.x, i); !holds(distinct, row) {
			distinct = append(distinct, row)
		}
	}
	return len(distinct)
}

func holds(rows [][]float32, row []float32) bool {
	for _, other := range slices.Backward(rows) {
		if slices.Equal(other, row) {
			return true
		}
	}
	return false
}
