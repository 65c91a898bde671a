package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	// A file system looks for credentials only when a path names its scheme.
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/gcs"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/s3"

	"github.com/bahash/bahash/internal/atomicfile"
)

// scheme returns the name of a path's file system, or "" for the local one.
func scheme(name string) string {
	if before, _, found := strings.Cut(name, "://"); found {
		return before
	}
	return ""
}

// absolute makes a path mean the same to a worker with another current folder.
// All paths past this point use slashes.
func absolute(name string) string {
	if scheme(name) != "" {
		return strings.TrimRight(name, "/")
	}
	return filepath.ToSlash(atomicfile.Absolute(name))
}

// resolve follows the links in as much of an absolute path as exists.
func resolve(name string) string {
	if scheme(name) != "" {
		return name
	}
	if target, err := filepath.EvalSymlinks(name); err == nil {
		return filepath.ToSlash(target)
	}
	if parent := path.Dir(name); parent != name {
		return path.Join(resolve(parent), path.Base(name))
	}
	return name
}

func isFolder(name string) bool {
	if scheme(name) != "" {
		return false
	}
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

const s3ChecksumVariable = "AWS_RESPONSE_CHECKSUM_VALIDATION"

// fileSystems keeps one client for each scheme, as making one fetches credentials.
var fileSystems sync.Map

func fileSystem(name string) (system filesystem.Interface, err error) {
	if known, ok := fileSystems.Load(scheme(name)); ok {
		return known.(filesystem.Interface), nil
	}
	// Or Amazon's client prints a warning for each object that has no checksum.
	if scheme(name) == "s3" && os.Getenv(s3ChecksumVariable) == "" {
		if err := os.Setenv(s3ChecksumVariable, "when_required"); err != nil {
			return nil, err
		}
	}
	// Beam's cloud file systems panic on a faulty configuration.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	if system, err = filesystem.New(context.Background(), name); err != nil {
		return nil, fmt.Errorf("there is no file system %s://; use gs://, s3:// or a plain path", scheme(name))
	}
	if scheme(name) != "" {
		system = objectStore{system}
	}
	fileSystems.Store(scheme(name), system)
	return system, nil
}

// inFile puts a file's name before a cause, in place of any path that the cause has.
func inFile(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, cause(err))
}

func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}

func cannotWrite(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: cannot write: %w", name, cause(err))
}

func list(ctx context.Context, pattern string) ([]string, error) {
	system, err := fileSystem(pattern)
	if err != nil {
		return nil, inFile(pattern, err)
	}
	names, err := system.List(ctx, pattern)
	for i, name := range names {
		names[i] = filepath.ToSlash(name)
	}
	return names, inFile(pattern, err)
}

func exists(ctx context.Context, name string) bool {
	names, err := list(ctx, literal(name))
	return err == nil && len(names) > 0
}

// remove deletes a file if it can. What it misses is hidden, and only takes room.
func remove(ctx context.Context, name string) {
	system, _ := fileSystem(name)
	if remover, ok := system.(filesystem.Remover); ok {
		_ = remover.Remove(context.WithoutCancel(ctx), name)
	}
}

// readFile calls read with the content of a file.
func readFile(ctx context.Context, name string, read func(io.Reader) error) error {
	system, err := fileSystem(name)
	if err != nil {
		return inFile(name, err)
	}
	r, err := system.OpenRead(ctx, name)
	if err != nil {
		return inFile(name, err)
	}
	defer func() { _ = r.Close() }()
	return read(r)
}

// writeFile gives a file what write produces, or leaves it as it was.
func writeFile(ctx context.Context, name string, write func(io.Writer) error) error {
	system, err := fileSystem(name)
	if err != nil {
		return inFile(name, err)
	}
	switch scheme(name) {
	case "":
		return writeLocal(name, write)
	case "s3":
		client, err := s3Client()
		if err != nil {
			return inFile(name, err)
		}
		return uploads.write(ctx, client, name, write)
	}
	return writeObject(ctx, system, name, write)
}

func writeLocal(name string, write func(io.Writer) error) error {
	if err := os.MkdirAll(path.Dir(name), 0o755); err != nil {
		return cannotWrite(name, err)
	}
	file, err := atomicfile.CreateVia(name, path.Base(tempName(name)))
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := write(file); err != nil {
		return err
	}
	return file.Commit()
}

// writeObject needs no temporary name, as an object appears only when its upload
// is complete. To rename one is to copy it, which S3 refuses above 5 GB.
func writeObject(ctx context.Context, system filesystem.Interface, name string, write func(io.Writer) error) error {
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	w, err := system.OpenWrite(ctx, name)
	if err != nil {
		return cannotWrite(name, err)
	}
	if err := write(namedWriter{w, name}); err != nil {
		abandon() // or Close would publish what has been written
		_ = w.Close()
		return err
	}
	return cannotWrite(name, w.Close())
}

// namedWriter reports errors under a file's final name.
type namedWriter struct {
	w    io.Writer
	name string
}

func (w namedWriter) Write(p []byte) (int, error) {
	n, err := w.w.Write(p)
	return n, cannotWrite(w.name, err)
}

// checkWritable finds out, before the work, whether a file can be made beside name.
func checkWritable(ctx context.Context, name string) error {
	system, err := fileSystem(name)
	if err != nil {
		return err
	}
	probe := tempName(name)
	defer remove(ctx, probe)
	return filesystem.Write(ctx, system, probe, nil)
}
