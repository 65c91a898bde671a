//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestOpenDescriptorsAreWrittenWhereTheyStand(t *testing.T) {
	for _, mode := range []int{os.O_APPEND, 0} {
		t.Chdir(t.TempDir())
		log, err := os.OpenFile("log", os.O_WRONLY|os.O_CREATE|mode, 0o644)
		check(t, err)
		path := fmt.Sprint("/dev/fd/", log.Fd())
		check(t, errors.Join(os.Symlink(path, "link"), put("before ")(log), Check(path), Write(path, put("one ")), Write("link", put("two "))))
		check(t, errors.Join(put("after")(log), log.Close()))
		wantContent(t, "log", "before one two after")
	}
}

func TestCheckRefusesADescriptorForReading(t *testing.T) {
	path := filepath.Join(t.TempDir(), "in")
	check(t, Write(path, put("x")))
	in, err := os.Open(path)
	check(t, err)
	defer func() { _ = in.Close() }()
	if err := Check(fmt.Sprint("/dev/fd/", in.Fd())); err == nil || !strings.Contains(err.Error(), "not open for writing") {
		t.Errorf("got %v", err)
	}
}

func refuseRenames(t *testing.T) {
	rename = func(string, string) error { return syscall.EIO }
	t.Cleanup(func() { rename = os.Rename })
}

func TestFailedRenameLeavesTheOldFile(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, Write("out", put("old")))
	refuseRenames(t)
	if err := Write("out", put("new")); !errors.Is(err, syscall.EIO) {
		t.Errorf("got %v", err)
	}
	wantContent(t, "out", "old")
}

// watchFlushes gives each flush to the function, in place of the system.
func watchFlushes(t *testing.T, watch func(fs.FileInfo) error) {
	flush = func(file *os.File) error {
		info, err := file.Stat()
		check(t, err)
		return watch(info)
	}
	t.Cleanup(func() { flush = (*os.File).Sync })
}

func TestFailedFlushesAreReported(t *testing.T) {
	for _, c := range []struct {
		folder        bool
		failure, want error
		content       string
	}{
		{false, syscall.EIO, syscall.EIO, "old"},
		{true, syscall.EIO, syscall.EIO, "new"},
		{true, syscall.EINVAL, nil, "new"},
	} {
		path := filepath.Join(t.TempDir(), "out")
		check(t, os.WriteFile(path, []byte("old"), 0o600))
		watchFlushes(t, func(info fs.FileInfo) error {
			if info.IsDir() == c.folder {
				return c.failure
			}
			return nil
		})
		if err := Write(path, put("new")); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
		wantContent(t, path, c.content)
	}
}

func TestDotDotFollowsLinks(t *testing.T) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	t.Chdir(root)
	check(t, os.MkdirAll("far/deep", 0o755))
	check(t, os.Symlink("far/deep", "link"))
	far, err := os.Stat("far")
	check(t, err)
	flushed := false
	watchFlushes(t, func(info fs.FileInfo) error {
		flushed = flushed || os.SameFile(info, far)
		return nil
	})
	check(t, Write("link/../x", put("new")))
	wantContent(t, "far/x", "new")
	if !flushed {
		t.Error("the file's folder was not flushed")
	}
	check(t, Write("far/deep/in", put("input")))
	if err := Check("far/deep/in", "link/../deep"); err == nil {
		t.Error("an input may be overwritten")
	}
	t.Chdir(root + "/link") // which sets $PWD to the link
	for path, want := range map[string]string{"../x": "/far/x", "x": "/link/x", "../../link/../new/x": "/far/new/x", "..": "/far"} {
		if got := Absolute(path); got != root+want {
			t.Errorf("%s is %s, want %s", path, got, root+want)
		}
	}
}

func TestWorkIsKeptIfItCannotTakeItsName(t *testing.T) {
	t.Chdir(t.TempDir())
	refuseRenames(t)
	err := Write("out", put("precious"))
	kept, _ := filepath.Glob(".bahash-*")
	if err == nil || len(kept) != 1 || !strings.Contains(err.Error(), kept[0]) {
		t.Fatalf("got %v and the files %v", err, kept)
	}
	wantContent(t, kept[0], "precious")
}

func TestWritableFileInAReadOnlyFolder(t *testing.T) {
	if os.Getuid() == 0 {
		t.Skip("root may write in any folder")
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	check(t, errors.Join(Write(path, put("old")), os.Chmod(dir, 0o555)))
	check(t, errors.Join(Write(path, put("new")), os.Chmod(dir, 0o755)))
	wantContent(t, path, "new")
}

func TestOwnerAndGroupSurvive(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	check(t, Write(path, put("old")))
	if err := os.Chown(path, 1234, 5678); err != nil {
		t.Skip("needs root:", err)
	}
	check(t, Write(path, put("new")))
	var stat syscall.Stat_t
	if err := syscall.Stat(path, &stat); err != nil || stat.Uid != 1234 || stat.Gid != 5678 {
		t.Errorf("got %d:%d, %v", stat.Uid, stat.Gid, err)
	}
}
