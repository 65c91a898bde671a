package main

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/eval"
)

//go:embed indexes.py
var indexesSource string

const (
	largeSet   = "sift-large"
	faissLists = "Faiss lists"

	leastSpeed, mostBuilding = 1.5, 6 // beside Faiss's best lists
	mostSlowing              = 4      // with ten times the rows
)

var indexSets = []string{largeSet, "glosses"}

func indexRows() (rows []row) {
	for _, set := range indexSets {
		rows = append(rows, row{"index-" + set, func(ctx context.Context, s settings) (bool, error) { return raceIndexes(ctx, s, set) }})
	}
	return append(rows, row{"index-tenfold", raceTenfold})
}

// A runner times one point.
type runner func() (point, error)

func (x *ownIndex) runners(ctx context.Context, threads int) (runners []runner) {
	for _, p := range x.points {
		runners = append(runners, func() (point, error) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(p.threads(threads)))
			return x.time(ctx, p)
		})
	}
	return runners
}

func (p point) threads(all int) int {
	if p.Single {
		return 1
	}
	return all
}

func raceIndexes(ctx context.Context, s settings, set string) (bool, error) {
	c, err := s.collection(set)
	if err != nil {
		return false, err
	}
	own, err := s.ownIndex(ctx, c)
	if err != nil {
		return false, err
	}
	defer own.Close() //nolint:errcheck // it was only read
	p, err := startPeer(ctx, s, "", indexesSource, s.data, s.cache, set)
	if err != nil {
		return false, err
	}
	defer p.stop()
	swept, err := p.call(request{Do: "sweep"})
	if err != nil || s.runs == 0 {
		return true, err
	}
	var peers []runner
	for i, got := range swept.Points {
		peers = append(peers, func() (point, error) {
			timed, err := p.call(request{Do: "time", Point: i, Threads: got.threads(s.threads)})
			got.Seconds, got.Recall = timed.Seconds/float64(c.queries.Rows), timed.Recall
			return got, err
		})
	}
	best, err := quickest(s.runs, own.runners(ctx, s.threads), peers)
	if err != nil {
		return false, err
	}
	note, err := json.Marshal(best)
	return printIndexes("index-"+set, best), cmp.Or(err, os.WriteFile(filepath.Join(s.cache, set+".json"), note, 0o600))
}

// standings has the quickest point of each family, for each recall and way of asking.
type standings []point

func (all standings) find(family string, target float64, single bool) (point, bool) {
	at := slices.IndexFunc(all, func(p point) bool { return p.Family == family && p.Target == target && p.Single == single })
	if at < 0 {
		return point{}, false
	}
	return all[at], true
}

// quickest lets the sides take turns, and compares their points by median time.
func quickest(runs int, sides ...[]runner) (best standings, err error) {
	points := make([]point, len(slices.Concat(sides...)))
	times := make([][]float64, len(points))
	for range runs {
		at := 0
		for _, side := range sides {
			time.Sleep(settle)
			for _, run := range side {
				if points[at], err = run(); err != nil {
					return nil, err
				}
				times[at] = append(times[at], points[at].Seconds)
				at++
			}
		}
	}
	for i := range points {
		points[i].Seconds = median(times[i])
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.Seconds, b.Seconds) })
	for _, p := range points {
		// Rows at equal distances may fall either way.
		if _, beaten := best.find(p.Family, p.Target, p.Single); !beaten && p.Recall >= p.Target-0.001 {
			best = append(best, p)
		}
	}
	return best, nil
}

func way(single bool) string {
	if single {
		return "single"
	}
	return "batch"
}

func printIndexes(name string, all standings) bool {
	met := true
	for _, single := range []bool{false, true} {
		for _, target := range indexRecalls {
			fmt.Printf("%s, %s, recall %.2f:\n", name, way(single), target)
			for _, family := range families {
				if p, ok := all.find(family.name, target, single); ok {
					fmt.Printf("  %-12s %7.0f queries/s at %.4f, %4.0f MB, built in %3.0f s  %s; %d probes, shortlist %d %s %s\n",
						p.Family, 1/p.Seconds, p.Recall, float64(p.Bytes)/1e6, p.Building, p.Index, p.Probes, p.Shortlist, p.Keep, p.Coarse)
				}
			}
			own, reached := all.find("bahash", target, single)
			lists, _ := all.find(faissLists, target, single)
			graph, hasGraph := all.find("HNSW", target, single)
			speed, memory, building := lists.Seconds/own.Seconds, float64(own.Bytes)/float64(lists.Bytes), own.Building/lists.Building
			quick, small := reached && speed >= leastSpeed, reached && memory <= 1
			soon := reached && building <= mostBuilding && (!hasGraph || own.Building < graph.Building)
			fmt.Printf("  beside Faiss's lists: speed %.2f×, %s; memory %.3f×, %s; building %.1f×, %s\n", speed, verdict(quick), memory, verdict(small), building, verdict(soon))
			met = met && quick && small && soon
		}
	}
	return met
}

// raceTenfold sets the large set against ten times as many blends of its rows, with the same queries.
func raceTenfold(ctx context.Context, s settings) (bool, error) {
	few, err := s.collection(largeSet)
	if err != nil {
		return false, err
	}
	many, err := s.tenfold(ctx, few)
	if err != nil {
		return false, err
	}
	var sides [][]runner
	for _, c := range []collection{few, many} {
		x, err := s.ownIndex(ctx, c)
		if err != nil {
			return false, err
		}
		defer x.Close() //nolint:errcheck // it was only read
		for i := range x.points {
			x.points[i].Family = c.name
		}
		sides = append(sides, x.runners(ctx, s.threads))
	}
	if s.runs == 0 {
		return true, nil
	}
	best, err := quickest(s.runs, sides...)
	met := true
	for _, single := range []bool{false, true} {
		for _, target := range indexRecalls {
			a, _ := best.find(few.name, target, single)
			b, reached := best.find(many.name, target, single)
			ok := reached && b.Seconds <= mostSlowing*a.Seconds
			fmt.Printf("index-tenfold, %s, recall %.2f: %.0f µs, and %.0f µs with ten times the rows: %.1f×, %s  %s; %d probes, shortlist %d; built in %.0f s\n",
				way(single), target, 1e6*a.Seconds, 1e6*b.Seconds, b.Seconds/a.Seconds, verdict(ok), b.Index, b.Probes, b.Shortlist, b.Building)
			met = met && ok
		}
	}
	return met, err
}

// tenfold writes the blends and their true neighbours, unless they are in the cache.
func (s settings) tenfold(ctx context.Context, few collection) (collection, error) {
	many := collection{name: "tenfold", vectors: filepath.Join(s.cache, "tenfold.npy"), metric: few.metric, queries: few.queries}
	path := filepath.Join(s.cache, "tenfold-truth.json")
	if note, err := os.ReadFile(path); !errors.Is(err, os.ErrNotExist) {
		return many, cmp.Or(err, json.Unmarshal(note, &many.truth))
	}
	base, err := s.load(largeSet + "-base")
	if err != nil {
		return many, err
	}
	vectors := blends(base, 10*base.Rows)
	if err := writeVectors(many.vectors, vectors); err != nil {
		return many, err
	}
	many.truth, err = eval.Neighbors(ctx, vectors, few.queries, indexK, hashing.L2)
	if err != nil {
		return many, err
	}
	note, err := json.Marshal(many.truth)
	return many, cmp.Or(err, os.WriteFile(path, note, 0o600))
}
