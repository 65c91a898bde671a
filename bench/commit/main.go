// Command commit times adding or removing one row durably, and counts the bytes that it writes,
// in a small and a large index of the set sift-large, beside LanceDB and sqlite-vec.
//
//	go run ./bench/commit [-small 20000] [-large 700000] [-changes 200]
package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/peers"
)

//go:embed peers.py
var peersSource string

var (
	data    = flag.String("data", peers.Cache("data"), "the `folder` that bench/sets filled with sift-large")
	disk    = flag.String("folder", peers.Cache(), "a `folder` on the disk to measure")
	small   = flag.Int("small", 20_000, "the rows of the small index")
	large   = flag.Int("large", 700_000, "the rows of the large index")
	changes = flag.Int("changes", 200, "the rows that are added, and then removed, one by one")
)

// A series is one side's changes of one kind. Its bytes are 0 where the system does not count them.
type series struct {
	Side    string    `json:"side"`
	Change  string    `json:"change"`
	Seconds []float64 `json:"seconds"`
	Given   []float64 `json:"given"`  // bytes, to the system's calls
	Stored  []float64 `json:"stored"` // bytes, of the pages that go to the disk
}

func main() {
	flag.Parse()
	if *changes < 1 || *small < *changes || *large < *small || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "commit:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	path := filepath.Join(*data, "sift-large-base.npy")
	base, err := datasets.Load(path, datasets.Options{})
	if err != nil {
		return fmt.Errorf(`%w; "python bench/sets sift-large" builds the set`, err)
	}
	if *large+*changes > base.Rows {
		return fmt.Errorf("the set has only %d rows", base.Rows)
	}
	fmt.Printf("%d changes of one row each. sqlite-vec has a write-ahead log and synchronous=FULL. LanceDB has its defaults,\n", *changes)
	fmt.Println("a BTree on the ids, and no vector index. KB are those given to the system, and those of the pages for the disk.")
	var tables [][]series
	for _, rows := range []int{*small, *large} {
		table, err := measure(ctx, base, path, rows)
		if err != nil {
			return err
		}
		printTable(rows, table)
		tables = append(tables, table)
	}
	fmt.Println()
	for _, change := range []string{"add", "remove"} {
		ours := medianOf(tables[1], "bahash", change)
		fmt.Printf("%s at %d rows: %.2f× the time at %d (the target is at most 2), %.2f× LanceDB's (below 1), %.2f× sqlite-vec's\n",
			change, *large, ours/medianOf(tables[0], "bahash", change), *small,
			ours/medianOf(tables[1], "LanceDB", change), ours/medianOf(tables[1], "sqlite-vec", change))
	}
	return nil
}

// measure returns all sides' series at so many rows. The base is that of the file at path.
func measure(ctx context.Context, base hashing.Matrix, path string, rows int) (table []series, err error) {
	python, err := peers.Python()
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp(*disk, "commit")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	ours, err := measureStore(ctx, base, folder, rows)
	if err != nil {
		return nil, err
	}
	peer := exec.CommandContext(ctx, python, "-c", peersSource, path, folder, strconv.Itoa(rows), strconv.Itoa(*changes))
	peer.Stderr = os.Stderr
	output, err := peer.Output()
	if err != nil {
		return nil, fmt.Errorf("the Python peer stopped (%w): is bench/requirements.txt installed?", err)
	}
	var theirs []series
	err = json.Unmarshal(output, &theirs)
	return append(ours, theirs...), err
}

func printTable(rows int, table []series) {
	fmt.Printf("\n%-18s %10s %10s %20s %20s\n", fmt.Sprint(rows, " rows"), "median ms", "mean ms", "given KB: mean, most", "disk KB: mean, most")
	for _, s := range table {
		fmt.Printf("%-11s %-6s %10.3f %10.3f %20s %20s\n", s.Side, s.Change, 1000*median(s.Seconds), 1000*mean(s.Seconds), kilobytes(s.Given), kilobytes(s.Stored))
	}
}

func kilobytes(bytes []float64) string {
	if slices.Max(bytes) == 0 {
		return "not counted"
	}
	return fmt.Sprintf("%.1f, %.1f", mean(bytes)/1000, slices.Max(bytes)/1000)
}

func medianOf(table []series, side, change string) float64 {
	at := slices.IndexFunc(table, func(s series) bool { return s.Side == side && s.Change == change })
	return median(table[at].Seconds)
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func mean(values []float64) float64 {
	sum := 0.0
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}
