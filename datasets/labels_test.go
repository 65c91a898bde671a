package datasets

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeNamed(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestLabelsAsPeopleSaveThem(t *testing.T) {
	const want = `[["cat"] [] ["ankle boot" "7"]]`
	for _, c := range []struct{ name, column, content string }{
		{"a.txt", "", "cat\n\nankle boot,7\n"},
		{"a.txt", "", "\ufeffcat \r\n\r\nankle boot; 7"},
		{"a.tsv", "", "cat\n\nankle boot\t7\n"},
		{"a.csv", "", "label\ncat\n\n\"ankle boot,7\"\n"},
		{"a.csv", "", ",0\n0,cat\n1,\n2,\"['ankle boot', '7']\"\n"},
		{"a.csv", "", "sep=;\nid;Class\na;cat\nb;\nc;ankle boot|7\n"},
		{"a.csv", "", "My labels\n\nid,label\na,cat\n\nb,\nc,ankle boot;7\n,\n"},
		{"a.csv", "kind", "id,kind\na,cat\nb,\nc,ankle boot;7\n"},
		{"a.csv", "2", "a,cat\nb,nan\nc,ankle boot;7\n"},
		{"a.json", "", `["cat", null, ["ankle boot", 7]]`},
		{"a.jsonl", "", "{\"id\": 1, \"labels\": [\"cat\"]}\n{\"id\": 2}\n{\"id\": 3, \"labels\": [\"ankle boot\", 7]}\n"},
	} {
		labels, err := LoadLabels(writeNamed(t, c.name, c.content), c.column, Options{})
		if got := fmt.Sprintf("%q", labels); err != nil || got != want {
			t.Errorf("%q: got %s and %v", c.content, got, err)
		}
	}
}

func TestDoubtfulLabelsAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		"0,a\n1,b\n2,a\n3,b\n4,a\n": "counts the rows",
		"My labels\nid,kind\na,b\n": "if that is a title",
		"label,class\na,b\n":        "--label-column must name",
	} {
		if _, err := LoadLabels(writeNamed(t, "a.csv", content), "", Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", content, err)
		}
	}
}
