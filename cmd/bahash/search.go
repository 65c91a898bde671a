package main

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

var resultOutput = outputKind{ofPath: datasets.ResultFormat, text: []string{"table", "csv", "tsv", "jsonl"}, binary: []string{"npy"}, optional: true}

func searchCommand() command {
	return command{
		name:    "search",
		summary: "find the nearest rows of an index, or the nearest codes",
		usage:   "QUERIES [--index INDEX.bhi [--recall 0.95] [--where EXPR] [--min-cosine C | --max-distance D] [--show all|NAMES]] [-m MODEL] [--codes CODES] [-k 10] [--radius R] [--asymmetric] [--rerank VECTORS] [-o OUT]",
		about: "Give --index, or else --codes. Results come nearest first, ties by lower row.\n" +
			"An index gives the exact squared distance, which under cosine is 2 - 2 cos. Several\n" +
			"indexes are searched as one. With codes, a distance is in bits for a hash\n" +
			"model, the squared distance to the decoded vector for a quantize model, and the\n" +
			"exact squared distance after --rerank. Under the metric ip, it is minus the\n" +
			"inner product.\n\n" +
			"--asymmetric ranks hash codes against the query vector instead of its code, which\n" +
			"finds more true neighbours. It also re-scores the candidates from a database.\n\n" +
			"Without -m, the queries are codes too, from anywhere, and distances are in bits.\n\n" +
			"The extension of OUT picks its format: .txt, .csv, .tsv, .jsonl, or .npy for\n" +
			"int64 row numbers of shape (queries, k), with -1 where there are too few.",
		example: "bahash search queries.npy --index docs.bhi --recall 0.99\n" +
			"bahash search queries.npy --index docs.bhi --where 'year >= 2020' --show title\n" +
			"bahash search --like ids.txt --index docs.bhi --min-cosine 0.9\n" +
			"bahash search queries.npy -m model.bahash --codes codes.bhc -k 5\n" +
			"bahash search queries.npy -m model.bahash --codes codes/ --rerank vectors/\n" +
			"bahash search hashes.csv --codes hashes.csv --radius 4 --skip-self",
		operand: "[QUERIES...]",
		flags: slices.Concat(indexFlags(), conditionFlags(), thresholdFlags(), []cli.Flag{
			&cli.StringSliceFlag{Name: "show", Usage: "with --index: write these attributes of each hit: `all|NAMES`"},
			fileFlag("like", "with --index: in place of QUERIES, the rows with these `IDS`"),
			modelFlag(),
			filesFlag("codes", "the `CODES` to search: a file, or a folder as one collection"),
			codeColumnFlag(),
			&cli.IntFlag{Name: "k", Value: 10, Usage: "find `N` neighbours for each query", DefaultText: "10; all within a threshold"},
			&cli.IntFlag{Name: "radius", Usage: "hash mode: find the codes within `R` bits", DefaultText: "none"},
			asymmetricFlag(),
			switchFlag("skip-self", "leave out each query's match with itself: the row with its id, or else at its place"),
			filesFlag("rerank", "order a shortlist by exact distance to the `VECTORS` that were encoded"),
			&cli.IntFlag{Name: "shortlist", Usage: "re-rank `N` codes for each query", DefaultText: "10 × k, at least 100; all with --radius"},
			&cli.IntFlag{Name: "probes", Usage: "search only the `N` cells nearest to a query", DefaultText: "all"},
			fileFlag("output", "write the results to `OUT`, not to standard output", "o"),
			resultOutput.formatFlag(),
		}, readerFlags(), []cli.Flag{queryArrayFlag()}),
		run: search,
	}
}

// A searchWay loads what is to be searched, calls s.begin, and then s.answer for each batch of queries.
type searchWay func(ctx context.Context, s *searcher) error

var indexOnly = []string{"where", "param", "min-cosine", "max-distance", "show", "like"}

// searchWay returns the way that the flags ask for.
func (c *call) searchWay() (searchWay, error) {
	if err := c.checkIndexFlags("model", "asymmetric", "codes", "code-column", "rerank", "radius"); err != nil || c.IsSet("index") {
		return c.searchIndex, err
	}
	if i := slices.IndexFunc(indexOnly, c.IsSet); i >= 0 {
		return nil, c.wrong("%s needs --index INDEX.bhi", dashed(indexOnly[i]))
	}
	if !c.IsSet("codes") {
		return nil, c.wrong("search needs --codes CODES, or --index INDEX.bhi")
	}
	if c.IsSet("model") {
		return c.searchByModel, nil
	}
	return c.searchByCodes, c.checkWithoutModel()
}

func search(ctx context.Context, c *call) error {
	started := time.Now()
	if err := c.sortOperands(); err != nil {
		return err
	}
	s, err := c.newSearcher()
	if err != nil {
		return err
	}
	way, err := c.searchWay()
	if err != nil {
		return err
	}
	if s.to, err = c.target(resultOutput, slices.Concat(c.operands, c.named("model", "index", "like", "codes", "rerank"))...); err != nil {
		return err
	}
	defer s.abort()
	err = way(ctx, s)
	c.finish()
	if err != nil {
		return err
	}
	if err := commit(ctx, s.out); err != nil {
		return err
	}
	c.warnOfZeros(c.operands, s.zeros)
	c.say("found %s for %s among %s, in %s", count(s.found, "neighbour"), count(s.answered, "query"), count(s.codes, s.noun), since(started))
	return nil
}

// sortOperands leaves the queries alone among the operands. A shell's pattern after --index puts further indexes there.
func (c *call) sortOperands() error {
	queries := 1
	if c.IsSet("like") {
		queries = 0
	}
	var more []string
	for i := len(c.operands) - 1; i >= 0 && len(c.operands) > queries && c.IsSet("index"); i-- {
		if isIndex(c.operands[i]) {
			more = append(more, c.operands[i])
			c.operands = slices.Delete(c.operands, i, i+1)
		}
	}
	for _, path := range slices.Backward(more) {
		if err := c.Set("index", path); err != nil {
			return err
		}
	}
	switch n := len(c.operands); {
	case n < queries:
		return c.wrong("search needs QUERIES")
	case n > 0 && queries == 0:
		return c.wrong("give QUERIES or --like IDS, not both")
	case n > 1:
		return c.wrong("search takes one QUERIES, but got %q and %q%s", c.operands[0], c.operands[1], searchCommand().repeatHint())
	}
	return nil
}

func (c *call) newSearcher() (*searcher, error) {
	s := &searcher{console: c.console, noun: "code", radius: -1, skipSelf: c.Bool("skip-self")}
	s.options = hashing.SearchOptions{K: c.Int("k"), Shortlist: c.Int("shortlist"), Probes: c.Int("probes")}
	if c.IsSet("radius") {
		s.radius = c.Int("radius")
	}
	if !c.IsSet("k") && (c.IsSet("radius") || c.IsSet("min-cosine") || c.IsSet("max-distance")) {
		s.options.K = 0
	}
	err := cmp.Or(c.within("k", 1, math.MaxInt32), c.within("radius", 0, math.MaxInt32), c.within("shortlist", 1, math.MaxInt32), c.within("probes", 1, math.MaxInt32))
	switch {
	case err != nil || !c.IsSet("shortlist"):
	case !c.IsSet("rerank") && !c.IsSet("index"):
		err = c.wrong("--shortlist needs --rerank VECTORS")
	case s.options.Shortlist < s.options.K:
		err = c.wrong("--shortlist %d is too short for -k %d", s.options.Shortlist, s.options.K)
	}
	if err == nil {
		s.reading, err = c.readerOptions()
	}
	return s, err
}
