package hashing

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/hashing/internal/train"
	"github.com/bahash/bahash/internal/atomicfile"
)

// StoreID is the type of a Store's ids. An integer and its decimal spelling are
// the same id, so a Store[string] opens any file.
type StoreID interface{ int64 | string }

var (
	// ErrDamaged is the cause when a Store meets a part of its file that is not as it was written.
	ErrDamaged = segment.ErrDamaged
	// ErrCompaction is the cause when Save or Close reports that compacting failed. No change is lost by that.
	ErrCompaction = engine.ErrMaintenance
)

// A Store is an index in one file: rows with their ids, their attributes and, unless it is
// told otherwise, their vectors. It finds a query's nearest rows at a stated recall, and
// takes new rows and removals. The file is mapped, so it opens at once, and may be larger
// than memory. docs/index.md describes it.
//
// All methods are safe to call at the same time, and any number of processes may use one file.
// A change is on the disk when it returns, and a crash leaves all of it or none. Searches never
// wait for one. A Store trains and compacts in the background, after its own changes.
//
// A Store sees what other processes have changed once it makes a change itself, or at Refresh.
type Store[ID StoreID] struct {
	engine *engine.Engine
	warned sync.Once // for the default logger

	mu   sync.Mutex
	name string // as the caller spelled it
	// From CreateStore to the first Save, a store is new. If it is to replace a file,
	// it lies in the companion of a scratch file meanwhile.
	isNew   bool
	target  string
	scratch *atomicfile.Scratch
}

// storeConfig is a variable so that tests can crash the disk.
var storeConfig = engine.Config{ParseModel: parseStoredModel, Train: trainer(Options{})}

// storedModel is a model as the engine needs it.
type storedModel struct{ model *Model }

func (m storedModel) Spec() codec.Spec                   { return m.model.header.Spec(m.model.Dim()) }
func (m storedModel) Codec() codec.Codec                 { return m.model.codec }
func (m storedModel) Cells() *cells.Model                { return m.model.parameters.Cells }
func (m storedModel) Fingerprint() [32]byte              { return m.model.fingerprint }
func (m storedModel) Layout() string                     { return m.model.Layout() }
func (m storedModel) WriteTo(w io.Writer) (int64, error) { return m.model.WriteTo(w) }

func parseStoredModel(file []byte) (segment.Model, error) {
	model, err := Read(bytes.NewReader(file))
	return storedModel{model}, err
}

// publicModel returns nil for no model.
func publicModel(m segment.Model) *Model {
	stored, _ := m.(storedModel)
	return stored.model
}

// trainer returns the engine's way to train, which reports to the hooks of the options.
func trainer(hooks Options) func(context.Context, Matrix, train.Settings, string) (segment.Model, error) {
	return func(ctx context.Context, sample Matrix, settings train.Settings, layout string) (segment.Model, error) {
		model, err := trainWith(ctx, sample, Options{Layout: layout, Progress: hooks.Progress, Warn: hooks.Warn}, settings)
		return storedModel{model}, err
	}
}

var errNoName = errors.New("the index's name is empty")

// OpenStore opens the index in the file at path. Close it when it is no longer needed.
func OpenStore[ID StoreID](path string) (*Store[ID], error) {
	if path == "" {
		return nil, errNoName
	}
	return openStore[ID](path, atomicfile.Absolute(path))
}

func openStore[ID StoreID](name, path string) (*Store[ID], error) {
	e, err := engine.Open(path, storeConfig)
	if err != nil {
		return nil, named(name, err)
	}
	s := &Store[ID]{engine: e, name: name}
	if err := s.read(func(*engine.Snapshot) error { return nil }); err != nil {
		_ = e.Close()
		return nil, err
	}
	return s, nil
}

// named puts the index's name in front of an error, in place of the system's.
func named(name string, err error) error {
	if pathError, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one has its context
		err = pathError.Err
	}
	if err == nil {
		return nil
	}
	if bad, ok := errors.AsType[*codec.RowError](err); ok {
		return &RowError{Row: bad.Row, Err: bad.Err}
	}
	return fmt.Errorf("%s: %w", name, err)
}

func (s *Store[ID]) fileName() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.name
}

// withEngine calls work unless the store was never opened, and names the file in its error.
func (s *Store[ID]) withEngine(work func(*engine.Engine) error) error {
	if s == nil || s.engine == nil {
		return engine.ErrClosed
	}
	err := work(s.engine)
	return named(s.fileName(), err)
}

