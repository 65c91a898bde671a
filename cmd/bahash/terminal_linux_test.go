package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/sys/unix"
)

// onTerminal returns what the command shows on a terminal of its own.
func onTerminal(t *testing.T, args ...string) string {
	t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer func() { _ = screen.Close() }()
	if err := unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0); err != nil {
		t.Fatal(err)
	}
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	if err != nil {
		t.Fatal(err)
	}
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	command := exec.Command("bahash", args...)
	command.Stdout = terminal
	err = command.Start()
	_ = terminal.Close()
	shown, _ := io.ReadAll(screen) // ends with an error when the command does
	if err != nil || command.Wait() != nil {
		t.Fatalf("%q failed: %v", args, err)
	}
	return strings.ReplaceAll(string(shown), "\r\n", "\n")
}

func TestATerminalGetsNoControlCharacters(t *testing.T) {
	t.Chdir(t.TempDir())
	const model = "m\x1b[2J.bahash"
	var rows bytes.Buffer
	for i := range 40 {
		fmt.Fprintf(&rows, `{"id": "a\u001b[2J\u0007\u009b\u007f\r\nforged%d", "vector": [%d, %d, 1]}`+"\n", i, i%7, i%5)
	}
	if err := os.WriteFile("x.jsonl", rows.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	onTerminal(t, "train", "x.jsonl", "-o", model, "--bits", "8", "--method", "lsh")
	onTerminal(t, "encode", "x.jsonl", "-m", model, "-o", "c.bhc")
	lines := []string{"info MODEL", "info MODEL --json", "info x.jsonl", "eval -m MODEL --base x.jsonl --queries x.jsonl"}
	for _, format := range []string{"csv", "tsv", "jsonl"} {
		lines = append(lines, "dedup c.bhc --radius 1 --format "+format, "decode c.bhc -m MODEL -o - --format "+format,
			"search x.jsonl -m MODEL --codes c.bhc --format "+format)
	}
	for _, format := range codeOutput.text {
		lines = append(lines, "encode x.jsonl -m MODEL -o - --format "+format)
	}
	isRaw := func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }
	for _, line := range lines {
		shown := onTerminal(t, strings.Fields(strings.ReplaceAll(line, "MODEL", model))...)
		if shown == "" || strings.ContainsFunc(shown, isRaw) || strings.Contains(shown, "\nforged") {
			t.Errorf("%s shows %.200q", line, shown)
		}
	}
	piped, err := exec.Command("bahash", "dedup", "c.bhc", "--radius", "1").Output()
	if err != nil || !bytes.Contains(piped, []byte("a\x1b[2J\a")) {
		t.Errorf("a pipe gets %.200q, %v", piped, err)
	}
}
