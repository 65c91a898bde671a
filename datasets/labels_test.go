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
		"label,class\na,b\n":        "--label-column must name",
	} {
		if _, err := LoadLabels(writeNamed(t, "a.csv", content), "", Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", content, err)
		}
	}
}

func TestAttributesComeWithTheirRows(t *testing.T) {
	const want = `n=1 tags=["a","b"] ; n=2.5 text="x y" ; `
	for name, content := range map[string]string{
		"a.csv":   "id,n,tags,text,embedding\np,1,\"[\"\"a\"\",\"\"b\"\"]\",,\"[1,2]\"\nq,2.5,,x y,\"[3,4]\"\n",
		"a.jsonl": `{"id":"p","n":1,"tags":["a","b"],"embedding":[1,2]}` + "\n" + `{"id":"q","n":2.5,"embedding":[3,4],"tags":null,"text":"x y"}`,
	} {
		r, err := Open([]string{writeNamed(t, name, content)}, Options{Attributes: []string{"all"}})
		if err != nil {
			t.Fatal(err)
		}
		all, err := r.ReadAll(t.Context())
		var got strings.Builder
		for _, row := range all.Attributes {
			for _, a := range row {
				fmt.Fprintf(&got, "%s=%s ", a.Name, a.Value)
			}
			got.WriteString("; ")
		}
		if err != nil || got.String() != want || all.Vectors.Cols != 2 || r.Close() != nil {
			t.Errorf("%s: got %s and %v", name, &got, err)
		}
	}
}
