package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// Kept is vectors as an index keeps them, under the metric.
type Kept struct {
	metric.Storage
	// Row returns a row's stored values, or nil to leave the row out. It should not read them.
	Row func(row int) []byte
}

// Refining is what re-ranking adds to a Request.
type Refining struct {
	Kept
	// Shortlist is the number of codes to re-rank. If it is 0, the request's Rule decides.
	Shortlist int
	// Bounds has, for each query, a distance beyond which no row matters. It may be nil.
	Bounds []float64
	// Links, if set, are followed where the Rule has a Stride.
	Links *Links
}

// judged is the fewest nearest rows whose places the rules go by.
const judged = 10

// A refiner orders one query's shortlist by the exact distances to kept vectors.
type refiner struct {
	ruler    metric.Ruler
	query    *cellQuery // nil if the scores are no distances
	zone     int
	ahead    int // the rows that are fetched ahead
	vectors  [][]byte
	measured []measuredRow // by place in the shortlist
	all      moments       // of their errors
	k        int           // the rows that are judged
	nearest  []key         // those, in order. A score is the upper half of a distance, and a number is a place.
	sorting  sorter
}

type measuredRow struct {
	distance float64
	row      uint32
	err      float32 // its score, less that of its distance
}

func (r *refiner) begin(j *job, m metric.Metric, query []float32, scored *cellQuery, zone int) {
	r.ruler.Set(m, query, j.Storage)
	r.query, r.zone, r.ahead, r.k = scored, zone, j.RowsAhead(len(query)), max(j.K, judged)
	r.measured, r.nearest, r.all = r.measured[:0], r.nearest[:0], moments{}
}

// refine re-ranks at least the first places of a sorted shortlist, and then as many as rules 2 and 3 ask for.
// It returns how many that is. If the list has fewer, a longer one may follow.
func (r *refiner) refine(j *job, shortlist []key, least int) (wanted int) {
	wanted = least
	if j.Shortlist == 0 {
		wanted = max(least, len(r.measured)*5/4, r.k+judged)
	}
	for done := len(r.measured); done < min(wanted, len(shortlist)); done = len(r.measured) {
		r.measure(j.Kept, shortlist[done:], min(wanted, len(shortlist))-done)
		if j.Shortlist > 0 || len(r.measured) < r.k {
			break
		}
		more := max(r.k+int(j.Rule.Patience[r.zone]*r.misranking()), r.withinMargin(j, shortlist))
		if more > wanted {
			// What is known so far errs, so it goes on in steps.
			wanted = min(max(more, wanted+wanted/8), 2*wanted)
		}
	}
	return wanted
}

// withinMargin returns how many places rule 2 asks for. If that is all, it asks for more.
func (r *refiner) withinMargin(j *job, shortlist []key) int {
	if r.query == nil || len(r.nearest) < r.k {
		return 0
	}
	// The errors of all rows lean to the low side, since those were picked for low scores. The
	// errors of the nearest do not, but they are few. So both count.
	var ofNearest moments
	for _, n := range r.nearest {
		ofNearest.add(float64(r.measured[n.number()].err))
	}
	bias := (r.all.mean() + ofNearest.mean()) / 2
	kth := r.query.score(r.kthDistance(j.K))
	deviation := max(math.Sqrt(r.all.deviation()*ofNearest.deviation()), j.Rule.Noise*r.query.noiseUnit(kth+bias))
	limit := keyOf(float32(kth+bias+j.Rule.Margin[r.zone]*deviation), 0)
	count, _ := slices.BinarySearch(shortlist, limit)
	if count == len(shortlist) {
		count++
	}
	return count
}

func (r *refiner) kthDistance(k int) float64 { return r.measured[r.nearest[k-1].number()].distance }

// moments sums values, and their squares, about the first.
type moments struct{ n, first, sum, squares float64 }

func (m *moments) add(value float64) {
	if m.n == 0 {
		m.first = value
	}
	value -= m.first
	m.n, m.sum, m.squares = m.n+1, m.sum+value, m.squares+value*value
}

func (m moments) mean() float64 { return m.first + m.sum/m.n }

func (m moments) deviation() float64 { return math.Sqrt(max(0, m.squares-m.sum*m.sum/m.n) / m.n) }

// misranking returns the mean number of places by which the codes put the nearest rows too late.
func (r *refiner) misranking() float64 {
	var places int64
	for _, n := range r.nearest {
		places += int64(n.number())
	}
	n := float64(max(len(r.nearest), 1))
	return float64(places)/n - (n-1)/2
}

