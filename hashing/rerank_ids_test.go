package hashing_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

const firstID = -70

// addBatch adds one of several equal batches of the rows of x, with ids that count from firstID.
func addBatch(t *testing.T, index *hashing.Index, model *hashing.Model, x hashing.Matrix, batch, batches int) {
	ids := make([]int64, x.Rows/batches)
	first := batch * len(ids)
	for i := range ids {
		ids[i] = int64(firstID + first + i)
	}
	if err := index.Add(t.Context(), must(model.Encode(t.Context(), dense.Rows(x, first, first+len(ids)))), ids); err != nil {
		t.Error(err)
	}
}

func wantThemselves(t *testing.T, index *hashing.Index, x hashing.Matrix, opts hashing.SearchOptions) {
	t.Helper()
	found, err := index.Search(t.Context(), x, opts)
	wantNoError(t, err)
	for row, nearest := range found {
		if n := nearest[0]; n.ID != int64(firstID+row) || n.Distance > 1e-9 {
			t.Fatalf("row %d finds %+v", row, n)
		}
	}
}

func TestRerankByIDAfterConcurrentAdds(t *testing.T) {
	x := vectors(400, 12)
	byID := hashing.ByID(func(id int64) ([]float32, error) { return dense.Row(x, int(id-firstID)), nil })
	for _, options := range kinds {
		options.Bits, options.NoTuning = 32, options.Hidden == 0
		model := train(t, x, options)
		index := model.NewIndex()
		addBatch(t, index, model, x, 7, 8) // so that the order is wrong however the others fall
		var group sync.WaitGroup
		for batch := range 7 {
			group.Go(func() { addBatch(t, index, model, x, batch, 8) })
		}
		group.Wait()
		wantThemselves(t, index, x, hashing.SearchOptions{RerankByID: byID})
	}
}

func TestRerankByRowIsRefusedAfterAddsWithIDs(t *testing.T) {
	c := newSearchCase(t, hashing.Hash, hashing.L2)
	byRow := hashing.SearchOptions{Rerank: hashing.InMemory(c.base)}
	one := must(c.model.Encode(t.Context(), dense.Rows(c.base, 0, 1)))
	for _, index := range []*hashing.Index{c.model.NewIndex(), c.model.NewAsymmetricIndex()} {
		wantNoError(t, index.Add(t.Context(), c.codes, nil))
		wantError(t, index.Add(t.Context(), one, []int64{1, 2}), "ids")
		wantNoError(t, errorOf(index.Search(t.Context(), c.queries, byRow)))
		wantNoError(t, index.Add(t.Context(), one, []int64{7}))
		if _, err := index.Search(t.Context(), c.queries, byRow); !errors.Is(err, hashing.ErrRowOrder) {
			t.Errorf("got %v", err)
		}
	}
	wantError(t, errorOf(c.index.Within(t.Context(), c.queries, 3, byRow)), "RerankByID")
}

func TestRerankByIDReportsABadSource(t *testing.T) {
	c := newSearchCase(t, hashing.Hash, hashing.L2)
	gives := func(vector []float32, err error) hashing.ByID {
		return func(int64) ([]float32, error) { return vector, err }
	}
	for want, opts := range map[string]hashing.SearchOptions{
		"no vector for id 1000": {RerankByID: gives(nil, nil)},
		"disk on fire":          {RerankByID: gives(nil, errors.New("disk on fire"))},
		"2 dimensions":          {RerankByID: gives([]float32{1, 2}, nil)},
		"is nil":                {RerankByID: hashing.ByID(nil)},
		"not both":              {RerankByID: gives(nil, nil), Rerank: hashing.InMemory(c.base)},
	} {
		opts.Shortlist = c.base.Rows
		wantError(t, errorOf(c.index.Search(t.Context(), c.queries, opts)), want)
	}
}
