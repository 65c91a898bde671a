package query

import (
	"context"
	"math"
	"runtime/debug"
	"slices"
	"sort"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/parallel"
)

// measureCells sets the zones, the noise, and the reach for each k that enough examples have neighbours for.
func (t *Trial) measureCells(ctx context.Context, c *segment.Calibration, prober *search.Prober, examples []example, strays *bitset.BitSet) {
	places := t.places(examples)
	needs := make([][][]search.Need, len(examples)) // by example, k and neighbour
	_ = parallel.ForContext(ctx, len(examples), 8, func(lo, hi int) {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		for i := lo; i < hi; i++ {
			e := examples[i]
			ks := calibratedKs[:sort.SearchInts(calibratedKs, len(e.neighbors)+1)]
			neighbors := make([]search.Place, ks[len(ks)-1])
			for j := range neighbors {
				neighbors[j] = places[e.neighbors[j]]
				neighbors[j].Distance = e.distances[j]
			}
			// An error is a query that is too large, or one that the context or the rows keep.
			examples[i].nearness, needs[i], _ = prober.Needs(ctx, t.Shelf, e.query, e.filter(strays), neighbors, ks)
		}
	})
	c.Zones = zonesOf(examples)
	for i, e := range examples {
		examples[i].zone = c.Zones.Of(e.nearness)
	}
	for i, k := range calibratedKs {
		d := demands{k: k}
		var errs, flatteries []float64
		for j, byK := range needs {
			if i >= len(byK) {
				continue
			}
			for _, need := range byK[i] {
				d.add(examples[j], need.Reach)
				if examples[j].kind == ofRows {
					errs, flatteries = append(errs, need.Error), append(flatteries, finite(need.Flattery))
				}
			}
		}
		if len(errs) < fewestQueries*k {
			break
		}
		c.Curves = append(c.Curves, segment.Curve{K: k, Steps: d.steps(t.CodesOnly), Flattery: quantile(flatteries, 0.85)})
		if k <= search.DefaultK {
			c.Noise = noiseOf(errs)
		}
		if k == search.DefaultK {
			widen(c.Curves[0].Steps, c.Curves[i].Steps, search.Far, search.Remote)
		}
		if i == len(calibratedKs)-1 { // to which only rows were followed
			widen(c.Curves[i].Steps, c.Curves[i-1].Steps, search.Near, search.Far, search.Remote)
		}
	}
}

// fewestQueries tell nothing about a reach.
const fewestQueries = 20

// zonesOf returns the zones in which most rows are usual queries, and white noise is remote.
func zonesOf(examples []example) search.Zones {
	var nearness [kinds][]float64
	for _, e := range examples {
		nearness[e.kind] = append(nearness[e.kind], finite(e.nearness))
	}
	rows := nearness[ofRows]
	// Many rows are far if they are of a larger scale, or came after the model.
	far := min(quantile(rows, 0.95), 2.5*quantile(rows, 0.5))
	return search.Zones{quantile(rows, 0.125), far, max(math.Sqrt(far*quantile(nearness[white], 0.5)), 1.2*far)}
}

// widen makes unusual queries ask for no less than the reach for another k, which rests on more of them.
func widen(steps, others []segment.Step, zones ...int) {
	for i, other := range others {
		for _, zone := range zones {
			steps[i].Reach[zone] = max(steps[i].Reach[zone], other.Reach[zone])
		}
	}
}

// noiseOf returns a little less than the standard deviation of the errors, by their quartiles.
// It compares the errors of different queries, so copies of rows do not hide it.
func noiseOf(errs []float64) float64 {
	const share, quartilesApart = 0.6, 1.35
	return finite(share * (quantile(errs, 0.75) - quantile(errs, 0.25)) / quartilesApart)
}

// quantile sorts values, and returns the one that has a share of them below it, or 0 if there are none.
func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)))]
}

// finite returns a number from 0 to 10⁶⁰, which a file can hold.
func finite(value float64) float64 {
	if !(value > 0) {
		return 0
	}
	return min(value, 1e60)
}

// places returns where the codes of the examples' neighbours lie, by slot.
func (t *Trial) places(examples []example) map[int]search.Place {
	wanted := bitset.New(uint(t.Rows.Len()))
	for _, e := range examples {
		for _, slot := range e.neighbors {
			wanted.Set(uint(slot))
		}
	}
	places := make(map[int]search.Place, wanted.Count())
	for cell := cells.ZeroVector; cell < len(t.Model.Cells().Region); cell++ {
		for i, slot := range t.Shelf.List(cell).Rows {
			if wanted.Test(uint(slot)) {
				places[int(slot)] = search.Place{Cell: cell, Index: i}
			}
		}
	}
	return places
}

// demands is the reach that each of the k neighbours of some queries needs, by the query's kind and zone.
type demands struct {
	k       int
	wary    bool // also in the usual zone
	reaches [kinds][len(search.ByZone{})][]float64
}

func (d *demands) add(e example, reach float64) {
	d.reaches[e.kind][e.zone] = append(d.reaches[e.kind][e.zone], finite(reach))
}

// steps returns, for each recall, the reaches that meet enough of the rows' demands, and
// of those of each kind in each zone, which the rows' average would hide.
func (d *demands) steps(codesOnly bool) (all []segment.Step) {
	// The shortlist loses the rest of what may be missed.
	cellShare := 0.8
	if codesOnly {
		cellShare = 1
	}
	for _, ofKind := range d.reaches {
		for _, group := range ofKind {
			slices.Sort(group)
		}
	}
	for _, recall := range calibratedRecalls {
		reach := d.forGroups(1 - recall)
		var unmet []float64
		count := 0
		for zone, group := range d.reaches[ofRows] {
			unmet = append(unmet, group[sort.SearchFloat64s(group, reach[zone]):]...)
			count += len(group)
		}
		slices.Sort(unmet)
		least := meeting(unmet, cellShare*d.cautious(1-recall, count)*float64(count))
		for zone := range reach {
			reach[zone] = max(reach[zone], least)
		}
		all = append(all, segment.Step{Recall: recall, Reach: reach})
	}
	return all
}

// cautious returns a share of misses, less about the standard error of measuring it on so many neighbours.
// Those of one query are mostly missed together, so it is the queries that count.
func (d *demands) cautious(miss float64, neighbors int) float64 {
	errors := 0.4 + 1/float64(d.k)
	return max(miss-errors*math.Sqrt(miss*float64(d.k)/float64(neighbors)), miss/3)
}

// forGroups returns the reaches at which no kind of query misses more than a share in any zone.
// Few rows are outside the usual zone, so caution costs little there.
func (d *demands) forGroups(miss float64) (reach search.ByZone) {
	for _, ofKind := range d.reaches {
		for zone, group := range ofKind {
			if len(group) < fewestQueries*d.k {
				continue
			}
			share := miss
			if zone != search.Usual || d.wary {
				share = d.cautious(miss, len(group))
			}
			reach[zone] = max(reach[zone], meeting(group, share*float64(len(group))))
		}
	}
	return reach
}

// meeting returns the least reach that meets all but so many of some ascending needs.
func meeting(needs []float64, missed float64) float64 {
	const above = 1.001
	last := len(needs) - 1 - int(missed)
	if last < 0 {
		return 0
	}
	return above * needs[last]
}
