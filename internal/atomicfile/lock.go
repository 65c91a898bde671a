package atomicfile

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"
)

// A Lock is the sole right to change a file, among all who ask for it, in this process or
// another. The system takes it from a process that dies.
//
// The lock is on the file itself. So there is no lock file that somebody could delete, and
// all the file's names share it, also on a disk that ignores case. gofrs/flock cannot do that: on
// Windows it locks the file's first byte, which nobody else could then read.
type Lock struct {
	// File is open for reading and writing, without which NFS grants no exclusive lock.
	File *os.File
}

var errBusy = errors.New("another writer holds the lock")

// Acquire waits for the lock on the file that path names by then.
func Acquire(ctx context.Context, path string) (*Lock, error) {
	const longestPause = 10 * time.Millisecond
	for pause := 100 * time.Microsecond; ; pause = min(2*pause, longestPause) {
		lock, err := tryAcquire(path)
		if !errors.Is(err, errBusy) {
			return lock, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, fmt.Errorf("waiting for another writer to finish: %w", ctx.Err())
		}
	}
}

func tryAcquire(path string) (*Lock, error) {
	file, err := OpenShared(path, os.O_RDWR)
	if err != nil {
		return nil, err
	}
	if err := lockFile(file); err != nil {
		_ = file.Close()
		return nil, err
	}
	lock := &Lock{file}
	if !Names(path, file) { // the last holder has replaced it
		lock.Release()
		return nil, errBusy
	}
	return lock, nil
}

// Release gives up the lock, and closes the file.
func (l *Lock) Release() {
	unlockFile(l.File) // closing would not do that while the file is mapped
	_ = l.File.Close()
}

// Names reports whether path is a name of an open file.
func Names(path string, file *os.File) bool {
	opened, errOpened := file.Stat()
	named, errNamed := os.Stat(path)
	return errOpened == nil && errNamed == nil && os.SameFile(opened, named)
}
