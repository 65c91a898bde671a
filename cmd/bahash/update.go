package main

import (
	"context"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func updateCommand() command {
	return command{
		name:    "update",
		summary: "add rows to an index, or remove them",
		usage:   "INDEX.bhi [--add VECTORS] [--remove IDS]",
		about: "Removes first, and then adds. A row replaces an old one with the same id. Rows\n" +
			"without ids are known by their numbers, which count on and are never used again.\n\n" +
			"The index is written anew, and replaced in one step: after a failure it is as it\n" +
			"was. Searches may go on meanwhile, and other updates wait their turn.",
		example: "bahash update docs.bhi --add new.parquet --remove stale.txt",
		operand: "INDEX.bhi",
		flags: slices.Concat([]cli.Flag{
			filesFlag("add", "add the `VECTORS` of a file or a folder"),
			filesFlag("remove", "remove the rows with these `IDS`: one a line, an array, or a table"),
		}, readerFlags()),
		run: update,
	}
}

func update(ctx context.Context, c *call) error {
	started, path := time.Now(), c.operands[0]
	reading, err := c.readerOptions()
	if err != nil {
		return err
	}
	if !c.IsSet("add") && !c.IsSet("remove") {
		return c.wrong("update needs --add VECTORS or --remove IDS")
	}
	if err := c.checkInputs(slices.Concat(c.operands, c.StringSlice("add"), c.StringSlice("remove"))...); err != nil {
		return err
	}
	index, err := hashing.OpenStore[string](path)
	if err != nil {
		return err
	}
	defer func() { _ = index.Close() }()
	removed, err := c.removeRows(ctx, index, reading)
	if err != nil {
		return err
	}
	rows := new(adder)
	if c.IsSet("add") {
		if rows, err = c.addRows(ctx, index, &indexInput{vectors: c.StringSlice("add"), reading: reading}); err != nil {
			return err
		}
	}
	if err := c.saveIndex(ctx, index); err != nil {
		return err
	}
	c.say("updated %s: %s removed, %s added, %s replaced; it has %s, after %s", path,
		grouped(removed), grouped(rows.added-rows.replaced), grouped(rows.replaced), count(index.Info().Rows, "row"), since(started))
	return nil
}

// removeRows also makes this the index's only writer, even if there is nothing to remove.
func (c *call) removeRows(ctx context.Context, index *savedIndex, reading datasets.Options) (removed int, _ error) {
	ids, err := c.idsToRemove(ctx, reading)
	if err != nil {
		return 0, err
	}
	waiting := time.AfterFunc(time.Second, func() { c.say("waiting for another update of %s", c.operands[0]) })
	_, err = index.Remove(ctx)
	if waiting.Stop(); err != nil {
		return 0, err
	}
	var unknown []string
	for _, id := range ids {
		if row, err := index.Row(id); err != nil {
			return 0, err
		} else if row < 0 {
			unknown = append(unknown, id)
		}
	}
	if unknown != nil {
		c.warn("%s: %s to remove not found in %s, such as %q", inputName(c.StringSlice("remove")), count(len(unknown), "id"), c.operands[0], unknown[0])
	}
	return index.Remove(ctx, ids...)
}
