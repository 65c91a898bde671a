package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/errgroup"
)

const tempPrefix, tempSuffix = ".bahash-", ".tmp"

// tempName returns a new hidden name beside name. No two attempts at a file
// share one, since a runner may run them at once, but all share a stem. The
// temporary names for a temporary name keep its stem.
func tempName(name string) string {
	return tempStem(name) + rand.Text()[:12] + tempSuffix
}

func tempStem(name string) string {
	dir, base := path.Split(name)
	if isTemp(base) {
		return name[:strings.LastIndex(name, "-")+1]
	}
	return fmt.Sprintf("%s%s%016x-", dir, tempPrefix, xxhash.Sum64String(base))
}

func isTemp(base string) bool {
	return strings.HasPrefix(base, tempPrefix) && strings.HasSuffix(base, tempSuffix)
}

// sweep removes the temporary files of the given outputs, also those of jobs
// that were killed. Another job's files in the same folders stay.
func sweep(ctx context.Context, outputs []string) {
	dirs, stems := map[string]bool{}, map[string]bool{}
	for _, name := range outputs {
		dir, _ := path.Split(name)
		dirs[dir], stems[tempStem(name)] = true, true
	}
	// On an object store each listing and each removal is a round trip.
	const atOnce = 16
	var listings, removals errgroup.Group
	listings.SetLimit(atOnce)
	removals.SetLimit(atOnce)
	for dir := range dirs {
		listings.Go(func() error {
			names, err := list(ctx, literal(dir)+tempPrefix+"*"+tempSuffix)
			for _, name := range names {
				if stems[tempStem(name)] {
					removals.Go(func() error { remove(ctx, name); return nil })
				}
			}
			return err
		})
	}
	_ = listings.Wait()
	_ = removals.Wait()
}

// useOwnTempDir gives this process a temporary folder to itself, so that it can
// remove what is left there: a compiled worker, and Beam's empty file for local workers.
func useOwnTempDir() (cleanUp func(), err error) {
	dir, err := os.MkdirTemp("", "bahash-beam-")
	if err != nil {
		return nil, cannotWrite(os.TempDir(), err)
	}
	return func() { _ = os.RemoveAll(dir) }, errors.Join(os.Setenv("TMPDIR", dir), os.Setenv("TMP", dir))
}
