package main

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// NumPy wrote 200 rows, each twentieth of them zero, and the queries' true neighbours by cosine.
func TestZeroVectorsAreCountedAndRankAsCosineZero(t *testing.T) {
	w := newWorkspace(t)
	check(t, os.CopyFS(w.dir, os.DirFS("testdata/zeros")))
	want := must(datasets.LoadIntegers(w.path("want.npy"), datasets.Options{}))
	w.write("blank.npy", dense.New(3, 64))
	warns := func(line string, warnings ...string) {
		t.Helper()
		output := w.run(line + " --quiet")
		for _, warning := range warnings {
			name, tally, _ := strings.Cut(warning, ": ")
			if !strings.Contains(output, "bahash: warning: "+name+": zero vectors, which count as cosine 0 with all others: "+tally+"\n") {
				t.Errorf("%s: no warning of %s in:\n%s", line, warning, output)
			}
		}
		if strings.Count(output, "warning") != len(warnings) {
			t.Errorf("%s: want %d warnings, got:\n%s", line, len(warnings), output)
		}
	}
	const base, blank = "base.npy: 10 of 200 rows", "blank.npy: 3 of 3 rows"
	for _, mode := range []string{"hash", "quantize", "quantize --cells 2"} {
		warns("train base.npy -o model --metric cosine --iterations 2 --mode "+mode, base)
		warns("encode base.npy -m model -o codes.bhc", base)
		warns("search blank.npy -m model --codes codes.bhc", blank)
		warns("search queries.npy -m model --codes codes.bhc --rerank base.npy --shortlist 200 -o found.npy", "base.npy: 10 rows on the shortlists")
		if got := must(datasets.LoadIntegers(w.path("found.npy"), datasets.Options{})); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: re-ranking gives %v, want %v", mode, got, want)
		}
	}
	// A truth that differed from eval's own would give another warning.
	warns("eval -m model --base base.npy --queries queries.npy --truth want.npy", base)
	warns("eval -m model --base base.npy --queries blank.npy", base, blank)

	warns("train base.npy -o model --method itq")
	warns("encode base.npy -m model -o codes.bhc")
	warns("search blank.npy -m model --codes codes.bhc --rerank base.npy")
	warns("eval -m model --base base.npy --queries blank.npy")
}

func TestADatabaseGetsNoHashCodeOfAZeroVector(t *testing.T) {
	w := newWorkspace(t)
	check(t, os.CopyFS(w.dir, os.DirFS("testdata/zeros")))
	w.write("base.csv", must(datasets.Load(w.path("base.npy"), datasets.Options{})))
	w.run("train base.npy -o model --metric cosine --method itq")
	w.run("index base.npy -o base.bhi --metric cosine")
	for input, output := range map[string]string{"base.npy": "codes.copy", "base.csv": "codes.parquet", "base.bhi": "codes.csv"} {
		encode := "encode " + input + " -m model -o " + output
		w.refuses(encode, "it is a zero vector")
		if said := w.run(encode + " --skip-bad-rows"); !strings.Contains(said, "skipped 10 bad rows") || !strings.Contains(said, "190 codes") {
			t.Errorf("%s --skip-bad-rows: got %q", encode, said)
		}
		w.run("search queries.npy -m model --codes " + output + " --rerank " + input + " --skip-bad-rows")
	}
}

func TestTrainWarnsEvenWhenQuiet(t *testing.T) {
	w := newWorkspace(t)
	w.write("one.npy", gaussian(1, 4))
	if output := w.run("train one.npy -o model --quiet"); !strings.HasPrefix(output, "bahash: warning: one.npy: there is only one row") {
		t.Errorf("got %q", output)
	}
}
