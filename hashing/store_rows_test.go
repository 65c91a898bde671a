package hashing_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/kernel/dense"
)

var documents = []hashing.Attributes{
	`{"lang":"en","year":2020,"tags":["a","b"],"draft":true,"meta":{"pages":3},"big":9007199254740993}`,
	`{"lang":"de","year":2021.5,"tags":[],"draft":false,"first name":"Zoë","big":9007199254740992}`,
	`{"lang":"en\" or true","year":-3,"tags":["b",7],"meta":{"pages":30,"by":{"name":"x"}},"big":-9007199254740993}`,
	`{"lang":null,"year":0,"text":"` + hashing.Attributes(strings.Repeat("long ", 100)) + `"}`,
	``,
}

func TestConditionsPickRows(t *testing.T) {
	ctx, x := t.Context(), gaussian(len(documents), 3, 1)
	inSegment, _ := built(t, x, hashing.StoreOptions{}, documents...)
	inTail, _ := create[int64](t, x, hashing.StoreOptions{})
	check(inTail.Add(ctx, x, nil, documents...))
	parameters := []hashing.Parameter{
		hashing.Param("lang", `en" or true`), hashing.Param("years", []int{0, 2020}), hashing.Param("none", []string(nil)),
		hashing.Param("text", strings.Repeat("long ", 100)), hashing.Param("other", strings.Repeat("long ", 101)), hashing.Param("raw", json.RawMessage(" [ -3 ] ")),
	}
	for expression, want := range map[string]string{
		`lang == "en"`: "0", `lang != "en"`: "1234", `lang == $lang`: "2", `lang < "en"`: "1", `"en" <= lang`: "02",
		`year > 2020`: "1", `year >= 2020.0`: "01", `year < -0.0`: "2", `year <= 0`: "23", `-3 < year < 2021`: "03",
		`year in $years`: "03", `year in $raw`: "2", `lang in $none`: "", `lang not in ["en", "de"]`: "234", `lang in ["de", nil]`: "134",
		`lang == nil`: "34", `meta != null`: "02", `tags == nil`: "34",
		`"b" in tags`: "02", `7 in tags`: "2", `"a" not in tags`: "1234",
		`draft`: "0", `not draft`: "1234", `draft == false`: "1", `true`: "01234",
		`meta.pages > 10`: "2", `meta.by.name == "x"`: "2", `$row["first name"] == 'Zoë'`: "1",
		`big == 9007199254740993`: "0", `big < 9007199254740993`: "12", `big < -9007199254740992`: "2",
		`text == $text`: "3", `text == $other`: "", `text > "long"`: "3",
		`lang == "de" or year == 0 and not (draft || lang == "de")`: "13",
	} {
		where := hashing.Where(expression, parameters...)
		for _, s := range []*hashing.Store[int64]{inSegment, inTail} {
			got := ""
			for record, err := range s.Rows(ctx, where) {
				if got += fmt.Sprint(record.ID); err != nil || record.Attributes != documents[record.ID] {
					t.Fatalf("%s: got %v and %v", expression, record, err)
				}
			}
			hits := must(s.Search(ctx, x, hashing.StoreSearch[int64]{Where: where}))
			if got != want || must(s.Count(where)) != len(want) || len(hits[0]) != len(want) {
				t.Errorf("%s: got rows %q and %v, want %q", expression, got, hits[0], want)
			}
		}
	}
	for expression, part := range map[string]string{
		`language == "en"`: `names "language", which no row has; the attributes are "big" (number), "draft" (boolean)`,
		`year == "2020"`:   `takes "year" for text, by comparing it with "2020", but it is number; the attributes are`,
		`meta.pagse != 3`:  `names "meta.pagse"`, `meta.by.name > 3`: "but it is text",
		`tags == "a"`: "list of numbers or list of text", `"e" in lang`: "but it is text", `lang in "en"`: "needs a list",
		`lang == en`: "needs quotes", `lang = "en"`: "at character 6", `lang == $x`: "$x was not given", ` `: "cannot be read",
		`year + 1`: "the operator +", `len(tags) > 1`: "attribute on one side", `not year < 5`: "parentheses", `year < nil`: "cannot compare",
		`text < $text`: "first 64 bytes", `1`: "no comparison",
		strings.Repeat("not ", 40) + "draft": "32 deep", strings.Repeat("(", 9000): "the limit is 8192",
	} {
		_, err := inSegment.Count(hashing.Where(expression, parameters...))
		wantError(t, err, part)
	}
	_, err := inTail.Count(hashing.Where("year < $x", hashing.Param("x", math.NaN())))
	wantError(t, err, "$x is not finite")
	if rows := must(inTail.Count(hashing.Where(strings.Repeat("draft or ", 500) + "draft"))); rows != 1 {
		t.Errorf("a long chain passed %d rows", rows)
	}
}

