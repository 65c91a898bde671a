package main

import (
	"context"
	"io/fs"
	"strconv"
	"sync"

	"github.com/bahash/bahash/hashing"
)

// A feed lets Python, which Go never calls, hand batches to a build or a change that is waiting for them.
type feed struct {
	mu    sync.Mutex
	add   func(hashing.StoreBatch[string]) error // nil once the wait is over
	ended chan struct{}
}

// feedOf returns the feed that a handle is to name, or nil for the handle 0.
func (r *request) feedOf(ctx context.Context, handle int64) hashing.Feed[string] {
	if handle == 0 {
		return nil
	}
	return func(add func(hashing.StoreBatch[string]) error) error {
		f := &feed{add: add, ended: make(chan struct{})}
		keep(handle, object{feed: f})
		r.tell(event{Feed: true})
		select {
		case <-f.ended:
		case <-ctx.Done():
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.add = nil
		return ctx.Err()
	}
}

// feedBatch takes the vectors, their ids and their attributes.
func feedBatch(_ context.Context, r *request) (result, error) {
	batch := hashing.StoreBatch[string]{
		Vectors:    r.arrays[0].vectors(),
		IDs:        ids(r.arrays[1], r.arrays[2]),
		Attributes: pieces[hashing.Attributes](r.arrays[3], r.arrays[4]),
	}
	f := lookUp(r.handle).feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.add == nil {
		return result{}, fs.ErrClosed
	}
	return result{}, f.add(batch)
}

func endFeed(_ context.Context, r *request) (result, error) {
	close(lookUp(r.handle).feed.ended)
	return result{}, nil
}

// pieces cuts text at the given ends.
func pieces[T ~string](ends, text array) []T {
	if ends.data == nil {
		return nil
	}
	all, from := make([]T, ends.rows), int64(0)
	for i, end := range values[int64](ends) {
		all[i] = T(values[byte](text)[from:end])
		from = end
	}
	return all
}

// ids returns integers, or if there is text, the pieces of it that end at those integers.
func ids(numbers, text array) []string {
	if numbers.data == nil || text.data != nil {
		return pieces[string](numbers, text)
	}
	all := make([]string, numbers.rows)
	for i, n := range values[int64](numbers) {
		all[i] = strconv.FormatInt(n, 10)
	}
	return all
}

type changeOptions struct {
	whereOptions
	Feed int64 `json:"feed"`
}

type changed struct {
	FirstRow int64 `json:"first_row"`
	Added    int   `json:"added"`
	Replaced int   `json:"replaced"`
	Removed  int   `json:"removed"`
}

// changeStore takes the ids to remove.
func changeStore(ctx context.Context, r *request, s *store, o changeOptions) (result, error) {
	change := hashing.Change[string]{Remove: ids(r.arrays[0], r.arrays[1]), RemoveWhere: o.condition(), Add: r.feedOf(ctx, o.Feed)}
	c, err := s.Apply(ctx, change)
	return result{Changed: &changed{c.FirstRow, c.Added, c.Replaced, c.Removed}}, err
}
