package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/bahash/bahash/cmd/bahash/internal/report"
	"github.com/bahash/bahash/hashing"
)

// cutoffs is where eval's flags cut the rankings. A shortlist of 0 means no re-ranking.
type cutoffs struct{ k, radius, shortlist int }

// An evaluation is what eval prints. docs/evaluation.md describes its JSON.
type evaluation struct {
	BaseRows   int       `json:"base_rows"`
	Queries    int       `json:"queries"`
	Neighbors  int       `json:"neighbors"`
	TruthGiven bool      `json:"truth_given"`
	Asymmetric bool      `json:"asymmetric,omitempty"`
	Models     []figures `json:"models"`

	cutoffs
	depths []int // of the recalls
}

type figures struct {
	Model  string         `json:"model"`
	Mode   hashing.Mode   `json:"mode"`
	Method hashing.Method `json:"method"`
	Metric hashing.Metric `json:"metric"`
	Bits   int            `json:"bits"`
	Cells  int            `json:"cells,omitempty"`
	Hidden int            `json:"hidden,omitempty"`

	Recall    map[string]float64 `json:"recall"`    // by "10@100"
	Precision map[string]float64 `json:"precision"` // by k
	MAP       float64            `json:"map"`
	Class     *classFigures      `json:"class,omitempty"`
	Reranked  *rerankedFigures   `json:"reranked,omitempty"`
	Radius    *radiusFigures     `json:"radius,omitempty"`

	Error          float64 `json:"reconstruction_error"`
	RelativeError  float64 `json:"relative_error"`
	Balance        float64 `json:"bit_balance"`
	EffectiveBits  float64 `json:"effective_bits"`
	DistinctCodes  int     `json:"distinct_codes"`
	TruthAgreement float64 `json:"truth_agreement"`
}

type classFigures struct {
	Queries   int                `json:"queries"`
	MAP       float64            `json:"map"`
	Precision map[string]float64 `json:"precision"` // by k
}

type rerankedFigures struct {
	Shortlist int     `json:"shortlist"`
	Recall    float64 `json:"recall"`
}

type radiusFigures struct {
	Bits      int     `json:"bits"`
	Precision float64 `json:"precision"`
	Recall    float64 `json:"recall"`
	Found     float64 `json:"found"`
	Empty     float64 `json:"empty"`
}

func newEvaluation(entries []report.Entry, at cutoffs) evaluation {
	first := entries[0].Result
	e := evaluation{BaseRows: first.BaseRows, Queries: first.Queries, Neighbors: first.K, cutoffs: at}
	e.depths = slices.Sorted(maps.Keys(map[int]bool{10: true, 100: true, at.k: true}))
	for _, entry := range entries {
		m, r := entry.Model, entry.Result
		f := figures{
			Model: entry.Name, Mode: m.Mode(), Method: m.Method(), Metric: m.Metric(), Bits: m.Bits(), Cells: m.Cells(), Hidden: m.Hidden(),
			Recall: map[string]float64{}, Precision: map[string]float64{strconv.Itoa(at.k): r.Precision(at.k)}, MAP: r.MAP,
			Error: r.Error, RelativeError: r.RelativeError, Balance: r.Codes.Balance,
			EffectiveBits: r.Codes.Entropy, DistinctCodes: r.Codes.Distinct, TruthAgreement: r.TruthAgreement,
		}
		for _, depth := range e.depths {
			f.Recall[e.recallName(depth)] = r.Recall(depth)
		}
		if r.ClassQueries > 0 {
			f.Class = &classFigures{Queries: r.ClassQueries, MAP: r.ClassMAP, Precision: map[string]float64{strconv.Itoa(at.k): r.ClassPrecision(at.k)}}
		}
		if at.shortlist > 0 {
			f.Reranked = &rerankedFigures{Shortlist: at.shortlist, Recall: r.Recall(at.shortlist)}
		}
		if w, err := r.Within(at.radius); err == nil {
			f.Radius = &radiusFigures{Bits: at.radius, Precision: w.Precision, Recall: w.Recall, Found: w.Found, Empty: w.Empty}
		}
		e.Models = append(e.Models, f)
	}
	return e
}

