package search

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/parallel"
)

// A Prober searches the lists of a model with cells. It scans the cells that are nearest
// to a query: as many as its Rule asks for, or else Request.Probes, and twice as many
// while it has found too few rows. Where the Rule says so, it follows Links in place of further cells.
// A query's results do not depend on the others. It is safe for concurrent use.
//
// A fault in mapped memory becomes a panic on the caller's goroutine.
type Prober struct {
	*geometry
	walkers sync.Pool
}

// NewProber returns the prober of a model that has passed Check.
func NewProber(m *cells.Model, measure metric.Metric) *Prober {
	return &Prober{geometry: newGeometry(m, measure)}
}

// SetLengths comes before a prober's first search.
func (p *Prober) SetLengths(l Lengths) {
	p.lengths = l
	p.setTerms()
	if l.Longest > 0 {
		p.longest = l.Longest
	}
}

// Entries returns what to append to the lists for packed codes: the i-th z and
// norm belong to the cell of the i-th head.
func (p *Prober) Entries(ctx context.Context, codes []byte) (heads []cells.Head, zs []byte, norms []float32, err error) {
	if heads, zs, err = p.model.SplitAll(codes); err == nil {
		norms, err = p.norms(ctx, heads, zs)
	}
	return heads, zs, norms, err
}

// Search is as for a Scanner.
func (p *Prober) Search(ctx context.Context, shelf Shelf, queries dense.Matrix, r Request) ([][]Neighbor, error) {
	return p.run(ctx, job{Request: r, shelf: shelf}, queries)
}

// Refine is Search by the exact distances to the kept vectors of a shortlist. It draws
// that up by estimates of the codes' distances, whose errors are small beside the codes' own.
// A neighbour's ID is its row, and the request's Radius does not count.
func (p *Prober) Refine(ctx context.Context, shelf Shelf, queries dense.Matrix, r Request, refining Refining) ([][]Neighbor, error) {
	return p.run(ctx, job{Request: r, Refining: refining, refines: true, shelf: shelf}, queries)
}

// A job is a search for a batch of queries.
type job struct {
	Request
	Refining
	refines bool
	shelf   Shelf
}

// decides reports whether each query decides how many cells to scan.
func (j *job) decides() bool { return j.Probes == 0 && j.Rule != nil }

// wanted returns how many codes a query keeps at first. Rules 2 and 3 seldom ask for more.
func (j *job) wanted(zone int) int {
	given := j.Shortlist > 0 || !j.refines
	if given && j.decides() {
		return max(j.Shortlist, j.K, judged)
	}
	if given {
		return max(j.Shortlist, j.K)
	}
	return int((0.4*j.Rule.Patience[zone] + 1) * float64(max(j.K, judged)+judged))
}

// firstSorted returns how many of those are put in order at first, which for most queries is enough.
func (j *job) firstSorted() int { return max(j.Shortlist, 2*max(j.K, judged)+2*judged) }

func (j *job) rejects(row int) bool { return !j.Filter(j.shelf.ID(row)) }

func (p *Prober) run(ctx context.Context, j job, queries dense.Matrix) ([][]Neighbor, error) {
	if err := j.check(); err != nil {
		return nil, err
	}
	results := make([][]Neighbor, queries.Rows)
	if j.K == 0 {
		return results, nil
	}
	if j.Probes <= 0 && j.Rule == nil || j.Probes > len(p.gaps) {
		j.Probes = len(p.gaps)
	}
	var err error
	if queries.Rows == 1 { // which should not pay for sharing out
		err = p.answer(ctx, &j, queries, results, 0, 1, 1)
	} else {
		err = p.shareOut(ctx, j, queries, results)
	}
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	return results, nil
}

func (p *Prober) shareOut(ctx context.Context, j job, queries dense.Matrix, results [][]Neighbor) error {
	var huge atomic.Bool
	together := p.groupSize(&j, queries.Rows)
	err := parallel.ForContext(ctx, queries.Rows, max(together, min(1+queries.Rows/64, 16)), func(lo, hi int) {
		if p.answer(ctx, &j, queries, results, lo, hi, together) != nil {
			huge.Store(true)
		}
	})
	if huge.Load() {
		return ErrHugeQuery
	}
	return err
}

// answer sets the results of queries lo to hi-1, so many at a time.
func (p *Prober) answer(ctx context.Context, j *job, queries dense.Matrix, results [][]Neighbor, lo, hi, together int) error {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	w := p.walker(*j)
	for ; lo < hi; lo += together {
		end := min(lo+together, hi)
		if err := w.answer(ctx, lo, dense.Rows(queries, lo, end), results[lo:end]); err != nil {
			return err
		}
	}
	w.done() // but not after an error or a panic, which leave it in disorder
	return nil
}

// groupSize returns how many queries go through the lists together: as many as memory allows, if they
// can share the reading of lists. A tour is quicker alone.
func (p *Prober) groupSize(j *job, queries int) int {
	const mostQueries, mostKeys, mostNearnesses = 512, 1 << 18, 1 << 20
	if queries <= 1 || j.refines {
		return 1
	}
	probes := cmp.Or(j.Probes, 1+len(p.gaps)/32) // a guess serves
	most := min(mostQueries, 1+mostKeys/max(probes, min(j.wanted(Usual), math.MaxInt16)), mostNearnesses/len(p.gaps))
	threads := runtime.GOMAXPROCS(0)
	groups := threads * ((queries + threads*most - 1) / (threads * most))
	group := (queries + groups - 1) / groups
	if p.worthSharing(group * probes) {
		return group
	}
	return 1
}

// worthSharing reports whether so many visits of cells would read most lists more than once.
func (p *Prober) worthSharing(visits int) bool { return visits >= 2*len(p.gaps) }

// walker returns one for a job.
func (p *Prober) walker(j job) *walker {
	w, ok := p.walkers.Get().(*walker)
	if !ok {
		w = &walker{Prober: p}
	}
	w.job = j
	return w
}

// done lets go of a walker's job, and keeps the walker for another.
func (w *walker) done() {
	w.job = job{}
	w.walkers.Put(w)
}

// distances sets dst, by row, to the distance from a query to each code.
func (p *Prober) distances(dst []float64, shelf Shelf, query []float32) error {
	w := p.walker(job{})
	s, err := w.only(query)
	if err != nil {
		return err
	}
	for _, cell := range p.byRegion {
		if l := shelf.List(int(cell)); len(l.Rows) > 0 {
			table := w.table(s, keyOf(0, uint32(cell)))
			for i, row := range l.Rows {
				dst[row] = s.distance(table, l, i)
			}
		}
	}
	for _, row := range shelf.List(cells.ZeroVector).Rows {
		dst[row] = s.ofZero
	}
	w.finish(s)
	w.done()
	return nil
}
