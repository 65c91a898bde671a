package main

import (
	"context"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"
)

// A job without a runner calls the pipeline's steps itself, and so opens no socket.
// Beam's local runners do not serve: Prism and its pool of workers listen on TCP, ask for no
// credentials and run any program that a job names, and the direct runner takes one shard at a time.

// onEach is ParDo in this process. It returns the results in the order of the elements.
func onEach[In, Out element](ctx context.Context, elements []In, step func(context.Context, In) (Out, error)) ([]Out, error) {
	// Two shards for each core, so that one computes while the other waits for storage.
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	results := make([]Out, len(elements))
	ended := make(chan error, 1)
	go func() {
		for i, element := range elements {
			group.Go(func() (err error) {
				if err := ctx.Err(); err != nil {
					return err
				}
				results[i], err = step(ctx, element)
				return err
			})
		}
		ended <- group.Wait()
	}()
	<-ctx.Done() // which Wait also brings about
	// After a failure the other steps get time to tidy up, but a read that hangs must not hold the process.
	const patience = 2 * time.Second
	select {
	case err := <-ended:
		return results, err
	case <-time.After(patience):
		return nil, context.Cause(ctx)
	}
}

// asGroup hands out pieces as Beam does the values of one key.
func asGroup(pieces []piece) (next func(*piece) bool) {
	return func(p *piece) bool {
		if len(pieces) == 0 {
			return false
		}
		*p = pieces[0]
		pieces = pieces[1:]
		return true
	}
}
