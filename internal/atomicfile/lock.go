package atomicfile

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// A Lock is the sole right, among all processes that ask for it, to replace a
// file. The system takes it from a process that dies. The file is never
// overwritten in place, so others may have it mapped.
type Lock struct {
	path, target string   // as in File
	file         *os.File // that is locked
	dir, prefix  string   // of the hidden files beside the target
}

var errBusy = errors.New("another process holds the lock")

const randomLetters = 12

// Acquire waits for the lock on path, and removes what earlier holders left behind.
func Acquire(ctx context.Context, path string) (*Lock, error) {
	const longestName, longestPause = 200, 100 * time.Millisecond
	l := &Lock{path: path, target: followLinks(path)}
	if err := l.checkTarget(); err != nil {
		return nil, l.describe(err)
	}
	dir, name := filepath.Split(l.target)
	l.dir, l.prefix = dir, "."+strings.ToValidUTF8(name[:min(len(name), longestName)], "")+"."
	for pause := time.Millisecond; ; pause = min(2*pause, longestPause) {
		var err error
		switch l.file, err = tryLock(l.dir + l.prefix + "lock"); {
		case err == nil:
			l.sweep()
			return l, nil
		case errors.Is(err, fs.ErrNotExist):
			return nil, l.describe(fmt.Errorf("the folder %s does not exist", filepath.Clean(dir)))
		case !errors.Is(err, errBusy):
			return nil, l.describe(err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, fmt.Errorf("%s: waiting for another writer to finish: %w", path, ctx.Err())
		}
	}
}

// SameTarget reports whether two paths have one lock. The file need not exist.
func SameTarget(a, b string) bool {
	a, b = followLinks(a), followLinks(b)
	folderA, errA := os.Stat(folderOf(a))
	folderB, errB := os.Stat(folderOf(b))
	return errA == nil && errB == nil && os.SameFile(folderA, folderB) && filepath.Base(a) == filepath.Base(b)
}

func (l *Lock) checkTarget() error {
	switch old, err := os.Stat(l.path); {
	case l.path == "":
		return errors.New("the name is empty")
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !old.Mode().IsRegular():
		return errors.New("it is not a regular file")
	}
	file, err := os.OpenFile(l.path, os.O_WRONLY, 0) // a rename would also replace a read-only file
	if err != nil {
		return err
	}
	return file.Close()
}

func (l *Lock) describe(err error) error { return (&File{path: l.path}).describe(err) }

func (l *Lock) sweep() {
	entries, _ := os.ReadDir(cmp.Or(l.dir, "."))
	for _, e := range entries {
		if rest, ok := strings.CutPrefix(e.Name(), l.prefix); ok && len(rest) > randomLetters && rest[randomLetters:] == ".tmp" && !strings.Contains(rest[:randomLetters], ".") {
			_ = os.Remove(l.dir + e.Name())
		}
	}
}

// Scratch creates a hidden file beside the target, with the target's permissions
// and owner. It lasts until Release at most.
func (l *Lock) Scratch() (*os.File, error) {
	file, err := createLike(l.dir+l.prefix+rand.Text()[:randomLetters]+".tmp", l.target)
	return file, l.describe(err)
}

// Stage writes a scratch file, flushes it to the disk, and returns its name.
func (l *Lock) Stage(write func(io.Writer) error) (name string, err error) {
	file, err := l.Scratch()
	if err != nil {
		return "", err
	}
	defer func() {
		if name == "" {
			_ = file.Close()
			_ = os.Remove(file.Name())
		}
	}()
	w := bufio.NewWriterSize(&File{path: l.path, file: file}, 1<<21)
	if err := write(w); err != nil {
		return "", err
	}
	if err := cmp.Or(w.Flush(), l.describe(file.Sync()), l.describe(file.Close())); err != nil {
		return "", err
	}
	return file.Name(), nil
}

// Install gives a staged file the target's name.
func (l *Lock) Install(staged string) error {
	if err := rename(staged, l.target); err != nil {
		return l.describe(err)
	}
	return l.describe(syncFolder(l.target))
}

// Release removes the scratch files and gives up the lock.
func (l *Lock) Release() {
	l.sweep()
	unlock(l.file)
}
