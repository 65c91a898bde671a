package train

import (
	"context"
	"slices"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const trueNearest, shortlist = 10, 100

// The held-back recalls of two like iterates differ by about this much by chance.
const trialNoise = 0.004

// An exam is held-back queries, and the searched rows that each should find.
type exam struct {
	queries dense.Matrix // as an iterate takes them
	given   dense.Matrix // the user's queries, under the metric
	truth   [][]int32
}

// recall returns the mean of the shares of the truth that lie among the first 10 and
// the first 100 results, which still tells iterates apart when the latter is nearly 1.
func (e exam) recall(ctx context.Context, scanner search.Scanner) (float64, error) {
	if len(e.truth) == 0 {
		return 0, nil
	}
	results, err := scanner.Search(ctx, e.queries, search.Nearest(shortlist, nil))
	if err != nil {
		return 0, err
	}
	hits, possible := 0, 0
	for query, found := range results {
		possible += 2 * len(e.truth[query])
		for rank, n := range found {
			if !slices.Contains(e.truth[query], int32(n.Row)) {
				continue
			}
			hits++
			if rank < trueNearest {
				hits++
			}
		}
	}
	return float64(hits) / float64(possible), nil
}

// measure sets a step's held-back figures to an iterate's.
// It encodes the searched rows unless the iterate has their codes.
func (t *trainer) measure(ctx context.Context, it iterate, step *Step) (err error) {
	c, codes := codec.New(t.sampleSpec(), it.Parameters), it.codes
	if codes == nil {
		if codes, err = codec.EncodeAll(ctx, t.searched, t.Bits, c.Encode); err != nil {
			return err
		}
	}
	scanner, err := c.NewScanner()
	if err != nil {
		return err
	}
	if err := scanner.Add(ctx, codes[:t.searched.Rows*codec.CodeSize(t.Bits)], nil); err != nil {
		return err
	}
	if step.Recall, err = t.heldRows.recall(ctx, scanner); err != nil {
		return err
	}
	if t.Classes > 0 {
		step.ClassMAP, err = t.classMAP(ctx, c, codes)
		return err
	}
	step.QueryRecall, err = t.heldQueries.recall(ctx, scanner)
	return err
}

// madeUpWeight is what made-up queries count for, beside the held-back rows.
const madeUpWeight = 0.25

// score is the figure by which iterates are compared.
func (s Settings) score(step *Step) float64 {
	switch {
	case s.Classes > 0:
		return step.ClassMAP
	case s.Queries >= enoughQueries:
		return step.QueryRecall
	case s.Mode == Quantize && s.Queries == 0:
		return step.Recall
	}
	return (1-madeUpWeight)*step.Recall + madeUpWeight*step.QueryRecall
}

// keepUnlessWorse measures a quantizer's iterate, and keeps it unless an earlier one
// was better. With few rows all may tie, and then the later has the lower error.
func (t *trainer) keepUnlessWorse(ctx context.Context, it iterate, step *Step) error {
	if err := t.measure(ctx, it, step); err != nil {
		return err
	}
	if step.Stage == stageStart || t.score(step) >= t.state.BestScore {
		t.state.keep(it, step)
	}
	return nil
}
