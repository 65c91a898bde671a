//go:build interop && unix

package recipes

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bahash/bahash/internal/peers"
)

const (
	items   = 1500
	queries = 12
)

// makeInputs writes clustered vectors away from the origin, with ids that COPY must escape.
var makeInputs = fmt.Sprintf(`
import csv
import numpy as np

random = np.random.default_rng(1)
centres = 3 * random.normal(size=(20, 24)) + 5
x = (centres[random.integers(20, size=%[1]d + %[2]d)] + random.normal(size=(%[1]d + %[2]d, 24))).astype("float32")
np.save("vectors.npy", x[:%[1]d])
np.save("queries.npy", x[%[1]d:])
ids = ["007", "tab\there", "two\nlines", "back\\slash", "\\N", "\\.", "naïve 日本", "'; --", '"', "=1+1"]
ids += [f"doc {i}" for i in range(len(ids), %[1]d)]
with open("vectors.csv", "w", newline="", encoding="utf-8") as f:
    csv.writer(f).writerows([["id", "vector"]] + [[i, row.tolist()] for i, row in zip(ids, x)])
`, items, queries)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// bench is a folder in which the recipes run.
type bench struct {
	dir  string
	page string
	env  []string
}

// run feeds script to a program and returns what it prints.
func (b bench) run(t *testing.T, script string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	var stderr strings.Builder
	cmd.Dir, cmd.Env, cmd.Stdin, cmd.Stderr = b.dir, b.env, strings.NewReader(script), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s\n%s", command[0], err, stderr.String(), script)
	}
	return string(out)
}

func (b bench) shell(t *testing.T, script string) string { return b.run(t, script, "sh", "-e") }

func (b bench) python(t *testing.T, script string) string {
	t.Helper()
	python, err := peers.Python()
	check(t, err)
	return b.run(t, script, python, "-")
}

// block returns the first code block of a language below a heading.
func (b bench) block(t *testing.T, heading, language string) string {
	t.Helper()
	found := regexp.MustCompile("(?s)# " + heading + ".*?```" + language + "\n(.*?)```").FindStringSubmatch(b.page)
	if found == nil {
		t.Fatalf("the page has no %s block below %q", language, heading)
	}
	return found[1]
}

type hit struct {
	ID       string
	Row      int
	Distance int
}

// search ranks the whole collection for each query.
func (b bench) search(t *testing.T) [][]hit {
	out := b.shell(t, fmt.Sprintf("bahash encode vectors.csv -m model.bahash -o codes.bhc\nbahash search queries.npy -m model.bahash --codes codes.bhc -k %d --format jsonl", items))
	var ranked [][]hit
	for line := range strings.Lines(out) {
		var answer struct{ Hits []hit }
		check(t, json.Unmarshal([]byte(line), &answer))
		ranked = append(ranked, answer.Hits)
	}
	if len(ranked) != queries || len(ranked[0]) != items || ranked[0][0].Distance == ranked[0][items-1].Distance {
		t.Fatalf("search gave no ranking to compare with:\n%.500s", out)
	}
	return ranked
}

func TestRecipes(t *testing.T) {
	page, err := os.ReadFile("../../docs/recipes.md")
	check(t, err)
	bin := t.TempDir()
	bench{dir: "../.."}.run(t, "", "go", "build", "-o", bin, "./cmd/bahash")
	// Without the caller's PG variables, psql can reach no server but the test's own.
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PG") })
	env = append(env, "PATH="+bin+string(filepath.ListSeparator)+os.Getenv("PATH"))

	for _, bits := range []string{"64", "21"} {
		t.Run(bits+" bits", func(t *testing.T) {
			b := bench{t.TempDir(), strings.NewReplacer("--bits 64", "--bits "+bits, "bit(64)", "bit("+bits+")").Replace(string(page)), env}
			b.python(t, makeInputs)
			b.shell(t, b.block(t, "Recipes", "sh"))
			ranked := b.search(t)
			t.Run("NumPy", func(t *testing.T) { b.testNumPy(t, ranked) })
			t.Run("weights", b.testWeights)
			t.Run("Faiss", func(t *testing.T) { b.testFaiss(t, ranked) })
			t.Run("PostgreSQL", func(t *testing.T) {
				psql := startPostgreSQL(t)
				b.testPostgreSQL(t, psql, ranked)
				b.testPgvector(t, psql)
			})
		})
	}
	for _, name := range []string{"hidden", "hidden-bytes"} {
		t.Run(name, func(t *testing.T) { bench{t.TempDir(), string(page), env}.testHiddenLayer(t, name) })
	}
}

func (b bench) testNumPy(t *testing.T, ranked [][]hit) {
	b.shell(t, "bahash search queries.npy -m model.bahash --codes codes.npy -o found.npy")
	got := b.python(t, b.block(t, "NumPy", "python")+`
found = np.load("found.npy")
assert found.dtype == np.int64 and (found[0] == nearest).all(), (found[0], nearest)
for row in nearest: print(row, distances[row])`)
	want := ""
	for _, h := range ranked[0][:10] {
		want += fmt.Sprintln(h.Row, h.Distance)
	}
	if got != want {
		t.Errorf("NumPy gives\n%ssearch gives\n%s", got, want)
	}
}