func (e evaluation) recallName(depth int) string { return fmt.Sprintf("%d@%d", e.Neighbors, depth) }

func (e evaluation) summary() string {
	kind := "exact"
	if e.TruthGiven {
		kind = "given"
	}
	text := fmt.Sprintf("%s, %s, %s for each", count(e.BaseRows, "base vector"), count(e.Queries, "query"), count(e.Neighbors, kind+" neighbour"))
	if e.Asymmetric {
		text += ", asymmetric"
	}
	return text
}

// table has a row for each figure and a column for each model.
func (e evaluation) table() (t table) {
	text := func(name string, of func(figures) string) {
		row := []string{name}
		for _, f := range e.Models {
			row = append(row, of(f))
		}
		t.add(row...)
	}
	share := func(name string, of func(figures) float64) {
		text(name, func(f figures) string { return fmt.Sprintf("%.4f", of(f)) })
	}
	within := func(name, format string, of func(*radiusFigures) float64) {
		text(name+" within "+count(e.radius, "bit"), func(f figures) string {
			if f.Radius == nil {
				return "-"
			}
			return fmt.Sprintf(format, of(f.Radius))
		})
	}

	text("model", func(f figures) string { return f.Model })
	text("mode, method, metric", func(f figures) string { return fmt.Sprintf("%s, %s, %s", f.Mode, f.Method, f.Metric) })
	text("bits", func(f figures) string { return strconv.Itoa(f.Bits) })
	if slices.ContainsFunc(e.Models, func(f figures) bool { return f.Cells > 0 }) {
		text("cells", func(f figures) string { return cmp.Or(unlessZero(f.Cells), "-") })
	}
	if slices.ContainsFunc(e.Models, func(f figures) bool { return f.Hidden > 0 }) {
		text("hidden units", func(f figures) string { return cmp.Or(unlessZero(f.Hidden), "-") })
	}
	for _, depth := range e.depths {
		share("recall "+e.recallName(depth), func(f figures) float64 { return f.Recall[e.recallName(depth)] })
	}
	if e.shortlist > 0 {
		share(fmt.Sprintf("recall %s after re-ranking %d", e.recallName(e.Neighbors), e.shortlist), func(f figures) float64 { return f.Reranked.Recall })
	}
	share(fmt.Sprint("precision at ", e.k), func(f figures) float64 { return f.Precision[strconv.Itoa(e.k)] })
	share("mAP", func(f figures) float64 { return f.MAP })
	if e.Models[0].Class != nil {
		share("class mAP", func(f figures) float64 { return f.Class.MAP })
		share(fmt.Sprint("class precision at ", e.k), func(f figures) float64 { return f.Class.Precision[strconv.Itoa(e.k)] })
	}
	if slices.ContainsFunc(e.Models, func(f figures) bool { return f.Radius != nil }) {
		within("precision", "%.4f", func(r *radiusFigures) float64 { return r.Precision })
		within("recall", "%.4f", func(r *radiusFigures) float64 { return r.Recall })
		within("codes found", "%.2f", func(r *radiusFigures) float64 { return r.Found })
		within("queries with none", "%.4f", func(r *radiusFigures) float64 { return r.Empty })
	}
	text("reconstruction error", func(f figures) string {
		if 1e5 <= f.Error && f.Error < 1e15 {
			return grouped(int64(math.Round(f.Error)))
		}
		return fmt.Sprintf("%.5g", f.Error)
	})
	share("error as a share of variance", func(f figures) float64 { return f.RelativeError })
	share("bit balance", func(f figures) float64 { return f.Balance })
	text("effective bits", func(f figures) string {
		return fmt.Sprintf("%.2f of %.2f", f.EffectiveBits, min(float64(f.Bits), math.Log2(float64(e.BaseRows))))
	})
	text("distinct codes", func(f figures) string { return grouped(f.DistinctCodes) })
	return t
}
