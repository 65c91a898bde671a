package hashing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/atomicfile"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Keep says how a Store keeps the vectors that it re-ranks with. Unless the metric is
// Cosine, rows of uint8 or int8 values are compacted to a byte for each, which loses nothing.
type Keep string

const (
	// KeepFloat32 gives exact distances.
	KeepFloat32 Keep = segment.Float32
	// KeepFloat16 takes half the space, and rounds to three digits. Rows for which
	// that would change the neighbours are kept as float32, and so are the newest.
	KeepFloat16 Keep = segment.Float16
	// KeepNone leaves only the codes, whose length then limits the recall.
	KeepNone Keep = segment.None
)

// StoreOptions configures a new Store. The zero value gives the defaults.
type StoreOptions struct {
	Dim    int    // 0 takes that of the first rows
	Metric Metric // "" means L2
	Bits   int    // of a code; 0 chooses them from the width
	Keep   Keep   // "" means KeepFloat32
	// Model, if set, codes the rows in place of one that the store trains. Metric and Bits
	// must then be zero or its own. If it has no cells, every search scans all the codes.
	Model *Model
	// Queries, if there are 100 or more, are calibrated on in place of rows. The file keeps up to 1,000.
	Queries Matrix
	// TextIDs marks the ids as text, even if all of them spell integers.
	TextIDs bool

	// These are as in Options. Progress and Warn are called only until the store is returned.
	Seed     uint64
	Layout   string
	Progress func(Step)
	Warn     func(message string)
}

// Validate reports the first option that a new store would refuse.
func (o StoreOptions) Validate() error {
	m := o.Model
	switch {
	case !slices.Contains([]Keep{"", KeepFloat32, KeepFloat16, KeepNone}, o.Keep):
		return fmt.Errorf("keep is %q, want float32, float16 or none", o.Keep)
	case o.Dim < 0 || o.Dim > engine.MaxDim:
		return fmt.Errorf("the number of dimensions is %d, want 1 to %d", o.Dim, engine.MaxDim)
	case m == nil:
		return Options{Mode: Quantize, Bits: o.Bits, Metric: o.Metric}.Validate()
	case m.empty():
		return errEmptyModel
	case cmp.Or(o.Bits, m.Bits()) != m.Bits() || cmp.Or(o.Metric, m.Metric()) != m.Metric():
		return fmt.Errorf("the model has %d bits and metric %s, which other options cannot change", m.Bits(), m.Metric())
	}
	return m.checkWidth(cmp.Or(o.Dim, m.Dim()))
}

// BuildStore makes an index of all the rows that feed adds, and opens it. The rows may be larger
// than memory. Any file at path is replaced only once the index is whole; after an error it is as it was.
// No id may come twice.
func BuildStore[ID StoreID](ctx context.Context, path string, opts StoreOptions, feed Feed[ID]) (*Store[ID], error) {
	if err := opts.check(path, isText[ID]()); err != nil {
		return nil, err
	}
	absolute := atomicfile.Absolute(path)
	if err := writeStore(ctx, path, absolute, opts, feed, engine.Start{}); err != nil {
		return nil, err
	}
	s, err := openStore[ID](path, absolute)
	if err != nil {
		return nil, err
	}
	return s, s.read(func(now *engine.Snapshot) error {
		if now.Rows() > 0 {
			s.warnOfCeiling(now, StoreSearch[ID]{K: defaultK, Recall: DefaultRecall, Warn: opts.Warn})
		}
		return nil
	})
}

// CreateStore returns an empty store, whose file is at path from now on. But if there is
// a file already, the new store replaces it only at Save, and until then lies hidden beside it.
//
// The sample may be empty, since a store trains on its rows by itself. Only with KeepNone and
// no StoreOptions.Model is the one model trained on it; 100,000 rows, drawn evenly, are enough.
func CreateStore[ID StoreID](ctx context.Context, path string, sample Matrix, opts StoreOptions) (*Store[ID], error) {
	opts.Dim = cmp.Or(opts.Dim, opts.Model.Dim(), sample.Cols)
	if err := opts.check(path, isText[ID]()); err != nil {
		return nil, err
	}
	if err := checkRows("vectors", sample, opts.Dim); err != nil {
		return nil, err
	}
	trains := opts.Keep == KeepNone && sample.Rows > 0
	feed := func(add func(StoreBatch[ID]) error) error {
		if !trains {
			return nil
		}
		return add(StoreBatch[ID]{Vectors: sample})
	}
	target := atomicfile.Absolute(path)
	start := engine.Start{SampleOnly: trains}
	stat, err := os.Stat(target)
	start.IfFree = err != nil
	if err != nil || stat.Mode().IsRegular() && stat.Size() == 0 {
		s, err := createAt(ctx, path, target, opts, feed, start)
		if !errors.Is(err, fs.ErrExist) { // or else another process has been quicker
			return s, err
		}
	}
	scratch, err := atomicfile.NewScratch(target)
	if err != nil {
		return nil, named(path, err)
	}
	hidden, err := scratch.Companion()
	if err != nil {
		scratch.Discard()
		return nil, named(path, err)
	}
	s, err := createAt(ctx, path, hidden, opts, feed, engine.Start{SampleOnly: trains})
	if err != nil {
		scratch.Discard()
		return nil, err
	}
	s.target, s.scratch = target, scratch
	return s, nil
}

