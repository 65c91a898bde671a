package hidden

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/internal/adam"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// BatchRows is the most rows that a step takes. It works on them in some parts.
const BatchRows, batchParts = 512, 4

const (
	firstRate = 0.004
	// A bit has the slope of tanh(βs), and β rises over a run.
	firstSharpness, lastSharpness = 1.0, 2.5
	// The spread of the units' first biases, beside about 1 for their sums.
	biasSpread = 0.3
	// A row enters a step moved by up to this share of the difference between two of its neighbours.
	// That keeps the functions smooth, and so |s| a measure of how sure a bit is.
	neighbourJitter, classJitter = 0.3, 0.7
)

// A Tuner moves a network so that a row's code is nearer to its neighbours' codes
// than to those of other rows. It is not safe for concurrent use.
type Tuner struct {
	x           dense.Matrix // the lesson's rows
	bits, units int
	reach       []float32 // how far a step moves the weights on the units, on x and on 1
	bank        *bank
	miners      []*miner

	// For a batch: (the units, x, 1), s, and (∂loss/∂s, 1).
	values, sums, slopes dense.Matrix
	inner, outer         dense.Packed
	gradient
}

// NewTuner takes a lesson of at least two rows, in principal components.
func NewTuner(l *lesson.Lesson, bits, units int, random *rand.Rand) *Tuner {
	x := dense.Rows(l.X, 0, l.Rows)
	variance := make([]float32, x.Cols+1)
	for i := range x.Rows {
		dense.AddProduct(variance[:x.Cols], 1/float32(x.Rows), dense.Row(x, i), dense.Row(x, i))
	}
	width, b := units+x.Cols+1, newBank(l, bits, random)
	return &Tuner{
		x: x, bits: bits, units: units, reach: append(slices.Repeat([]float32{1}, units), adam.Reaches(variance)...),
		bank: b, miners: newMiners(b, batchParts),
		values: dense.Cols(dense.New(BatchRows, (width+15)&^15|16), 0, width), sums: dense.New(BatchRows, bits), slopes: dense.New(BatchRows, bits+1),
		gradient: newGradient(bits, x.Cols, units),
	}
}

// Batches returns the number of steps in a pass over the lesson's rows.
func (t *Tuner) Batches() int { return (t.x.Rows + BatchRows - 1) / BatchRows }

// Start returns a run whose codes are at first those of h: its units are random, and B is 0.
func (t *Tuner) Start(h encoder.Linear, random *rand.Rand) Run {
	inputs := t.x.Cols
	inner, outer := dense.Gaussian(inputs+1, t.units, random), dense.New(t.bits, t.values.Cols)
	for j := range inputs {
		dense.Scale(dense.Row(inner, j), t.reach[t.units+j]/float32(math.Sqrt(float64(inputs))))
	}
	dense.Scale(dense.Row(inner, inputs), biasSpread)

	some := dense.Rows(t.x, 0, min(t.x.Rows, 4096))
	variance := centre(NewNetwork(h, nil).Project(some))
	for l, bias := range h.Bias {
		row := dense.Row(outer, l)[t.units:]
		row[copy(row, dense.Row(h.Weights, l))] = bias
		if variance[l] > leastVariance {
			dense.Scale(row, float32(1/math.Sqrt(float64(variance[l]))))
		}
	}
	return Run{inner: newParameters(inner), outer: newParameters(outer)}
}

// Advance takes steps first to end-1 of a run of the given length, and returns the functions reached.
func (t *Tuner) Advance(ctx context.Context, run *Run, first, end, steps int, random *rand.Rand) (encoder.Linear, *Layer, error) {
	if err := run.check(t.bits, t.x.Cols, t.units); err != nil {
		return encoder.Linear{}, nil, fmt.Errorf("the run is for other vectors or settings: %w", err)
	}
	team := parallel.NewTeam(batchParts)
	defer team.Stop()
	batches := t.bank.parts / batchParts

	// The bank and the outboxes are filled anew, so that no checkpoint has to hold them.
	t.pack(team, run)
	for i := 0; i < batches && ctx.Err() == nil; i++ {
		t.encode(team, i, 0, 0)
	}
	for i := 0; i < batches && ctx.Err() == nil; i++ {
		t.compare(team, (first+i)%batches, random.Uint64(), firstSharpness)
	}

	for step := first; step < end && ctx.Err() == nil; step++ {
		sharpness := float32(firstSharpness + (lastSharpness-firstSharpness)*float64(step)/float64(steps))
		batch := step % batches
		t.pack(team, run)
		rows := t.encode(team, batch, t.jitter(), random.Uint64())
		t.compare(team, batch, random.Uint64(), sharpness)
		t.descend(team, run, rows, t.rate(step, steps))
	}
	direct, layer := run.functions()
	return direct, layer, ctx.Err()
}

