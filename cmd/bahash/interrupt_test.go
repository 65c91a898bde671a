//go:build unix

package main

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// A process is a command whose input stays open until it has exited.
type process struct {
	*exec.Cmd
	stdin  io.Writer
	stderr *bufio.Reader
}

func (w workspace) start(line string) process {
	cmd := w.command(line)
	p := process{Cmd: cmd, stdin: must(cmd.StdinPipe()), stderr: bufio.NewReader(must(cmd.StderrPipe()))}
	check(w.t, cmd.Start())
	return p
}

// stopAt sends a signal once a message with the prefix has appeared, and
// returns the exit status and the messages that followed.
func (p process) stopAt(prefix string, signal syscall.Signal) (status int, messages string) {
	for line, err := "", error(nil); err == nil && !strings.HasPrefix(line, prefix); {
		line, err = p.stderr.ReadString('\n')
	}
	_ = p.Process.Signal(signal)
	rest, _ := io.ReadAll(p.stderr)
	_ = p.Wait()
	return p.ProcessState.ExitCode(), string(rest)
}

func (w workspace) files() (names []string) {
	for _, entry := range must(os.ReadDir(w.dir)) {
		names = append(names, entry.Name())
	}
	return names
}

func TestResumeGivesTheUninterruptedModel(t *testing.T) {
	for name, c := range map[string]struct {
		settings, when, timer string
		signal                syscall.Signal
	}{
		"Ctrl-C":         {"--mode quantize --no-tuning --iterations 100", "autoencoder 1/", "0", syscall.SIGINT},
		"Ctrl-C, tuning": {"--iterations 2", "tuning 1/", "0", syscall.SIGINT},
		"kill -9":        {"--mode quantize --no-tuning --iterations 100", "autoencoder 1/", "1ns", syscall.SIGKILL},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.write("x.npy", gaussian(200, 6))
			w.write("y.npy", gaussian(201, 6))
			train := "train x.npy -o model --bits 14 " + c.settings
			w.run(train)
			want := w.read("model")

			var status int
			var messages string
			for range 20 { // on a busy machine, the training may end before the signal comes
				check(t, os.RemoveAll(w.path("model.checkpoint")))
				check(t, os.WriteFile(w.path("model"), []byte("old"), 0o666))
				status, messages = w.start(train+" --checkpoint-every "+c.timer).stopAt(c.when, c.signal)
				if !bytes.Equal(w.read("model"), want) {
					break
				}
			}
			if c.signal == syscall.SIGINT {
				if status != exitInterrupted || !strings.Contains(messages, "--resume") {
					t.Fatalf("exit status %d after %q", status, messages)
				}
				if files := w.files(); !slices.Equal(files, []string{"model", "model.checkpoint", "x.npy", "y.npy"}) {
					t.Errorf("the files are %v", files)
				}
			}
			if string(w.read("model")) != "old" {
				t.Error("the old model is gone")
			}
			if info := w.run("info model.checkpoint"); !regexp.MustCompile(`(?s)^kind +checkpoint\n.*\nbits +14 `).MatchString(info) {
				t.Errorf("info says %q", info)
			}

			w.refuses(train+" --resume --seed 1", "other settings")
			w.refuses(strings.Replace(train, "x.npy", "y.npy", 1)+" --resume", "other data")
			if w.run(train + " --resume"); !bytes.Equal(w.read("model"), want) {
				t.Error("the resumed model differs")
			}
			w.refuses(train+" --resume", "no checkpoint")
		})
	}
}

func TestSignalsWhileWaitingForInput(t *testing.T) {
	w := newWorkspace(t)
	w.write("x.npy", gaussian(20, 3))
	w.run("train x.npy -o model --method lsh")
	w.run("encode x.npy -m model -o codes.bhc")
	old, files := w.read("codes.bhc"), w.files()

	// More than a pipe holds, so the command is reading by the time it is written.
	rows := bytes.Repeat([]byte("0.5,1.5,2.5\n"), 1<<17)
	for _, c := range []struct {
		line   string
		signal syscall.Signal
	}{
		{"train - -o new", syscall.SIGINT},
		{"encode - -m model -o codes.bhc", syscall.SIGINT},
		{"encode - -m model -o new.npy", syscall.SIGTERM},
		{"search - -m model --codes codes.bhc -o new.csv", syscall.SIGINT},
		{"search x.npy -m model --codes codes.bhc --rerank - -o new.csv", syscall.SIGINT},
		{"eval -m model --base - --queries x.npy --report new.html", syscall.SIGINT},
		{"info -", syscall.SIGINT},
		{"encode - -m model -o codes.bhc", syscall.SIGKILL},
	} {
		p := w.start(c.line)
		if _, err := p.stdin.Write(rows); err != nil {
			t.Errorf("%s: %v", c.line, err)
		}
		status, messages := p.stopAt("", c.signal)
		if !bytes.Equal(w.read("codes.bhc"), old) {
			t.Fatalf("%s: %v changed the old output", c.line, c.signal)
		}
		if c.signal != syscall.SIGKILL && (status != exitInterrupted || !slices.Equal(w.files(), files)) {
			t.Errorf("%s: exit status %d after %q, with files %v", c.line, status, messages, w.files())
		}
	}
}
