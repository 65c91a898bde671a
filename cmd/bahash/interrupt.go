package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// patience is how long further signals are ignored after the first, so that a
// doubled Ctrl-C does not cut short a checkpoint or the removal of a temporary file.
const patience = 2 * time.Second

// watchSignals returns a context that Ctrl-C or a request to terminate cancels.
func watchSignals() context.Context {
	// A closed pipe should be an error from Write, after which we can tidy up.
	signal.Ignore(syscall.SIGPIPE)

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		first := time.Now()
		for range signals {
			if time.Since(first) > patience {
				os.Exit(exitInterrupted)
			}
		}
	}()
	return ctx
}

// An interruption says what became of the work that a signal stopped.
type interruption struct{ sequel string }

func (e *interruption) Error() string { return "interrupted; " + e.sequel }

// await returns what read returns, or the context's error as soon as there is
// one: reading a pipe or a terminal can block for ever. Since read may be
// abandoned, it must not create an output.
func await[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}