func (t *Tuner) jitter() float32 {
	if t.bank.lesson.Classes != nil {
		return classJitter
	}
	return neighbourJitter
}

// rate falls to 0 over a run. Long steps explore, but only short ones settle the bits, and more bits
// take longer to settle: so it falls along a line up to 64 bits, and along a parabola from 128.
func (t *Tuner) rate(step, steps int) float32 {
	bend := min(max(float64(t.bits)/64-1, 0), 1)
	return adam.Rate(firstRate*math.Pow(1-float64(step)/float64(steps), bend), step, steps)
}

func (t *Tuner) pack(team *parallel.Team, run *Run) {
	team.Each(2, func(task int) {
		if task == 0 {
			t.inner.Set(run.inner.weights)
		} else {
			t.outer.SetT(run.outer.weights)
		}
	})
}

// eachPart calls work for the parts of a batch that have rows, which are lo to hi-1 of the batch.
func (t *Tuner) eachPart(team *parallel.Team, batch int, work func(m *miner, part, lo, hi int)) {
	first, _ := t.bank.span(batch * batchParts)
	team.Each(batchParts, func(i int) {
		if lo, hi := t.bank.span(batch*batchParts + i); lo < hi {
			work(t.miners[i], batch*batchParts+i, lo-first, hi-first)
		}
	})
}

// encode runs a batch through the network, banks its codes, and returns their number.
func (t *Tuner) encode(team *parallel.Team, batch int, jitter float32, seed uint64) int {
	first, _ := t.bank.span(batch * batchParts)
	_, end := t.bank.span((batch+1)*batchParts - 1)
	t.eachPart(team, batch, func(_ *miner, part, lo, hi int) {
		random := rand.New(rand.NewPCG(seed, uint64(part)))
		values, sums := dense.Rows(t.values, lo, hi), dense.Rows(t.sums, lo, hi)
		units, inputs := dense.Cols(values, 0, t.units), dense.Cols(values, t.units, values.Cols)
		for i := range inputs.Rows {
			row := dense.Row(inputs, i)
			l, source := t.bank.lesson, int(t.bank.source[first+lo+i])
			row[copy(row, dense.Row(l.X, source))] = 1
			share := jitter * (2*random.Float32() - 1)
			for _, by := range [...]float32{share, -share} {
				dense.Axpy(row[:t.x.Cols], by, dense.Row(t.x, int(l.Answer(source, random))))
			}
		}
		t.inner.Mul(units, inputs)
		for i := range units.Rows {
			dense.Rectify(dense.Row(units, i), zeros[:])
		}
		t.outer.Mul(sums, values)
		for i := range sums.Rows {
			t.bank.set(first+lo+i, dense.Row(sums, i))
		}
	})
	return end - first
}

var zeros [MaxUnits]float32

// compare passes a batch's links on, and finds its slopes, if it is the batch that was last encoded.
func (t *Tuner) compare(team *parallel.Team, batch int, seed uint64, sharpness float32) {
	for i, m := range t.miners {
		m.collect(t.miners, batch*batchParts+i)
	}
	t.eachPart(team, batch, func(m *miner, part, lo, hi int) {
		slopes := dense.Cols(dense.Rows(t.slopes, lo, hi), 0, t.bits)
		m.mine(slopes, t.bank, part, rand.New(rand.NewPCG(seed, uint64(part))))
		for i := range slopes.Rows {
			dense.MulTanhSlope(dense.Row(slopes, i), dense.Row(t.sums, lo+i), sharpness)
		}
	})
}