// pin returns the latest snapshot, which the caller must release.
func (s *Store[ID]) pin() (*engine.Snapshot, error) {
	if s == nil || s.engine == nil {
		return nil, engine.ErrClosed
	}
	now, err := s.engine.Pin()
	if err != nil {
		return nil, err
	}
	if err := checkIDType[ID](now); err != nil {
		now.Release()
		return nil, named(s.fileName(), err)
	}
	return now, nil
}

func checkIDType[ID StoreID](now *engine.Snapshot) error {
	if !isText[ID]() && now.TextIDs {
		return errors.New("its ids are text: open it as a Store[string]")
	}
	return nil
}

// read calls look with the latest snapshot, and fails if it met any damage.
func (s *Store[ID]) read(look func(*engine.Snapshot) error) error {
	now, err := s.pin()
	if err != nil {
		return err
	}
	defer now.Release()
	return s.guard(now, func() error { return look(now) })
}

func (s *Store[ID]) guard(now *engine.Snapshot, work func() error) error {
	err := now.Guard(work)
	if errors.Is(err, ErrDamaged) {
		return named(s.fileName(), err)
	}
	return err
}

// Refresh catches up with what other processes have changed. That costs a few
// microseconds if there is nothing, so it may be called before every search.
func (s *Store[ID]) Refresh() error { return s.withEngine((*engine.Engine).Refresh) }

// StoreInfo describes a Store.
type StoreInfo struct {
	Rows    int
	NextRow int64 // the number that the next row will get
	Dim     int   // 0 until there are rows, if it was not given
	Metric  Metric
	Keep    Keep
	Layout  string
	// Model is that of the oldest rows, or nil while they are too few to need one.
	Model *Model

	GivenIDs bool // some row has been added with an id
	TextIDs  bool // not all ids are integers, or StoreOptions.TextIDs was set
	// Attributes has every name that a row has had, and the kinds of its values in words.
	Attributes map[string]string

	Version  int   // of the file's format
	FileSize int64 // in bytes
	Segments int
	TailRows int // the newest, which are in no segment yet
	// BestRecall is, with KeepNone, the recall of 10 neighbours that the codes allow, or 0 if that is unknown.
	BestRecall float64
}

// Info describes the store, or is zero once that is closed.
func (s *Store[ID]) Info() StoreInfo {
	now, err := s.pin()
	if err != nil {
		return StoreInfo{}
	}
	defer now.Release()
	info := StoreInfo{
		Rows: now.Rows(), NextRow: now.NextRow, Dim: now.Dim, Metric: Metric(now.Metric), Keep: Keep(now.Keep), Layout: now.Layout,
		Model: publicModel(now.Model()), GivenIDs: now.GivenIDs, TextIDs: now.TextIDs,
		Version: now.Version, FileSize: now.Size(), Segments: len(now.Segments()), TailRows: now.Tail().Count(),
	}
	info.Attributes = make(map[string]string, len(now.Schema))
	for name := range now.Schema {
		info.Attributes[name] = now.Schema.Describe(name)
	}
	if info.Keep == KeepNone {
		info.BestRecall = now.Index(0).Ceiling(defaultK)
	}
	return info
}

// Verify reads the whole file, and reports any damage. Other methods check only what they use.
func (s *Store[ID]) Verify(ctx context.Context) error {
	return s.read(func(now *engine.Snapshot) error { return now.Verify(ctx) })
}

// Close waits for compacting that is under way, and releases the file. Other methods then fail
// with fs.ErrClosed. If the store was to replace a file and has not been saved, Close leaves
// that file as it was, and says so in its error.
func (s *Store[ID]) Close() error {
	if s == nil || s.engine == nil {
		return nil
	}
	s.mu.Lock()
	unsaved := s.scratch
	s.scratch = nil
	s.mu.Unlock()
	if unsaved == nil {
		return s.withEngine((*engine.Engine).Close)
	}
	defer unsaved.Discard()
	s.engine.StopMaintenance()
	_ = s.engine.Close()
	return named(s.fileName(), errors.New("the new index was closed before Save, so it is dropped and the old file stays"))
}

func isText[ID StoreID]() bool {
	var id ID
	_, text := any(id).(string)
	return text
}

// internalIDs keeps nil apart from none.
func internalIDs[ID StoreID](ids []ID) []segment.ID {
	if ids == nil {
		return nil
	}
	internal := make([]segment.ID, len(ids))
	for i, id := range ids {
		switch id := any(id).(type) {
		case string:
			internal[i] = segment.ParseID(id)
		case int64:
			internal[i] = segment.ID{Number: id}
		}
	}
	return internal
}

func publicID[ID StoreID](id segment.ID) (public ID) {
	switch p := any(&public).(type) {
	case *string:
		*p = id.String()
	case *int64:
		*p = id.Number
	}
	return public
}
