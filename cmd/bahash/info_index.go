package main

import (
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/printable"
)

type indexDescription struct {
	Kind       string            `json:"kind"`
	Rows       int               `json:"rows"`
	Dim        int               `json:"dim"`
	Metric     hashing.Metric    `json:"metric"`
	Keep       hashing.Keep      `json:"keep"`
	NextRow    int64             `json:"next_row"`
	IDs        string            `json:"ids"`
	Attributes map[string]string `json:"attributes"`
	Version    int               `json:"version"`
	Bytes      int64             `json:"bytes"`
	Segments   int               `json:"segments"`
	TailRows   int               `json:"tail_rows"`
	BestRecall float64           `json:"best_recall,omitempty"`

	// These are of the oldest rows' model, if there is one.
	Bits        int    `json:"bits,omitempty"`
	Cells       int    `json:"cells,omitempty"`
	Fingerprint string `json:"fingerprint,omitempty"`
}

func describeIndex(ctx context.Context, path string) (description, error) {
	index, err := hashing.OpenStore[string](path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = index.Close() }()
	if err := index.Verify(ctx); err != nil {
		return nil, err
	}
	about := index.Info()
	d := indexDescription{
		Kind: "index", Rows: about.Rows, Dim: about.Dim, Metric: about.Metric, Keep: about.Keep, NextRow: about.NextRow,
		IDs: "row numbers", Attributes: about.Attributes, Version: about.Version, Bytes: about.FileSize,
		Segments: about.Segments, TailRows: about.TailRows, BestRecall: about.BestRecall, Bits: about.Model.Bits(), Cells: about.Model.Cells(),
	}
	if about.TextIDs {
		d.IDs = "text"
	} else if about.GivenIDs {
		d.IDs = "integers"
	}
	if about.Model != nil {
		fingerprint := about.Model.Fingerprint()
		d.Fingerprint = hex.EncodeToString(fingerprint[:])
	}
	return d, nil
}

func (d indexDescription) table() table {
	t := table{{"kind", d.Kind}, {"rows", grouped(d.Rows)}, {"dimensions", strconv.Itoa(d.Dim)}, {"metric", string(d.Metric)}, {"keep", string(d.Keep)}}
	t.add("next row", grouped(d.NextRow))
	t.add("ids", d.IDs)
	for _, name := range slices.Sorted(maps.Keys(d.Attributes)) {
		t.add("attribute", fmt.Sprintf("%s: %s", printable.Line(name), d.Attributes[name]))
	}
	t.add("format version", strconv.Itoa(d.Version))
	t.add("bytes", grouped(d.Bytes))
	t.add("segments", fmt.Sprintf("%d, and %s in none yet", d.Segments, count(d.TailRows, "row")))
	if d.Fingerprint != "" {
		t.add("bits", strconv.Itoa(d.Bits))
		t.add("cells", grouped(d.Cells))
		t.add("fingerprint", d.Fingerprint)
	}
	if d.BestRecall > 0 {
		t.add("best recall", fmt.Sprintf("%.3f", d.BestRecall))
	}
	return t
}
