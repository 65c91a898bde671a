package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"github.com/bahash/bahash/hashing"
)

// The statuses of a call, as in bahash/_bridge.py.
const (
	running = iota
	happening
	succeeded
	failed
)

// A message is the news of a call. Its reply is JSON.
type message struct {
	status      int
	reply, blob []byte
}

func newMessage[T event | failure | result](status int, reply T, blob []byte) message {
	text, err := json.Marshal(reply)
	if err != nil {
		return newMessage(failed, failure{Kind: "internal", Message: err.Error()}, nil)
	}
	return message{status, text, blob}
}

type event struct {
	Step    *hashing.Step `json:"step,omitempty"`
	Warning string        `json:"warning,omitempty"`
	Feed    bool          `json:"feed,omitempty"` // the call waits for its rows
}

type result struct {
	Count   int        `json:"count,omitempty"`
	Model   *modelInfo `json:"model,omitempty"`
	Store   *storeInfo `json:"store,omitempty"`
	Changed *changed   `json:"changed,omitempty"`
	Table   *tableInfo `json:"table,omitempty"`
	blob    []byte
}

type failure struct {
	Kind    string `json:"kind"` // value, file or internal
	Message string `json:"message"`
	Errno   int    `json:"errno,omitempty"`
	Row     *int   `json:"row,omitempty"` // within the batch; the message then lacks it
}

// A fileError is a failure to read or write, whatever its cause.
type fileError struct{ error }

func (e fileError) Unwrap() error { return e.error }

func ofFile(err error) error {
	if err == nil || errors.Is(err, fs.ErrClosed) {
		return err
	}
	return fileError{err}
}

func describe(err error) failure {
	if bad, ok := errors.AsType[*hashing.RowError](err); ok {
		return failure{Kind: "value", Message: bad.Err.Error(), Row: &bad.Row}
	}
	errno, system := errors.AsType[syscall.Errno](err)
	if _, file := errors.AsType[fileError](err); file || system || errors.Is(err, hashing.ErrDamaged) {
		return failure{Kind: "file", Message: err.Error(), Errno: int(errno)}
	}
	return failure{Kind: "value", Message: err.Error()}
}

type job struct {
	news   chan message // closed when the operation has ended
	cancel context.CancelFunc
}

func start(r *request) *job {
	ctx, cancel := context.WithCancel(context.Background())
	j := &job{news: make(chan message), cancel: cancel}
	r.tell = func(e event) { j.news <- newMessage(happening, e, nil) }
	go func() {
		defer close(j.news)
		j.news <- perform(ctx, r)
	}()
	return j
}

func perform(ctx context.Context, r *request) (m message) {
	defer catchFaults()()
	defer func() {
		if cause := recover(); cause != nil {
			m = newMessage(failed, failure{Kind: "internal", Message: fmt.Sprint("a fault in bahash: ", cause)}, nil)
		}
	}()
	done, err := operations[r.operation](ctx, r)
	if err != nil {
		return newMessage(failed, describe(err), nil)
	}
	return newMessage(succeeded, done, done.blob)
}

func (j *job) next() message {
	const patience = 50 * time.Millisecond
	select {
	case m := <-j.news:
		return m
	case <-time.After(patience):
		return message{status: running}
	}
}

func (j *job) end() {
	j.cancel()
	for open := true; open; {
		_, open = <-j.news
	}
}
