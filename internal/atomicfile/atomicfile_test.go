package atomicfile

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(text string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs links and permission bits")
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	check(t, Write(path, put("old")))
	failure := errors.New("failure")
	err := Write(path, func(w io.Writer) error { return errors.Join(put(strings.Repeat("new", 1<<16))(w), failure) })
	if entries, _ := os.ReadDir(dir); !errors.Is(err, failure) || len(entries) != 1 {
		t.Errorf("got %v and %d files", err, len(entries))
	}
	wantContent(t, path, "old")
	check(t, Write(path, put("new")))
	wantContent(t, path, "new")
}

func TestKillKeepsTheOldFile(t *testing.T) {
	const variable = "ATOMICFILE_TEST_OUTPUT"
	if path := os.Getenv(variable); path != "" {
		check(t, Write(path, func(w io.Writer) error {
			check(t, errors.Join(put(strings.Repeat("new", 1<<16))(w), put("writing\n")(os.Stdout)))
			_, err := os.Stdin.Read(make([]byte, 1)) // waits to be killed
			return err
		}))
	}
	path := filepath.Join(t.TempDir(), "out")
	check(t, Write(path, put("old")))
	child := exec.Command(os.Args[0], "-test.run=^TestKillKeepsTheOldFile$")
	child.Env = append(os.Environ(), variable+"="+path)
	_, err := child.StdinPipe()
	check(t, err)
	out, err := child.StdoutPipe()
	check(t, err)
	if err := child.Start(); err != nil {
		t.Skip("cannot start the test binary, as under an emulator:", err)
	}
	_, err = bufio.NewReader(out).ReadString('\n')
	check(t, errors.Join(err, child.Process.Kill()))
	_ = child.Wait()
	wantContent(t, path, "old")
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	needUnix(t)
	t.Chdir(t.TempDir())
	check(t, os.Symlink("target", "link"))
	check(t, Write("link", put("first")))
	check(t, os.Chmod("target", 0o600))
	check(t, Write("link", put("second")))
	wantContent(t, "target", "second")
	if info, err := os.Stat("target"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestCheck(t *testing.T) {
	needUnix(t)
	t.Chdir(t.TempDir())
	check(t, errors.Join(os.MkdirAll("shards/deep", 0o755), Write("in", put("x")), Write("shards/deep/a", put("x"))))
	check(t, errors.Join(os.Symlink("in", "soft"), os.Link("in", "hard"), os.Symlink("shards", "linked")))
	for path, want := range map[string]string{
		"in": "overwrite the input in", "./shards/../in": "overwrite", "soft": "overwrite", "hard": "overwrite",
		"shards/deep/a": "overwrite the input linked", "shards": "it is a folder", "nowhere/out": "the folder nowhere does not exist",
		"in/out": "not a directory", "": "empty", strings.Repeat("n", 300): "too long",
	} {
		if err := Check(path, "missing", "in", "linked"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", path, err, want)
		}
	}
	check(t, Check("out", "in", "shards"))
	if entries, _ := os.ReadDir("."); len(entries) != 5 {
		t.Errorf("Check left files behind: %v", entries)
	}
}