func createAt[ID StoreID](ctx context.Context, name, file string, opts StoreOptions, feed Feed[ID], start engine.Start) (*Store[ID], error) {
	if err := writeStore(ctx, name, file, opts, feed, start); err != nil {
		return nil, err
	}
	s, err := openStore[ID](name, file)
	if err != nil {
		return nil, err
	}
	s.isNew = true
	return s, nil
}

func (o StoreOptions) check(path string, textStore bool) error {
	if path == "" {
		return errNoName
	}
	if o.TextIDs && !textStore {
		return errors.New("text ids need a Store[string]")
	}
	if err := o.Validate(); err != nil {
		return err
	}
	return checkRows("queries", o.Queries, cmp.Or(o.Dim, o.Model.Dim()))
}

// checkRows reports rows that are not finite, or not of a width unless that is 0.
func checkRows(name string, x Matrix, dim int) error {
	if x.Rows == 0 {
		return nil
	}
	if x.Cols != cmp.Or(dim, x.Cols) {
		return fmt.Errorf("the %s have %d dimensions, but the index has %d", name, x.Cols, dim)
	}
	if err := dense.Check(name, x); err != nil {
		return err
	}
	return checkFiniteRows(x)
}

// writeStore writes a new index to a file, which errors call by another name.
func writeStore[ID StoreID](ctx context.Context, name, file string, opts StoreOptions, feed Feed[ID], start engine.Start) error {
	settings := engine.Settings{
		Dim: cmp.Or(opts.Dim, opts.Model.Dim(), opts.Queries.Cols), Metric: metric.Metric(cmp.Or(opts.Metric, opts.Model.Metric(), L2)),
		Keep: string(cmp.Or(opts.Keep, KeepFloat32)), Bits: opts.Bits, Seed: opts.Seed, Layout: cmp.Or(opts.Layout, opts.Model.Layout()),
	}
	var model segment.Model
	if opts.Model != nil {
		model, settings.GivenModel = storedModel{opts.Model}, true
	}
	stage := engine.NewStage(file, settings, model)
	defer stage.Close()
	if err := fill(ctx, name, stage, feed); err != nil {
		return err
	}
	start.TextIDs = opts.TextIDs
	if opts.Queries.Rows > 0 {
		drawn := dense.Sample(opts.Queries, query.TrialQueries, rand.New(rand.NewPCG(opts.Seed, 1)))
		start.Queries = dense.Clone(settings.Metric.Apply(drawn))
	}
	config := storeConfig
	config.Train = trainer(Options{Progress: opts.Progress, Warn: opts.Warn})
	if opts.Progress != nil {
		config.Progress = func(stage string, done, of int) { opts.Progress(Step{Stage: Stage(stage), Iteration: done, Of: of}) }
	}
	return named(name, engine.Create(ctx, file, stage, start, config))
}

// Save waits until the store has done the training and compacting that is due, and reports any
// failure of that. No change needs it to be on the disk. The first Save of a store from CreateStore
// compacts it, and puts it in the place of any file that it is to replace.
// If the file has been removed meanwhile, Save writes it again.
func (s *Store[ID]) Save(ctx context.Context) error {
	return s.withEngine(func(e *engine.Engine) error {
		s.mu.Lock()
		path := e.Path()
		if s.scratch != nil {
			path = s.target
		}
		s.mu.Unlock()
		return s.saveTo(ctx, path)
	})
}

// SaveAs is Save to another file, which is the store's from then on. The old one stays as it is now.
func (s *Store[ID]) SaveAs(ctx context.Context, path string) error {
	if path == "" {
		return errNoName
	}
	if s == nil || s.engine == nil {
		return engine.ErrClosed
	}
	absolute := atomicfile.Absolute(path)
	err := s.saveTo(ctx, absolute)
	if s.engine.Path() == absolute {
		s.mu.Lock()
		s.name = path
		s.mu.Unlock()
	}
	return named(path, err)
}

func (s *Store[ID]) saveTo(ctx context.Context, path string) error {
	s.mu.Lock()
	isNew := s.isNew
	s.mu.Unlock()
	if _, err := os.Stat(s.engine.Path()); isNew && err == nil {
		if err := s.engine.Compact(ctx); err != nil {
			return err
		}
	}
	if err := s.engine.CopyTo(ctx, path); err != nil {
		return err
	}
	s.mu.Lock()
	hidden := s.scratch
	s.isNew, s.scratch = false, nil
	s.mu.Unlock()
	if hidden != nil {
		hidden.Discard()
	}
	return s.engine.Settle(ctx)
}

// Compact does now, and for all rows, what the store does by itself bit by bit: it
// trains on the rows that there are, and writes a new file without the removed ones.
func (s *Store[ID]) Compact(ctx context.Context) error {
	return s.withEngine(func(e *engine.Engine) error { return e.Compact(ctx) })
}
