package atomicfile

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		t.Skip(err)
	}
	out, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return strings.Join(strings.Fields(string(out)), " ")
}

func aclOf(t *testing.T, path string) string { return run(t, "getfacl", "-cnE", path) }

func TestACLSurvives(t *testing.T) {
	for name, change := range map[string][]string{
		"the file's":         {"-m", "u:1234:rw", "out"},
		"not the folder's":   {"-m", "d:g:1234:rw", "."},
		"one that shuts out": {"-m", "u:1234:-,o::r", "out"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			check(t, os.WriteFile("out", nil, 0o640))
			run(t, "setfacl", change...)
			want := aclOf(t, "out")
			check(t, Write("out", put("new")))
			if got := aclOf(t, "out"); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

const plainUser = 1234

// writeAsPlainUser replaces the file with the rights of a user who is in no other group.
func writeAsPlainUser(t *testing.T, path string) {
	t.Helper()
	check(t, syscall.Setegid(plainUser))
	check(t, syscall.Seteuid(plainUser))
	err := Write(path, put("new"))
	check(t, syscall.Seteuid(0))
	check(t, syscall.Setegid(0))
	check(t, err)
	wantContent(t, path, "new")
}

func enterSharedFolder(t *testing.T, mode os.FileMode) {
	if os.Getuid() != 0 {
		t.Skip("needs root")
	}
	t.Chdir(t.TempDir())
	check(t, os.Chmod(".", mode))
}

func TestAnotherGroupGainsNothing(t *testing.T) {
	enterSharedFolder(t, 0o777)
	for acl, want := range map[string]string{
		"u::rw,g::rw,o::r":         "user::rw- group::r-- other::r--",
		"u::rw,g::-,o::r":          "user::rw- group::--- other::---",
		"u::rw,u:77:rw,g::r,o::rw": "user::rw- user:77:rw- group::--- mask::rw- other::r--",
	} {
		check(t, os.WriteFile("out", nil, 0o600))
		check(t, os.Chown("out", plainUser, 5678))
		run(t, "setfacl", "--set", acl, "out")
		writeAsPlainUser(t, "out")
		if got := aclOf(t, "out"); got != want {
			t.Errorf("%s became %s, want %s", acl, got, want)
		}
	}
}

func TestFilesThatCannotBeRenamedOver(t *testing.T) {
	for _, mode := range []os.FileMode{0o755, 0o777 | os.ModeSticky} {
		enterSharedFolder(t, mode)
		check(t, os.WriteFile("out", nil, 0o600))
		check(t, os.Chmod("out", 0o666))
		writeAsPlainUser(t, "out")
	}
}

func TestMountedFileIsOverwritten(t *testing.T) {
	dir := t.TempDir()
	outside, inside := filepath.Join(dir, "outside"), filepath.Join(dir, "in side")
	check(t, Write(outside, put("old")))
	check(t, Write(inside, put("")))
	if err := syscall.Mount(outside, inside, "", syscall.MS_BIND, ""); err != nil {
		t.Skip("needs the right to mount:", err)
	}
	defer func() { check(t, syscall.Unmount(inside, 0)) }()
	if !isInMountTable(inside) || isInMountTable(outside) {
		t.Error("the table of mounts is misread")
	}
	for _, content := range []string{"longer than the old", "short", ""} {
		check(t, Write(inside, put(content)))
		wantContent(t, outside, content)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 2 {
		t.Errorf("files are left behind: %v", entries)
	}
}
