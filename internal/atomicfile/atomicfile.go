// Package atomicfile replaces files in one step: a crash or a full disk at any
// moment leaves either the old file or the whole new one.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// File is an output that takes its name only when it is committed.
type File struct {
	path   string // as the caller spelled it, for messages
	target string // path with links followed; empty when writing straight to a device or pipe
	file   *os.File
	done   bool
}

// Write replaces path with what write produces, unless write fails.
func Write(path string, write func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	w := bufio.NewWriterSize(f, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return f.Commit()
}

// Create starts a hidden temporary file beside path. A symbolic link keeps
// pointing at the new contents, and an existing file keeps its permissions.
// Devices and pipes cannot be replaced, so they are written directly.
func Create(path string) (*File, error) {
	f := &File{path: path}
	if err := f.open(); err != nil {
		return nil, f.describe(err)
	}
	return f, nil
}

func (f *File) open() error {
	if f.path == "" {
		return errors.New("the name is empty")
	}
	old, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case old.IsDir():
		return errors.New("it is a folder")
	default:
		// A rename would also replace a read-only file, which its owner does not expect.
		if f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0); err != nil || !old.Mode().IsRegular() {
			return err
		}
		_ = f.file.Close()
	}
	f.target = followLinks(f.path)
	dir, _ := filepath.Split(f.target)
	f.file, err = os.OpenFile(dir+".bahash-"+rand.Text()[:12]+".tmp", os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %s does not exist", filepath.Clean(dir))
	}
	if err == nil && old != nil {
		_ = f.file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return err
}

// followLinks differs from filepath.EvalSymlinks in following a link whose
// target does not exist yet.
func followLinks(path string) string {
	for range 255 {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			dir, _ := filepath.Split(path)
			next = dir + next // not cleaned: ".." must apply after the links in dir
		}
		path = next
	}
	return path
}

// Write implements io.Writer.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.describe(err)
}

// WriteAt implements io.WriterAt for a file that is Seekable.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, f.describe(err)
}

// Seekable reports whether the output is a regular file, not a device or pipe.
func (f *File) Seekable() bool { return f.target != "" }

// Commit flushes the file to the disk and gives it its name.
func (f *File) Commit() error {
	if f.done {
		return f.describe(fs.ErrClosed)
	}
	defer f.Abort()
	if !f.Seekable() {
		f.done = true
		return f.describe(f.file.Close())
	}
	if err := f.file.Sync(); err != nil {
		return f.describe(err)
	}
	if err := f.file.Close(); err != nil {
		return f.describe(err)
	}
	if err := os.Rename(f.file.Name(), f.target); err != nil {
		return f.describe(err)
	}
	f.done = true
	// Syncing the folder makes the rename last. Windows cannot, and either way
	// the name holds a whole file.
	if dir, err := os.Open(filepath.Dir(f.target)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return nil
}

// Abort discards the file. It does nothing after Commit, so it can be deferred.
func (f *File) Abort() {
	if f.done {
		return
	}
	f.done = true
	_ = f.file.Close()
	if f.Seekable() {
		_ = os.Remove(f.file.Name())
	}
}

// describe names the output in place of the temporary file.
func (f *File) describe(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: cannot write: %w", f.path, err)
}