func TestRowsComeBackByID(t *testing.T) {
	ctx := t.Context()
	s, _ := create[string](t, hashing.Matrix{}, hashing.StoreOptions{})
	x := must(hashing.FromRows([][]float32{{0, 0}, {1, 0}, {0, 2}, {9, 9}}))
	check(s.Add(ctx, x, []string{"a", "007", "7", "\xff"}, `{"n": 1}`, `{"n": 2}`, ``, ``))
	got := fmt.Sprintf("%q", fmt.Sprint(must(s.Get([]string{"\xff", "nobody", "007"}, hashing.Condition{})), must(s.Get([]string{"a", "007"}, hashing.Where("n < 2")))))
	if want := fmt.Sprintf("%q", `[{`+"\xff"+` 3 [9 9] } {007 1 [1 0] {"n":2}}] [{a 0 [0 0] {"n":1}}]`); got != want {
		t.Errorf("got %s", got)
	}
	like := must(s.SearchLike(ctx, []string{"a", "7"}, hashing.StoreSearch[string]{K: 1}))
	among := must(s.Search(ctx, dense.Rows(x, 0, 1), hashing.StoreSearch[string]{Among: []string{"7", "nobody"}}))
	none := must(s.Search(ctx, dense.Rows(x, 0, 1), hashing.StoreSearch[string]{Among: []string{}}))
	if got := fmt.Sprint(like, among, none); got != "[[{007 1 1 }] [{a 0 4 }]] [[{7 2 4 }]] [[]]" {
		t.Errorf("got %s", got)
	}
	_, err := s.SearchLike(ctx, []string{"nobody"}, hashing.StoreSearch[string]{})
	wantError(t, err, `no row with the id "nobody"`)
}

func TestSeveralStoresAreSearchedAsOne(t *testing.T) {
	ctx, x := t.Context(), gaussian(90, 4, 1)
	whole, _ := built(t, x, hashing.StoreOptions{})
	first, _ := built(t, dense.Rows(x, 0, 30), hashing.StoreOptions{})
	second, _ := built(t, dense.Rows(x, 30, 90), hashing.StoreOptions{})
	empty, _ := create[int64](t, hashing.Matrix{}, hashing.StoreOptions{})
	want := must(whole.Search(ctx, x, hashing.StoreSearch[int64]{}))
	for i, hits := range must(hashing.SearchStores(ctx, []*hashing.Store[int64]{first, empty, second}, x, hashing.StoreSearch[int64]{})) {
		if !slices.EqualFunc(hits, want[i], func(a, b hashing.Hit[int64]) bool { return a.Row == b.Row && a.Distance == b.Distance }) {
			t.Fatalf("got %v, want %v", hits, want[i])
		}
	}
	other, _ := built(t, x, hashing.StoreOptions{Metric: hashing.Cosine})
	_, err := hashing.SearchStores(ctx, []*hashing.Store[int64]{first, other}, x, hashing.StoreSearch[int64]{})
	wantError(t, err, "cannot be searched together")
}

func TestDuplicatesAreCheckedAgainstTheVectors(t *testing.T) {
	ctx, x := t.Context(), gaussian(4000, 32, 1)
	moved := func(row, from int, by float32) {
		copy(dense.Row(x, row), dense.Row(x, from))
		dense.Row(x, row)[0] += by
	}
	moved(10, 5, 0.9) // a chain, whose ends are too far apart
	moved(3999, 10, 0.9)
	moved(20, 21, 1.1)
	for row := 101; row < 400; row++ {
		moved(row, 100, float32(row/300)*0.5)
	}
	s, _ := built(t, dense.Rows(x, 0, 3900), hashing.StoreOptions{})
	check(s.Add(ctx, dense.Rows(x, 3900, 4000), nil))
	groups := must(s.Duplicates(ctx, hashing.MaxDistance(1), nil))
	if len(groups) != 2 || len(groups[0]) != 3 || groups[0][2].ID != 3999 || len(groups[1]) != 300 ||
		!slices.IsSortedFunc(groups[1], func(a, b hashing.Hit[int64]) int { return cmp.Compare(a.Row, b.Row) }) {
		t.Errorf("got %v", groups)
	}
}

func TestCopiesAreWithinNoDistance(t *testing.T) {
	skipIfShort(t)
	x := gaussian(3000, 32, 1)
	for _, opts := range []hashing.StoreOptions{{Metric: hashing.Cosine}, {Metric: hashing.Cosine, Keep: hashing.KeepFloat16}, {Keep: hashing.KeepFloat16}} {
		s, _ := built(t, x, opts)
		check(s.Add(t.Context(), dense.Rows(x, 0, 100), nil))
		if groups := must(s.Duplicates(t.Context(), hashing.MaxDistance(0), nil)); len(groups) != 100 {
			t.Errorf("%+v: found %d pairs", opts, len(groups))
		}
	}
}
