package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/bahash/bahash/cmd/bahash/internal/report"
	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
)

// An indexEvaluation is what eval prints for an index. docs/evaluation.md describes its JSON.
type indexEvaluation struct {
	Index      string                `json:"index"`
	Rows       int                   `json:"rows"`
	Queries    int                   `json:"queries"`
	Neighbors  int                   `json:"neighbors"`
	TruthGiven bool                  `json:"truth_given"`
	Threads    int                   `json:"threads"`
	Points     []hashing.Measurement `json:"points"`
}

func (c *call) evaluateIndex(ctx context.Context, reading datasets.Options) error {
	if len(c.StringSlice("index")) > 1 {
		return c.wrong("eval takes one --index")
	}
	index, err := hashing.OpenStore[string](c.StringSlice("index")[0])
	if err != nil {
		return err
	}
	defer func() { _ = index.Close() }()
	about := index.Info()
	if about.Rows == 0 {
		return fmt.Errorf("%s: it has no rows", c.StringSlice("index")[0])
	}
	reading.Match(about.Dim, about.Layout)
	queries, err := readAll(ctx, c.StringSlice("queries"), c.forQueries(reading))
	if err != nil {
		return err
	}
	e := indexEvaluation{
		Index: c.StringSlice("index")[0], Rows: about.Rows, Queries: queries.Rows, Neighbors: min(cmp.Or(c.Int("neighbors"), c.Int("k")), about.Rows),
		TruthGiven: c.IsSet("truth"), Threads: runtime.GOMAXPROCS(0),
	}
	truth, err := c.indexTruth(ctx, index, queries, e.Neighbors, reading)
	if err == nil {
		e.Points, err = c.sweep(ctx, index, queries, truth)
	}
	if c.finish(); err != nil {
		return inRows(err, c.StringSlice("queries"), 0)
	}
	if c.IsSet("report") {
		page := report.Page{Summary: fmt.Sprintf("Index %s, queries %s: %s.", e.Index, inputName(c.StringSlice("queries")), e.summary()), Figures: e.table()}
		for _, p := range e.Points {
			page.Speeds = append(page.Speeds, report.Speed{Recall: p.Recall, Queries: p.Speed})
		}
		if err := c.writePage(page); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		return printJSON(e)
	}
	return printText(e.summary() + "\n\n" + e.table().String())
}

// indexTruth returns the numbers of each query's k nearest rows.
func (c *call) indexTruth(ctx context.Context, index *savedIndex, queries hashing.Matrix, k int, reading datasets.Options) (truth [][]int64, err error) {
	about := index.Info()
	c.progress("finding the true neighbours", -1, "")
	switch {
	case c.IsSet("truth"):
		return c.givenTruth(ctx, queries.Rows, k, about.NextRow, reading)
	case c.IsSet("base"):
		return c.truthInBase(ctx, about, queries, k, reading)
	case about.Keep == hashing.KeepNone:
		return nil, c.wrong("%s keeps no vectors, so eval needs --base VECTORS or --truth IDS", c.StringSlice("index")[0])
	}
	return index.Truth(ctx, queries, hashing.StoreSearch[string]{K: k})
}

func (c *call) givenTruth(ctx context.Context, queries, k int, rows int64, reading datasets.Options) ([][]int64, error) {
	truth, err := c.loadTruth(ctx, reading)
	if err != nil {
		return nil, err
	}
	truth = forEachQuery(truth, int64(queries))
	if len(truth) != queries {
		return nil, fmt.Errorf("%s: it has %s for %s", c.String("truth"), count(len(truth), "row"), count(queries, "query"))
	}
	for query, row := range truth {
		if len(row) < k || slices.Min(row[:k]) < 0 || slices.Max(row[:k]) >= rows {
			return nil, fmt.Errorf("%s: row %d must begin with %s from 0 to %d", c.String("truth"), query, count(k, "row number"), rows-1)
		}
		truth[query] = row[:k]
	}
	return truth, nil
}

func (c *call) truthInBase(ctx context.Context, about hashing.StoreInfo, queries hashing.Matrix, k int, reading datasets.Options) ([][]int64, error) {
	var ids datasets.IDs
	truth, err := eval.NeighborsInParts(ctx, queries, k, about.Metric, func(add func(hashing.Matrix) error) error {
		return eachBatch(ctx, c.StringSlice("base"), reading, func(b batch) error {
			ids.Append(b.IDs)
			return add(b.Vectors)
		})
	})
	if err == nil && (ids.Len() != about.Rows || ids.End() != about.NextRow) {
		err = errors.New(inputName(c.StringSlice("base")) + ": --base must have just the rows of the index, in their order, and none may have been removed")
	}
	for _, rows := range truth {
		for i, place := range rows {
			rows[i] = ids.At(int(place)).Row
		}
	}
	return truth, err
}

// sweep measures the index at the recall that was asked for, and at others around it.
func (c *call) sweep(ctx context.Context, index *savedIndex, queries hashing.Matrix, truth [][]int64) (points []hashing.Measurement, _ error) {
	recalls := []float64{0.7, 0.8, 0.9, 0.95, 0.98, 0.99}
	for i := range recalls {
		recalls[i] = math.Round(1000*recalls[i]*cmp.Or(index.Info().BestRecall, 1)) / 1000
	}
	recalls = slices.DeleteFunc(append(recalls, c.Float64("recall")), func(r float64) bool { return r <= 0 })
	recalls = slices.Compact(slices.Sorted(slices.Values(recalls)))
	for i, recall := range recalls {
		c.progress("searching", float64(i)/float64(len(recalls)), "")
		// What is measured says more than a warning would.
		point, err := index.Measure(ctx, queries, truth, hashing.StoreSearch[string]{K: len(truth[0]), Recall: recall, Warn: func(string) {}})
		if err != nil {
			return nil, err
		}
		points = append(points, point)
	}
	return points, nil
}

func (e indexEvaluation) summary() string {
	rows := evaluation{BaseRows: e.Rows, Queries: e.Queries, Neighbors: e.Neighbors, TruthGiven: e.TruthGiven}
	return rows.summary() + ", in one batch on " + count(e.Threads, "core")
}

func (e indexEvaluation) table() table {
	t := table{{"recall asked", "probes", "linked", "shortlist", fmt.Sprintf("recall %d@%[1]d", e.Neighbors), "queries a second"}}
	whole := func(x float64) string { return grouped(int(math.Round(x))) }
	for _, p := range e.Points {
		t.add(fmt.Sprint(p.Asked), whole(p.Probes), whole(p.Linked), whole(p.Shortlist), fmt.Sprintf("%.4f", p.Recall), whole(p.Speed))
	}
	return t
}
