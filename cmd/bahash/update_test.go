//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// indexed returns a workspace with an index of 100 rows, and 300 more to add.
func indexed(t *testing.T) workspace {
	w := newWorkspace(t)
	w.write("x.npy", gaussian(100, 6))
	w.write("y.npy", gaussian(300, 6))
	w.run("index x.npy -o x.bhi")
	return w
}

func (w workspace) wantRows(rows int) {
	w.t.Helper()
	if about := w.run("info x.bhi --json"); !strings.Contains(about, fmt.Sprintf(`"rows": %d,`, rows)) {
		w.t.Errorf("want %d rows in %s", rows, about)
	}
	if files := w.files(); !slices.Equal(files, []string{"x.bhi", "x.npy", "y.npy"}) {
		w.t.Errorf("the folder holds %v", files)
	}
}

func TestKilledUpdateIsWholeOrAbsent(t *testing.T) {
	w := indexed(t)
	w.write("y.npy", gaussian(5000, 6))
	compacting := func() bool { return len(must(filepath.Glob(w.path(".bahash-scratch-*")))) > 0 }
	old := w.read("x.bhi")
	for try := 0; try < 20 && !compacting(); try++ { // on a busy machine, the update may end before it is killed
		check(t, os.WriteFile(w.path("x.bhi"), old, 0o666))
		cmd := w.command("update x.bhi --add y.npy")
		check(t, cmd.Start())
		for began := time.Now(); !compacting() && time.Since(began) < 3*time.Second; {
			time.Sleep(time.Millisecond)
		}
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
	if !compacting() {
		t.Fatalf("the update was never caught compacting: %v", w.files())
	}
	w.run("update x.bhi --add x.npy")
	w.wantRows(5200)
}

func TestFullDiskLeavesTheOldIndex(t *testing.T) {
	w := indexed(t)
	cmd := exec.CommandContext(t.Context(), "sh", "-c", "ulimit -f 28; exec bahash update x.bhi --add y.npy")
	cmd.Dir = w.dir
	if output, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(output), "x.bhi: cannot write") {
		t.Errorf("got %v and %q", err, output)
	}
	w.wantRows(100)
}

func TestUpdatesAtOnceLoseNoRows(t *testing.T) {
	w := indexed(t)
	var updates []*exec.Cmd
	for i := range 4 {
		updates = append(updates, w.command("update x.bhi --add x.npy"))
		check(t, updates[i].Start())
	}
	for _, cmd := range updates {
		check(t, cmd.Wait())
	}
	w.wantRows(500)
}
