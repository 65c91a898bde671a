package atomicfile

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

// A Scratch is a hidden file beside a target, open to those who can use the target. It is
// locked as long as it is open, which tells it from those that killed processes left behind.
type Scratch struct {
	Lock
	// IfFree makes Install fail with fs.ErrExist, and replace nothing, if the target is there.
	IfFree       bool
	name, target string
}

// scratchName matches the names of scratch files.
var scratchName = regexp.MustCompile(`^\.bahash-scratch-[A-Z2-7]{12}\.tmp$`)

// NewScratch creates a scratch file beside path, and removes those that nobody holds.
func NewScratch(path string) (*Scratch, error) {
	if stat, err := os.Stat(path); err == nil && !stat.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	s := &Scratch{target: followLinks(path)}
	folder, _ := filepath.Split(s.target)
	sweep(folder)
	// Until a new file is locked, another process may take it for a leftover.
	const attempts = 5
	var err error
	for range attempts {
		s.name = folder + ".bahash-scratch-" + rand.Text()[:12] + ".tmp"
		if err = s.create(); err == nil {
			return s, nil
		}
		_ = os.Remove(s.name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, missingFolder(folderOf(s.target))
	}
	return nil, fmt.Errorf("cannot write: %w", bare(err))
}

func (s *Scratch) create() error {
	file, err := createLike(s.name, s.target)
	if err != nil {
		return err
	}
	_ = file.Close()
	lock, err := tryAcquire(s.name)
	if err != nil {
		return err
	}
	s.Lock = *lock
	return nil
}

// missingFolder is an fs.ErrNotExist.
type missingFolder string

func (f missingFolder) Error() string { return fmt.Sprintf("the folder %s does not exist", string(f)) }
func (missingFolder) Unwrap() error   { return fs.ErrNotExist }

func sweep(folder string) {
	entries, _ := os.ReadDir(cmp.Or(folder, "."))
	for _, entry := range entries {
		if !scratchName.MatchString(entry.Name()) {
			continue
		}
		if lock, err := tryAcquire(folder + entry.Name()); err == nil {
			(&Scratch{Lock: *lock, name: folder + entry.Name()}).Discard()
		}
	}
}

// Companion creates a second hidden file, which lasts no longer than the scratch
// file but is not locked, and so may be replaced. It returns its name.
func (s *Scratch) Companion() (string, error) {
	file, err := createLike(s.companion(), s.target)
	if err != nil {
		return "", fmt.Errorf("cannot write: %w", bare(err))
	}
	return s.companion(), file.Close()
}

func (s *Scratch) companion() string { return strings.TrimSuffix(s.name, ".tmp") + ".companion" }

// Replaces reports whether a lock is that of the target.
func (s *Scratch) Replaces(lock *Lock) bool { return Names(s.target, lock.File) }

// Discard removes the file, unless it was installed, and closes it.
func (s *Scratch) Discard() {
	if s.name != "" {
		_ = os.Remove(s.companion())
		_ = os.Remove(s.name)
	}
	s.Release()
}

// LockTarget is Acquire for the target. If there is no such file, the lock is nil.
func (s *Scratch) LockTarget(ctx context.Context) (*Lock, error) {
	lock, err := Acquire(ctx, s.target)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return lock, err
}

// ErrCannotReplace is the cause when Install has left the target as it was.
var ErrCannotReplace = errors.New("cannot replace it")

// Install gives the file, which must have been flushed, the target's name. The caller holds the target's
// lock. The file's own lock keeps other writers out until Discard, by when its name is on the disk.
func (s *Scratch) Install() error {
	if s.IfFree {
		// Only a link takes a name in one step with finding it free. Where there are none, renaming must do.
		err := os.Link(s.name, s.target)
		if errors.Is(err, fs.ErrExist) {
			return bare(err)
		}
		if err == nil {
			_ = os.Remove(s.name)
			s.name = ""
			return syncFolder(s.target)
		}
	}
	if err := renameShared(s.name, s.target); err != nil {
		return fmt.Errorf("%w: %w", ErrCannotReplace, bare(err))
	}
	s.name = ""
	return syncFolder(s.target)
}

// OpenShared opens a file so that it can be renamed, replaced and removed meanwhile.
// On Windows only an os.Root opens and renames files in that way.
func OpenShared(path string, flag int) (*os.File, error) {
	if runtime.GOOS != "windows" {
		return os.OpenFile(path, flag, 0)
	}
	path = followLinks(path)
	folder, err := os.OpenRoot(folderOf(path))
	if err != nil {
		return nil, err
	}
	defer func() { _ = folder.Close() }()
	return folder.OpenFile(filepath.Base(path), flag, 0)
}

func renameShared(from, to string) error {
	if runtime.GOOS != "windows" {
		return rename(from, to)
	}
	folder, err := os.OpenRoot(folderOf(to))
	if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	return folder.Rename(filepath.Base(from), filepath.Base(to))
}
