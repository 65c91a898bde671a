// Package atomicfile replaces files in one step: a crash or a full disk at any
// moment leaves either the old file or the whole new one, and the new one is
// open to nobody who could not use the old.
//
// Some files can be written but never renamed over, such as one that is mounted
// into a container. That is found out before any work, and only such a file is
// overwritten, once its new content is complete. A failed rename is an error.
//
// google/renameio 2.0.2 and natefinch/atomic 1.0.1 were tried. Both drop a file's
// ACL and give its mask to the owning group, which thereby gains access.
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
	"runtime"
	"syscall"
)

// File is an output that takes its name only when it is committed.
type File struct {
	path   string // as the caller spelled it, for messages
	target string // path with links followed; empty when writing straight to a stream
	file   *os.File
	done   bool

	inPlace bool // the target cannot be renamed over, so Commit copies into it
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
// pointing at the new contents, and an existing file keeps its permissions, its
// ACL, its owner and its group. What [IsStream] recognises is written directly.
func Create(path string) (*File, error) {
	return CreateVia(path, ".bahash-"+rand.Text()[:12]+".tmp")
}

// CreateVia is Create for a caller who clears away the temporary files of killed
// processes, and so must know their names. The name has no folder.
func CreateVia(path, temporary string) (*File, error) {
	f := &File{path: path}
	if err := f.open(temporary); err != nil {
		return nil, f.describe(err)
	}
	return f, nil
}

func (f *File) open(temporary string) (err error) {
	if f.path == "" {
		return errors.New("the name is empty")
	}
	if IsStream(f.path) {
		f.file, err = openStream(f.path)
		return err
	}
	exists, err := checkReplaceable(f.path)
	if err != nil {
		return err
	}
	f.target = followLinks(f.path)
	folder, _ := filepath.Split(f.target)
	f.inPlace = exists && (isMountPoint(f.target) || isHeldBySticky(f.target))
	if f.inPlace {
		f.file, err = createNew(folder+temporary, private)
	} else {
		f.file, err = createLike(folder+temporary, f.target)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %s does not exist", folderOf(f.target))
	}
	folderIsClosed := errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS)
	if exists && folderIsClosed {
		f.inPlace = true
		f.file, err = os.CreateTemp("", "bahash-*.tmp")
	}
	return err
}

// checkReplaceable returns an error unless path is free, or a file that may be written.
func checkReplaceable(path string) (exists bool, err error) {
	old, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if old.IsDir() {
		return true, errors.New("it is a folder")
	}
	// A rename would also replace a read-only file, which its owner does not expect.
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return true, err
	}
	return true, file.Close()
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

// Seekable reports whether the output is a regular file, not a stream.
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
	if err := flush(f.file); err != nil {
		return f.describe(err)
	}
	if err := f.file.Close(); err != nil {
		return f.describe(err)
	}
	f.done = true
	install := rename
	if f.inPlace {
		install = overwrite
	}
	if err := install(f.file.Name(), f.target); err != nil {
		return fmt.Errorf("%w; its content is kept in %s", f.describe(err), f.file.Name())
	}
	if f.inPlace {
		return nil
	}
	return f.describe(syncFolder(f.target))
}

// These are variables so that tests can make them fail, as only a faulty disk would.
var (
	rename = os.Rename
	flush  = (*os.File).Sync
)

// syncFolder makes a rename to target last.
func syncFolder(target string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot flush a folder
	}
	folder, err := os.Open(folderOf(target))
	if errors.Is(err, fs.ErrPermission) {
		return nil // a folder that may be written but not listed cannot be flushed
	}
	if err == nil {
		err = flush(folder)
		_ = folder.Close()
	}
	// Some network and virtual file systems have no such operation.
	if err == nil || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return fmt.Errorf("it has its new content, but its folder was not flushed to the disk: %w", bare(err))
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
	return fmt.Errorf("%s: cannot write: %w", f.path, bare(err))
}

// bare returns a system's error without the operation and the paths.
func bare(err error) error {
	switch e := err.(type) { //nolint:errorlint // what wraps one of these says more, and must stay
	case *fs.PathError:
		return e.Err
	case *os.LinkError:
		return e.Err
	}
	return err
}
