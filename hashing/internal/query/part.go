package query

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/filter"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
)

// A Part is the live rows of a segment or of a tail, ready for searches. A copy with other
// rows removed, or with a longer tail of the same family, shares what searches have prepared.
type Part struct {
	segment.Live
	Segment *segment.Segment // nil for a tail
	*prepared
}

// NewPart returns the part of rows of which none was removed.
func NewPart(rows segment.Rows) Part {
	s, _ := rows.(*segment.Segment)
	return Part{Live: segment.Live{Rows: rows}, Segment: s, prepared: &prepared{preparing: make(chan struct{}, 1)}}
}

// Model returns that of the part's codes, or nil if it has none of its own.
func (p Part) Model() segment.Model {
	if p.Segment == nil {
		return nil
	}
	return p.Segment.Model
}

// prepared is what searches derive from a part's rows when they first need it.
type prepared struct {
	preparing chan struct{} // full while the router or the scanner is being made
	router    atomic.Pointer[router]
	scanner   search.Scanner
	sketch    sketch

	mu     sync.Mutex
	recent []passing // the latest first
}

func (p *prepared) prepare(ctx context.Context, work func() error) error {
	select {
	case p.preparing <- struct{}{}:
		defer func() { <-p.preparing }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A router is what takes queries through the lists of a segment.
type router struct {
	*search.Prober                      // nil if there are no lists
	calibration    *segment.Calibration // nil if a segment of version 1 has not needed it yet
	last           atomic.Pointer[askedRule]
	strays         []uint32
	// listed has the strays whose codes must be passed over. It is nil for lists that were written without them.
	listed *bitset.BitSet
}

// rule remembers its last answer, since working one out takes a twentieth of a quick search.
func (r *router) rule(k int, recall float64) *search.Rule {
	last := r.last.Load()
	if last == nil || last.k != k || last.recall != recall {
		last = &askedRule{k, recall, ruleFor(r.calibration, k, recall)}
		r.last.Store(last)
	}
	return last.rule
}

type askedRule struct {
	k      int
	recall float64
	rule   *search.Rule
}

// route returns the part's router, with a calibration if that is needed.
func (p Part) route(ctx context.Context, calibrated bool) (*router, error) {
	ready := func() bool {
		r := p.router.Load()
		return r != nil && (r.calibration != nil || !calibrated)
	}
	if ready() {
		return p.router.Load(), nil
	}
	err := p.prepare(ctx, func() error {
		if ready() {
			return nil
		}
		s := p.Segment
		result := Result{Calibration: s.Calibration, Strays: s.Strays()}
		if s.Lists == nil {
			p.router.Store(&router{calibration: new(segment.Calibration), strays: result.Strays, listed: setOf(result.Strays)})
			return s.Failure()
		}
		if s.Calibration == nil && calibrated {
			var err error
			result, err = Calibrate(ctx, Trial{Rows: segment.Merge(segment.Live{Rows: s}), Model: s.Model, Shelf: s.Lists, Given: s.Queries()})
			if err != nil {
				return err
			}
		}
		r := &router{Prober: search.NewProber(s.Model.Cells(), s.Model.Spec().Metric), calibration: result.Calibration, strays: result.Strays}
		if s.Calibration == nil {
			r.listed = setOf(r.strays)
		}
		if r.calibration != nil {
			r.SetLengths(r.calibration.Lengths())
		}
		p.router.Store(r)
		return s.Failure()
	})
	return p.router.Load(), err
}

// setOf returns nil for no slots.
func setOf(slots []uint32) *bitset.BitSet {
	if len(slots) == 0 {
		return nil
	}
	set := bitset.New(uint(slices.Max(slots)) + 1)
	for _, slot := range slots {
		set.Set(uint(slot))
	}
	return set
}

// scan returns a scanner that holds at least the part's packed codes, which are the model's.
func (p Part) scan(ctx context.Context, model segment.Model) (scanner search.Scanner, err error) {
	const step = 1 << 16
	err = p.prepare(ctx, func() (err error) {
		if p.scanner == nil && p.Vectors() == nil {
			p.scanner, err = model.Codec().NewScanner()
		} else if p.scanner == nil {
			p.scanner, err = codec.NewAsymmetricScanner(model.Codec()) // which draws up better shortlists
		}
		for scanner = p.scanner; err == nil && scanner.Len() < p.Len(); {
			// A copy, since the scanner's goroutines could not survive a fault in the mapping.
			codes := slices.Clone(p.Codes(scanner.Len(), min(scanner.Len()+step, p.Len())))
			if err := p.Failure(); err != nil {
				return err
			}
			err = scanner.Add(ctx, codes, nil)
		}
		return err
	})
	return scanner, err
}

// A Selection says which rows a search or a listing wants. The zero value is all.
type Selection struct {
	Where *filter.Filter
	Among []segment.ID // nil for any id
}

// passing is the live slots of a part that a selection passes.
type passing struct {
	slots *bitset.BitSet // nil for all the live ones. It never changes.
	count int
	list  func() []uint32 // the same slots, once they are asked for

	// What it was made for.
	filter  string
	rows    int
	removed *bitset.BitSet
}

// Passing returns how many live slots a selection passes.
func (p Part) Passing(s Selection) int { return p.passing(s).count }

// Select returns the live slots that a selection passes.
func (p Part) Select(s Selection) *bitset.BitSet {
	if slots := p.passing(s).slots; slots != nil {
		return slots
	}
	return p.liveAmong(bitset.New(uint(p.Len())).FlipRange(0, uint(p.Len())))
}

func (p Part) liveAmong(slots *bitset.BitSet) *bitset.BitSet {
	if p.Removed != nil {
		slots.InPlaceDifference(p.Removed)
	}
	return slots
}

func (p Part) passing(s Selection) passing {
	pass := passing{count: p.Count()}
	if s.Where != nil {
		pass = p.filtered(s.Where)
	}
	if s.Among == nil {
		return pass
	}
	slots := bitset.New(uint(p.Len()))
	for _, id := range s.Among {
		if slot, found := p.Find(id); found && p.passes(pass, slot) {
			slots.Set(uint(slot))
		}
	}
	return passingOf(slots)
}

func passingOf(slots *bitset.BitSet) passing {
	count := int(slots.Count())
	return passing{slots: slots, count: count, list: sync.OnceValue(func() []uint32 {
		list := make([]uint32, 0, count)
		for slot := range slots.EachSet() {
			list = append(list, uint32(slot))
		}
		return list
	})}
}

func (p Part) passes(pass passing, slot int) bool {
	if pass.slots == nil {
		return p.Has(slot)
	}
	return pass.slots.Test(uint(slot))
}

// filtered remembers its last few answers, since a service asks the same filters again and again.
func (p Part) filtered(where *filter.Filter) passing {
	const remembered = 16
	key := where.Key()
	p.mu.Lock()
	recent := p.recent
	p.mu.Unlock()
	for _, known := range recent {
		if known.filter == key && known.rows == p.Len() && known.removed == p.Removed {
			return known
		}
	}
	pass := passingOf(p.liveAmong(where.Rows(p.Rows)))
	pass.filter, pass.rows, pass.removed = key, p.Len(), p.Removed
	p.mu.Lock()
	defer p.mu.Unlock()
	p.recent = append([]passing{pass}, p.recent[:min(len(p.recent), remembered-1)]...)
	return pass
}
