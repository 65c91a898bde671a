package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/bahash/bahash/hashing"
)

type buildOptions struct {
	Path    string         `json:"path"`
	Replace bool           `json:"replace"`
	Feed    int64          `json:"feed"`
	Model   int64          `json:"model"`
	Dim     int            `json:"dim"`
	Metric  hashing.Metric `json:"metric"`
	Bits    int            `json:"bits"`
	Keep    hashing.Keep   `json:"keep"`
	TextIDs bool           `json:"text_ids"`
	Seed    uint64         `json:"seed"`
}

// buildStore takes the queries.
func buildStore(ctx context.Context, r *request, o buildOptions) (result, error) {
	// Without this, the error would come after all rows were read, and lack the number that Python picks its exception by.
	folder, _ := filepath.Split(o.Path)
	if _, err := os.Stat(folder + "."); errors.Is(err, fs.ErrNotExist) {
		return result{}, fmt.Errorf("%s: its folder does not exist: %w", o.Path, syscall.ENOENT)
	}
	options := hashing.StoreOptions{
		Dim: o.Dim, Model: lookUp(o.Model).model, Metric: o.Metric, Bits: o.Bits, Keep: o.Keep, TextIDs: o.TextIDs, Seed: o.Seed,
		Queries: r.arrays[0].vectors(), Progress: r.progress, Warn: r.warn,
	}
	build := func(path string) (*store, error) {
		return hashing.BuildStore(ctx, path, options, r.feedOf(ctx, o.Feed))
	}
	var s *store
	var err error
	if o.Replace {
		s, err = build(o.Path)
	} else {
		s, err = buildIfFree(o.Path, build)
	}
	keep(r.handle, object{store: s})
	return result{}, err
}

// buildIfFree builds under another name and links that to path. A link, unlike a rename,
// fails if the name is taken, so of several processes that start at once only one makes the index.
func buildIfFree(path string, build func(path string) (*store, error)) (*store, error) {
	taken := fmt.Errorf("%s: %w", path, syscall.EEXIST)
	stat, err := os.Stat(path)
	if err == nil && stat.Size() == 0 { // as tempfile leaves it
		return build(path)
	}
	if err == nil {
		return nil, taken
	}
	folder, _ := filepath.Split(path)
	hidden := folder + ".bahash-" + rand.Text()
	s, err := build(hidden)
	if err != nil {
		return nil, renamedError{err, hidden, path}
	}
	err = errors.Join(s.Close(), os.Link(hidden, path))
	_ = os.Remove(hidden)
	if _, missing := os.Stat(path); err != nil && missing == nil {
		return nil, taken
	}
	if err != nil { // the disk has no links, or path is a symbolic one to a file yet to be made
		return build(path)
	}
	if err := flushFolder(folder + "."); err != nil {
		return nil, err
	}
	return hashing.OpenStore[string](path)
}

// A renamedError calls a hidden file by the name that the user gave.
type renamedError struct {
	error
	hidden, name string
}

func (e renamedError) Error() string { return strings.ReplaceAll(e.error.Error(), e.hidden, e.name) }
func (e renamedError) Unwrap() error { return e.error }

func flushFolder(name string) error {
	folder, err := os.Open(name)
	if err == nil {
		err = errors.Join(folder.Sync(), folder.Close())
	}
	// Windows and some file systems cannot do it.
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
