package hashing_test

import (
	"os/exec"
	"strings"
	"testing"
)

func TestLinksNoReaderOfFiles(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	for name := range strings.Lines(string(out)) {
		for _, reader := range []string{"bahash/datasets", "arrow-go", "flatbuffers", "parquet-go", "x/text/encoding"} {
			if strings.Contains(name, reader) {
				t.Errorf("hashing links %s", strings.TrimSpace(name))
			}
		}
	}
}