// measure re-ranks the first n rows. It fetches a few more, which the next step mostly needs.
func (r *refiner) measure(kept Kept, rows []key, n int) {
	first, vectors := len(r.measured), resize(&r.vectors, n+r.ahead)
	for i, k := range rows[:min(len(vectors), len(rows))] {
		if vectors[i] = kept.Row(k.number()); i < r.ahead && first == 0 {
			scan.Prefetch(vectors[i])
		}
	}
	limit, count := key(math.MaxInt64), len(r.nearest)
	if count == r.k {
		limit = r.nearest[count-1] | math.MaxUint32
	}
	r.measured = slices.Grow(r.measured, n)[:first+n]
	measured, nearest := r.measured[first:], slices.Grow(r.nearest, n+scan.SortRoom)[:count+n]
	for i, k := range rows[:n] {
		if vectors[i] != nil {
			distance := r.ruler.Distance(vectors[i], vectors[i+r.ahead])
			measured[i] = measuredRow{distance: distance, row: uint32(k)}
			nearest[count] = key(sortable(distance) ^ 1<<63).of(uint32(first + i))
			if !math.IsNaN(distance) {
				count += nearest[count].below(limit)
			}
		}
	}
	for i := 0; i < n && r.query != nil; i++ {
		if vectors[i] != nil {
			measured[i].err = float32(float64(rows[i].score()) - r.query.score(measured[i].distance))
			r.all.add(float64(measured[i].err))
		}
	}
	clear(vectors)
	if count > len(r.nearest) {
		r.nearest = r.sorting.sort(nearest[:count])
		r.orderTies()
		r.nearest = r.nearest[:min(count, r.k)]
	}
}

// orderTies orders those of the nearest that have the same key's score by their whole distances, and then by row.
func (r *refiner) orderTies() {
	for lo, hi := 0, 1; lo < min(len(r.nearest), r.k); lo, hi = hi, hi+1 {
		for hi < len(r.nearest) && r.nearest[hi]>>32 == r.nearest[lo]>>32 {
			hi++
		}
		if hi-lo > 1 {
			slices.SortFunc(r.nearest[lo:hi], func(a, b key) int {
				x, y := r.measured[a.number()], r.measured[b.number()]
				return cmp.Or(cmp.Compare(x.distance, y.distance), cmp.Compare(x.row, y.row))
			})
		}
	}
}

// result returns the nearest rows, whose ids are their numbers.
func (r *refiner) result(j *job) []Neighbor {
	j.Work.add(0, 0, len(r.measured))
	found := make([]Neighbor, min(j.K, len(r.nearest)))
	for i := range found {
		m := r.measured[r.nearest[i].number()]
		found[i] = Neighbor{Row: int(m.row), ID: int64(m.row), Distance: m.distance}
	}
	return found
}

// Refine is Prober.Refine for a scanner whose ids are its row numbers. Its scores need not be
// distances, so in place of rule 2 a shortlist has at least Patience codes for each row that is judged.
func Refine(ctx context.Context, scanner Scanner, m metric.Metric, queries dense.Matrix, r Request, refining Refining) ([][]Neighbor, error) {
	const heldRows = 1 << 20
	j := &job{Request: r, Refining: refining, refines: true}
	least := j.Shortlist
	if least == 0 {
		least = int(j.Rule.Patience[Usual] * float64(max(j.K, judged)))
	}
	r.K, r.Rule = cmp.Or(j.Shortlist, 2*least), nil
	var results [][]Neighbor
	var f refiner
	for len(results) < queries.Rows {
		group := dense.Rows(queries, len(results), min(len(results)+1+heldRows/r.K, queries.Rows))
		shortlists, err := scanner.Search(ctx, group, r)
		if err != nil {
			return nil, err
		}
		for i, shortlist := range shortlists {
			f.begin(j, m, dense.Row(group, i), nil, Usual)
			for longer := r; ; {
				wanted := f.refine(j, keysOf(shortlist), least)
				if wanted <= len(shortlist) || len(shortlist) < longer.K {
					break
				}
				longer.K = 4 * wanted
				again, err := scanner.Search(ctx, dense.Rows(group, i, i+1), longer)
				if err != nil {
					return nil, err
				}
				shortlist = again[0]
			}
			results = append(results, f.result(j))
		}
	}
	return results, nil
}

func keysOf(found []Neighbor) []key {
	keys := make([]key, len(found))
	for i, n := range found {
		keys[i] = key(i)<<32 | key(n.Row)
	}
	return keys
}
