package main

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

var rowOutput = outputKind{ofPath: datasets.VectorFormat, text: []string{"jsonl", "csv", "tsv"}, binary: vectorOutput.binary, optional: true}

func getCommand() command {
	return command{
		name:    "get",
		summary: "write out the rows of an index, or count them",
		usage:   "INDEX.bhi [--ids FILE] [--where EXPR] [-o OUT | --count]",
		about: "Rows come in the order of their numbers, or of --ids. The extension of OUT picks its\n" +
			"format: .jsonl, .csv or .tsv with ids and attributes, or .npy, .fvecs or .fbin for\n" +
			"the vectors alone. Under cosine the vectors have length 1.",
		example: "bahash get docs.bhi --where 'lang == \"en\"' -o english.jsonl\n" +
			"bahash get docs.bhi --ids wanted.txt --count",
		operand: "INDEX.bhi",
		flags: slices.Concat([]cli.Flag{fileFlag("ids", "only the rows with the ids in `FILE`: one a line, an array, or a table")}, conditionFlags(), []cli.Flag{
			switchFlag("count", "print only the number of the rows"),
			fileFlag("output", "write the rows to `OUT`, not to standard output", "o"),
			rowOutput.formatFlag(),
			&cli.StringFlag{Name: "id-column", Usage: "the `COLUMN` of --ids that has them"},
			&cli.StringFlag{Name: "header", Usage: "whether the first line of --ids is a header: `yes|no`"},
			encodingFlag(""),
		}),
		run: get,
	}
}

func get(ctx context.Context, c *call) error {
	started := time.Now()
	if c.Bool("count") && c.IsSet("output") {
		return c.wrong("give -o or --count, not both")
	}
	to, err := c.target(rowOutput, c.operands...)
	if err != nil {
		return err
	}
	where, err := c.condition("where")
	if err != nil {
		return err
	}
	index, err := hashing.OpenStore[string](c.operands[0])
	if err != nil {
		return err
	}
	defer func() { _ = index.Close() }()
	rows, err := index.Count(where)
	if err != nil {
		return err
	}
	records := index.Rows(ctx, where)
	if c.IsSet("ids") {
		if records, rows, err = c.listed(ctx, index, where); err != nil {
			return err
		}
	}
	if c.Bool("count") {
		return printText(fmt.Sprintln(rows))
	}
	if err := c.writeRecords(ctx, to, index.Info(), records); err != nil {
		return err
	}
	c.say("wrote %s: %s, in %s", to, count(rows, "row"), since(started))
	return nil
}

// listed returns the rows that --ids names and that meet a condition, and their number.
func (c *call) listed(ctx context.Context, index *savedIndex, where hashing.Condition) (iter.Seq2[hashing.Record[string], error], int, error) {
	const idsAtOnce = 1024
	reading := datasets.Options{IDColumn: c.String("id-column"), Header: c.String("header"), Encoding: c.String("encoding")}
	ids, err := readIDs(ctx, c.named("ids"), reading)
	if err != nil {
		return nil, 0, err
	}
	var unknown []string
	for _, id := range ids {
		if found, err := index.Has(id); err != nil {
			return nil, 0, err
		} else if !found {
			unknown = append(unknown, id)
		}
	}
	if unknown != nil {
		c.warn("%s: %s not found in %s, such as %q", inputName(c.named("ids")), count(len(unknown), "id"), c.operands[0], unknown[0])
	}
	records := func(yield func(hashing.Record[string], error) bool) {
		for some := range slices.Chunk(ids, idsAtOnce) {
			records, err := index.Get(some, where)
			if err != nil {
				yield(hashing.Record[string]{}, err)
				return
			}
			for _, record := range records {
				if !yield(record, ctx.Err()) {
					return
				}
			}
		}
	}
	rows := 0
	for _, err := range records {
		if err != nil {
			return nil, 0, err
		}
		rows++
	}
	return records, rows, nil
}

func (c *call) writeRecords(ctx context.Context, to target, about hashing.StoreInfo, records iter.Seq2[hashing.Record[string], error]) (err error) {
	names := slices.Sorted(maps.Keys(about.Attributes))
	if about.Keep == hashing.KeepNone {
		about.Dim = 0
	}
	if about.Dim == 0 && slices.Contains(rowOutput.binary, to.format) {
		return c.wrong("%s has no vectors, and a .%s file holds nothing else", c.operands[0], to.format)
	}
	var out *datasets.VectorWriter
	if to.path == stdio {
		out, err = datasets.NewRowWriter(to.stdout(), to.format, about.Dim, names)
	} else {
		out, err = datasets.CreateRows(to.path, about.Dim, names)
	}
	if err != nil {
		return err
	}
	defer out.Abort()
	for record, err := range records {
		if err == nil {
			err = out.WriteRow(rowOf(record, about.GivenIDs))
		}
		if err != nil {
			return err
		}
	}
	return commit(ctx, out)
}
