package main

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/index"
)

var groupOutput = outputKind{ofPath: datasets.GroupFormat, text: []string{"csv", "tsv", "jsonl"}, optional: true}

func dedupCommand() command {
	return command{
		name:    "dedup",
		summary: "find the groups of codes that are equal or nearly so",
		usage:   "CODES... --radius R [-o GROUPS]",
		about: "Two codes are in one group if a chain of codes links them in steps of at most R\n" +
			"bits. The result is exact, and needs no model: perceptual hashes and packed\n" +
			"embeddings will do. Rows without a partner are left out.\n\n" +
			"The columns are group, id and row. The extension of GROUPS picks its format:\n" +
			".csv, .tsv or .jsonl.",
		example: "bahash dedup hashes.csv --radius 4 -o groups.csv",
		operand: "CODES...",
		flags: []cli.Flag{
			&cli.IntFlag{Name: "radius", Usage: "link the codes that differ in at most `R` bits; 0 for equal ones", DefaultText: "none"},
			fileFlag("output", "write the `GROUPS` to this file, not to standard output", "o"),
			groupOutput.formatFlag(),
			codeColumnFlag(),
			encodingFlag(""),
			&cli.StringFlag{Name: "id-column", Usage: "the `NAME` of the column with the ids, or none"},
		},
		required: []string{"radius"},
		run:      dedup,
	}
}

func dedup(ctx context.Context, c *call) error {
	started := time.Now()
	if err := c.within("radius", 0, math.MaxInt32); err != nil {
		return err
	}
	to, err := c.target(groupOutput, c.operands...)
	if err != nil {
		return err
	}
	var (
		all hashing.Codes
		ids datasets.IDs
	)
	err = c.eachCodeBatch(ctx, "loading", c.operands, nil, func(codes hashing.Codes, more *datasets.IDs) error {
		if err := checkLength(c.operands, codes.Bits); err != nil {
			return err
		}
		all.Bits, all.Data = max(all.Bits, codes.Bits), append(all.Data, codes.Data...)
		ids.Append(more)
		limitGarbage(len(all.Data))
		return nil
	})
	if err != nil {
		return err
	}
	// Files without rows may not tell the codes' length.
	groups, err := index.Duplicates(ctx, all.Data, cmp.Or(all.Bits, 1), c.Int("radius"), index.DuplicateOptions{
		Progress: func(fraction float64) { c.progress("grouping", fraction, "") },
	})
	c.finish()
	if err != nil {
		return err
	}
	if err := writeGroups(ctx, to, groups, &ids); err != nil {
		return err
	}
	members, largest := 0, 0
	for _, group := range groups {
		members, largest = members+len(group), max(largest, len(group))
	}
	c.say("found %s with %s among %s, in %s; the largest has %s",
		count(len(groups), "group"), count(members, "row"), count(all.Len(), "code"), since(started), count(largest, "row"))
	return nil
}

func writeGroups(ctx context.Context, to target, groups [][]int, ids *datasets.IDs) (err error) {
	var out *datasets.GroupWriter
	if to.path == stdio {
		out, err = datasets.NewGroupWriter(to.stdout(), to.format)
	} else {
		out, err = datasets.CreateGroups(to.path)
	}
	if err != nil {
		return err
	}
	defer out.Abort()
	for _, group := range groups {
		if err := cmp.Or(ctx.Err(), out.Write(group, ids)); err != nil {
			return err
		}
	}
	return commit(ctx, out)
}
