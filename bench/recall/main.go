// Command recall measures bahash's recall beside Faiss's at equal code size,
// and prints the tables of docs/recall.md.
//
//	go run ./bench/recall -data DIR [-only REGEXP] [-seed N] [-keep FILE] [-picture FILE.png]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"regexp"
	"time"

	"github.com/bahash/bahash/internal/atomicfile"
)

// settings are the command's flags.
type settings struct {
	data, python, keep, picture string
	seed                        uint64
	only                        *regexp.Regexp
}

// A line is a set at one code length.
type line struct {
	set       string
	dim, bits int
}

var lines = []line{
	{"fashion", 784, 32}, {"fashion", 784, 64}, {"fashion", 784, 128}, {"fashion", 784, 256}, {"fashion", 784, 768},
	{"sift", 128, 32}, {"sift", 128, 64}, {"sift", 128, 128},
	{"words", 128, 32}, {"words", 128, 64}, {"words", 128, 128}, {"words", 128, 256},
}

// long codes are measured in hash mode only: quantizers have run out of neighbours to find.
func (l line) long() bool { return l.bits > 128 }

// recall is recall 10@10 and 10@100.
type recall struct{ At10, At100 float64 }

// results holds each measured cell under its name.
type results map[string]recall

func cell(l line, m method) string { return fmt.Sprintf("%s/%d/%s", l.set, l.bits, m.name) }

func main() {
	s := settings{only: new(regexp.Regexp)}
	flag.StringVar(&s.data, "data", "", "the `folder` that bench/make-datasets.py filled")
	flag.StringVar(&s.python, "python", "/usr/bin/python3", "a Python `program` that has faiss and numpy")
	flag.StringVar(&s.keep, "keep", "", "keep the results in this JSON `file`, and measure only those that it lacks")
	flag.StringVar(&s.picture, "picture", "", "draw recall against bits in this PNG `file`")
	flag.Uint64Var(&s.seed, "seed", 0, "the seed of bahash's training")
	flag.TextVar(s.only, "only", regexp.MustCompile(""), "measure only the cells whose names, such as sift/64/hash, match this `regexp`")
	flag.Parse()
	if s.data == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(s); err != nil {
		fmt.Fprintln(os.Stderr, "recall:", err)
		os.Exit(1)
	}
}

func run(s settings) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	r, err := s.kept()
	if err != nil {
		return err
	}
	for _, l := range lines {
		for _, m := range methods {
			name := cell(l, m)
			if _, done := r[name]; done || !m.suits(l) || !s.only.MatchString(name) {
				continue
			}
			start := time.Now()
			if r[name], err = m.measure(ctx, s, l); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			fmt.Fprintf(os.Stderr, "%-34s %.4f (%.4f) in %.0f s\n", name, r[name].At100, r[name].At10, time.Since(start).Seconds())
			if err := s.store(r); err != nil {
				return err
			}
		}
	}
	fmt.Print(r.tables())
	if s.picture == "" {
		return nil
	}
	return atomicfile.Write(s.picture, r.draw)
}

func (s settings) kept() (results, error) {
	r := results{}
	text, err := os.ReadFile(s.keep)
	if s.keep == "" || errors.Is(err, fs.ErrNotExist) {
		return r, nil
	}
	if err == nil {
		err = json.Unmarshal(text, &r)
	}
	if err != nil {
		return nil, fmt.Errorf("-keep: %w", err)
	}
	return r, nil
}

func (s settings) store(r results) error {
	if s.keep == "" {
		return nil
	}
	return atomicfile.Write(s.keep, func(w io.Writer) error { return json.NewEncoder(w).Encode(r) })
}