func (b bench) testWeights(t *testing.T) {
	b.shell(t, b.block(t, "Encoding without", "sh")+"bahash decode codes.npy -m model.bahash -o decoded.npy")
	b.python(t, b.block(t, "Encoding without", "python")+`
bits = len(w["encoder"])
theirs, ours = (np.unpackbits(c, axis=1)[:, :bits] for c in (codes, np.load("codes.npy")))
# Only a projection within float32 rounding of 0 may take either sign.
rounding = 1e-6 * (np.abs(x) @ np.abs(w["encoder"].T) + np.abs(w["encoder_bias"]))
certain = np.abs(x @ w["encoder"].T + w["encoder_bias"]) > rounding
assert certain.mean() > 0.999 and (theirs == ours)[certain].all()
assert np.allclose(ours @ w["decoder"] + w["decoder_bias"], np.load("decoded.npy"), atol=1e-3)`)
}

func (b bench) testHiddenLayer(t *testing.T, name string) {
	model, err := os.ReadFile("../../hashing/testdata/v2/" + name + ".bahash")
	check(t, err)
	check(t, os.WriteFile(filepath.Join(b.dir, "model.bahash"), model, 0o666))
	b.python(t, "import numpy as np\nnp.save('vectors.npy', 3 * np.random.default_rng(1).normal(size=(500, 6)).astype('float32'))")
	b.shell(t, b.block(t, "Encoding without", "sh")+"bahash encode vectors.npy -m model.bahash -o codes.npy")
	b.python(t, b.block(t, "With a hidden layer", "python")+`
certain = (np.abs(s) > 1e-4).all(axis=1)
assert certain.mean() > 0.99 and (codes == np.load("codes.npy"))[certain].all()`)
}

func (b bench) testFaiss(t *testing.T, ranked [][]hit) {
	var distances, rows [][]int
	out := b.python(t, b.block(t, "Faiss", "python")+"print([distances.tolist(), rows.tolist()])")
	check(t, json.Unmarshal([]byte(out), &[]*[][]int{&distances, &rows}))
	for q, hits := range ranked {
		for rank := range 10 {
			same := hits[slices.IndexFunc(hits, func(h hit) bool { return h.Row == rows[q][rank] })]
			if d := distances[q][rank]; d != hits[rank].Distance || d != same.Distance {
				t.Errorf("query %d, rank %d: Faiss gives %d, search %d at that rank and %d for that row", q, rank, d, hits[rank].Distance, same.Distance)
			}
		}
	}
}

func (b bench) testPostgreSQL(t *testing.T, psql []string, ranked [][]hit) {
	b.shell(t, b.block(t, "PostgreSQL", "sh"))
	var top, want []string
	for _, row := range strings.Split(strings.TrimRight(b.run(t, b.block(t, "PostgreSQL", "sql"), append(psql, "--record-separator-zero")...), "\x00"), "\x00") {
		top = append(top, row[strings.LastIndex(row, "|")+1:])
	}
	for _, h := range ranked[0][:10] {
		want = append(want, strconv.Itoa(h.Distance))
	}
	if !slices.Equal(top, want) {
		t.Errorf("the recipe gives the distances %v, search gives %v", top, want)
	}

	out := b.run(t, "SELECT json_object_agg(i.id, bit_count(i.code # q.code)) FROM items i, queries q GROUP BY q.id ORDER BY q.id", psql...)
	answers := json.NewDecoder(strings.NewReader(out))
	for q, hits := range ranked {
		var distances map[string]int
		check(t, answers.Decode(&distances))
		for _, h := range hits {
			if d, ok := distances[h.ID]; !ok || d != h.Distance {
				t.Fatalf("query %d, id %q: PostgreSQL gives %d (found: %t), search gives %d", q, h.ID, d, ok, h.Distance)
			}
		}
	}
}

// testPgvector compares the re-scored candidates with an asymmetric search of all the codes.
func (b bench) testPgvector(t *testing.T, psql []string) {
	// The planner would scan a table this small.
	plan := b.run(t, "SET enable_seqscan = off;\n"+b.block(t, "pgvector", "sql")+"EXPLAIN SELECT * FROM candidates;", psql...)
	if !strings.Contains(plan, "Index Scan using items_code_idx") {
		t.Errorf("the recipe does not use its index:\n%s", plan)
	}
	b.shell(t, b.block(t, "pgvector", "sh")+fmt.Sprintf("bahash search queries.npy -m model.bahash --codes codes.bhc --asymmetric -k %d -o all.jsonl", items))
	b.python(t, fmt.Sprintf(`
import json
found, whole = ([json.loads(line)["hits"] for line in open(name, encoding="utf-8")] for name in ("found.jsonl", "all.jsonl"))
assert len(found) == %d and len(open("candidates.copy", "rb").readlines()) < %d
good = 0
for hits, ranked in zip(found, whole):
    distances = {h["id"]: h["distance"] for h in ranked}
    assert len(hits) == 10 and all(h["distance"] == distances[h["id"]] for h in hits), hits
    good += sum(h["distance"] <= ranked[9]["distance"] for h in hits)
assert good >= 9 * len(found), good`, queries, items))
}
