package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/hashing/internal/train"
	"github.com/bahash/bahash/internal/atomicfile"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// MaxDim is the greatest length of a vector.
const MaxDim = 1 << 24

// ErrClosed is the error of an engine that was closed.
var ErrClosed = fmt.Errorf("the index is not open: %w", fs.ErrClosed)

// Config is what an engine needs of its caller.
type Config struct {
	ParseModel func(file []byte) (segment.Model, error)
	Train      func(ctx context.Context, sample dense.Matrix, s train.Settings, layout string) (segment.Model, error)
	// Progress, if set, is told how far the making of a segment has come, once its model is trained.
	Progress func(stage string, done, of int)

	// These are for tests.
	Disk     Disk          // nil for the system's
	TailRows int           // at which a tail is long; 0 goes by the width
	Linking  query.Linking // 0 makes those that pay
}

func (c Config) disk() Disk {
	if c.Disk == nil {
		return SystemDisk{}
	}
	return c.Disk
}

// An Engine is an open index. All its methods may be called at the same time.
type Engine struct {
	config Config

	mu      sync.Mutex // held only for moments
	path    string     // absolute
	current *Snapshot  // nil once closed

	loading sync.Mutex    // held while the next snapshot is read
	turn    chan struct{} // full while this engine commits, or waits for the file's lock

	maintenance
}

// Open opens the index at an absolute path.
func Open(path string, config Config) (*Engine, error) {
	first, err := loadPath(path, config)
	if err != nil {
		return nil, err
	}
	e := &Engine{config: config, path: path, current: first, turn: make(chan struct{}, 1)}
	e.solitude = make(chan struct{}, 1)
	return e, nil
}

func loadPath(path string, config Config) (*Snapshot, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !stat.Mode().IsRegular() { // opening a pipe would block
		return nil, errors.New("an index must be a regular file")
	}
	file, err := atomicfile.OpenShared(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	shared := share(file)
	shared.pins.add()
	defer shared.pins.release()
	return load(shared, nil, config.ParseModel)
}

// Pin returns the latest snapshot that this engine has read.
func (e *Engine) Pin() (*Snapshot, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.current == nil {
		return nil, ErrClosed
	}
	e.current.pins.add()
	return e.current, nil
}

// Path returns that of the file.
func (e *Engine) Path() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.path
}

// Refresh reads what has been committed since, or the file that has taken the place of this one.
func (e *Engine) Refresh() error { return e.follow("") }

// follow is Refresh that first moves the engine to a path, unless that is empty.
func (e *Engine) follow(path string) error {
	e.loading.Lock()
	defer e.loading.Unlock()
	now, err := e.Pin()
	if err != nil {
		return err
	}
	defer now.Release()
	path = cmp.Or(path, e.Path())
	var next *Snapshot
	if atomicfile.Names(path, now.file.File) {
		next, err = load(now.file, now, e.config.ParseModel)
	} else {
		next, err = loadPath(path, e.config)
	}
	if err != nil {
		return err
	}
	e.mu.Lock()
	e.path, e.current = path, next
	e.mu.Unlock()
	now.Release() // the engine's own pin
	return nil
}

// inTurn calls work while this engine makes no other commit.
func (e *Engine) inTurn(ctx context.Context, work func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// locked calls work with the file's state while nobody else can change that, and then reads what work has committed.
func (e *Engine) locked(ctx context.Context, work func(now *Snapshot, lock *atomicfile.Lock) error) error {
	return e.inTurn(ctx, func() error {
		now, lock, err := e.acquire(ctx)
		if err != nil {
			return err
		}
		defer now.Release()
		err = func() error {
			defer lock.Release()
			return now.Guard(func() error { return work(now, lock) })
		}()
		if err != nil {
			return err
		}
		if err := e.Refresh(); err != nil {
			return fmt.Errorf("the change was written, but the file cannot be read again: %w", err)
		}
		return nil
	})
}

// acquire returns the lock of the file, and its state.
func (e *Engine) acquire(ctx context.Context) (*Snapshot, *atomicfile.Lock, error) {
	for {
		// Catching up before as well leaves little to read under the lock.
		if err := e.Refresh(); err != nil {
			return nil, nil, err
		}
		lock, err := atomicfile.Acquire(ctx, e.Path())
		if pathError, ok := errors.AsType[*fs.PathError](err); ok {
			err = cannotWrite(pathError)
		}
		if err != nil {
			return nil, nil, err
		}
		if err := e.Refresh(); err != nil {
			lock.Release()
			return nil, nil, err
		}
		now, err := e.Pin()
		if err != nil {
			lock.Release()
			return nil, nil, err
		}
		if sameFile(now.file.File, lock.File) {
			return now, lock, nil
		}
		// Somebody who takes no lock has renamed another file into its place.
		now.Release()
		lock.Release()
	}
}

func sameFile(a, b *os.File) bool {
	statA, errA := a.Stat()
	statB, errB := b.Stat()
	return errA == nil && errB == nil && os.SameFile(statA, statB)
}

// appending calls work with an appender for the locked file, whose state is now.
func (e *Engine) appending(now *Snapshot, lock *atomicfile.Lock, work func(*appender) error) error {
	out := appendTo(e.config.disk(), lock.File, now)
	if err := out.abandon(); err != nil {
		return err
	}
	if err := work(out); err != nil {
		_ = out.abandon() // which gives a full disk its room back; the next writer would do it too
		return err
	}
	if !atomicfile.Names(e.Path(), lock.File) {
		return errors.New("the file was removed or replaced while it was being changed, so the change is not in it")
	}
	return nil
}

// Close waits for commits and for maintenance that is under way, and returns any error of that.
// Searches that are running keep their snapshots.
func (e *Engine) Close() error {
	err := e.finishMaintenance()
	e.turn <- struct{}{}
	defer func() { <-e.turn }()
	e.loading.Lock()
	defer e.loading.Unlock()
	e.mu.Lock()
	last := e.current
	e.current = nil
	e.mu.Unlock()
	if last != nil {
		last.Release()
	}
	return err
}
