// Command binding times the installed Python package beside the Go API, on the same files.
// See docs/internals/benchmarks.md.
//
//	go run ./bench/binding [-set words] [-runs 9]
package main

import (
	"bufio"
	"cmp"
	"context"
	_ "embed"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/peers"
)

//go:embed timer.py
var timer string

var (
	set  = flag.String("set", "words", "a set that bench/sets has built")
	runs = flag.Int("runs", 9, "timed runs of each side, in turn, of which the median counts")
)

func main() {
	flag.Parse()
	folder, err := os.MkdirTemp("", "binding")
	if err == nil {
		err = cmp.Or(run(context.Background(), folder), os.RemoveAll(folder))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "binding:", err)
		os.Exit(1)
	}
}

// A work has the same name in timer.py.
type work struct {
	name string
	do   func() error
}

func run(ctx context.Context, folder string) error {
	basePath, queryPath := peers.Cache("data", *set+"-base.npy"), peers.Cache("data", *set+"-query.npy")
	base, errBase := datasets.Load(basePath, datasets.Options{})
	queries, errQueries := datasets.Load(queryPath, datasets.Options{})
	if err := cmp.Or(errBase, errQueries); err != nil {
		return err
	}
	model, err := hashing.Train(ctx, base, hashing.Options{Method: hashing.ITQ})
	if err != nil {
		return err
	}
	rows := hashing.Batches(hashing.StoreBatch[int64]{Vectors: base})
	store, err := hashing.BuildStore(ctx, filepath.Join(folder, "index.bhi"), hashing.StoreOptions{}, rows)
	if err != nil {
		return err
	}
	defer func() { _ = store.Close() }()
	cells := store.Info().Model
	if cells == nil {
		return fmt.Errorf("the set %s is too small for its index to have a model", *set)
	}
	if err := model.Save(filepath.Join(folder, "model.bahash")); err != nil {
		return err
	}
	return race([]string{"-c", timer, folder, basePath, queryPath}, []work{
		{"encode-hash", func() error { _, err := model.Encode(ctx, base); return err }},
		{"encode-cells", func() error { _, err := cells.Encode(ctx, base); return err }},
		{"search", func() error { _, err := store.Search(ctx, queries, hashing.StoreSearch[int64]{}); return err }},
	})
}

func race(arguments []string, works []work) error {
	python, err := peers.Python()
	if err != nil {
		return err
	}
	peer := exec.Command(python, arguments...)
	peer.Stderr = os.Stderr
	in, errIn := peer.StdinPipe()
	out, errOut := peer.StdoutPipe()
	if err := cmp.Or(errIn, errOut, peer.Start()); err != nil {
		return err
	}
	answers := bufio.NewReader(out)
	for _, w := range works {
		ours, theirs := make([]float64, max(*runs, 1)), make([]float64, max(*runs, 1))
		for i := range ours {
			_, _ = fmt.Fprintln(in, w.name)
			if _, err := fmt.Fscanln(answers, &theirs[i]); err != nil {
				return fmt.Errorf("the Python side failed (%w): is ./python installed for %s?", err, python)
			}
			started := time.Now()
			if err := w.do(); err != nil {
				return err
			}
			ours[i] = time.Since(started).Seconds()
		}
		inGo, inPython := median(ours), median(theirs)
		fmt.Printf("%-13s Go %.1f ms, Python %.1f ms: %.2f× Go's speed\n", w.name, 1000*inGo, 1000*inPython, inGo/inPython)
	}
	return cmp.Or(in.Close(), peer.Wait())
}

func median(times []float64) float64 {
	slices.Sort(times)
	return times[len(times)/2]
}
