package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(path string) string { return string(must(os.ReadFile(path))) }

// A program is the content of its files, by their names.
type program map[string]string

// programsOf returns a page's programs, by names that suit a folder.
func programsOf(page, text string) map[string]program {
	stem := strings.TrimSuffix(filepath.Base(page), ".md")
	programs := map[string]program{}
	var fragments []block
	for _, b := range blocksOf(page, text) {
		if b.isProgram() {
			programs[fmt.Sprint(stem, "-line-", b.line)] = program{"main.go": b.placed(b.code)}
		} else {
			fragments = append(fragments, b)
		}
	}
	if fragments != nil {
		programs[stem] = program{"page.go": pageSource(fragments), "inputs.go": read("testdata/inputs.go")}
	}
	return programs
}

// run builds the program in a module of its own that points at the clone, as a user's does, and runs it.
func (p program) run(t *testing.T) error {
	root, dir := must(filepath.Abs("../..")), t.TempDir()
	p["go.mod"] = strings.Replace(read(root+"/go.mod"), "module "+module, "module page", 1) +
		fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", module, root)
	p["go.sum"] = read(root + "/go.sum")
	for name, content := range p {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	command := exec.CommandContext(t.Context(), "go", "run", ".")
	command.Dir = dir
	if printed, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, printed)
	}
	return nil
}

func TestThePagesRun(t *testing.T) {
	if testing.Short() {
		t.Skip("it links a program for each page")
	}
	// The test's result is cached by the files that it reads, and it imports none of the library.
	for _, folder := range []string{"datasets", "decoder", "encoder", "hashing", "internal", "proxbqp", "zstep"} {
		_ = filepath.Walk("../../"+folder, func(string, os.FileInfo, error) error { return nil })
	}
	count := 0
	for _, page := range append(must(filepath.Glob("../../docs/*.md")), "../../README.md") {
		for name, p := range programsOf(filepath.Base(page), strings.ReplaceAll(read(page), "\r\n", "\n")) {
			count++
			t.Run(name, func(t *testing.T) {
				if err := p.run(t); err != nil {
					t.Error(err)
				}
			})
		}
	}
	if count == 0 {
		t.Error("the pages have no Go")
	}
}

func TestAFaultIsFoundAtItsLine(t *testing.T) {
	if testing.Short() {
		t.Skip("it links programs")
	}
	for code, want := range map[string]string{
		"x := 1\nm, err := hashing.Load(\"missing\") // remark": "page.md:4: open missing",
		"x := 1\nhashing.Gone()":                                "page.md:4: undefined: hashing.Gone",
		"package main\nfunc main() { panic(1) }":                "page.md:4",
	} {
		programs := programsOf("page.md", "# Title\n```go\n"+code+"\n```\n")
		if len(programs) != 1 {
			t.Fatalf("%q makes %d programs", code, len(programs))
		}
		for _, p := range programs {
			if err := p.run(t); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}
