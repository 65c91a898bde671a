package datasets

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

type textCase struct {
	name, content string
	opts          Options
	want          string
}

func columnsOf(s string) []string { return strings.Split(s, ",") }

var readableText = []textCase{
	{"plain.csv", "1,2,3\n4,5,6", Options{}, "1,2,3 4,5,6"},
	{"one-row.csv", "0,1,2\n", Options{}, "0,1,2"},
	{"one-column.csv", "x\n1.5\n2.5\n", Options{}, "1.5 2.5"},
	{"old-mac.csv", "a,b\r1,2\r\r3,4\r\x1a", Options{}, "1,2 3,4"},
	{"padded.csv", " 1.5 , 2e1 , +3 ,\n\n,,,\n-.5, 5., 1D1,\n", Options{}, "1.5,20,3 -0.5,5,10"},
	{"title.csv", "Export of 3 May 2024\n\nid,a,b\nx,1,2\ny,3,4\n", Options{}, "x:1,2 y:3,4"},
	{"padded-title.csv", "Vectors,,\nExported,2024,\nid,a,b\nx,1,2\ny,3,4\n", Options{}, "x:1,2 y:3,4"},
	{"title-only.txt", "My vectors\n1 2 3 4\n5 6 7 8\n", Options{}, "1,2,3,4 5,6,7,8"},
	{"comments.csv", "# id,a,b\n7,1,2\n# a remark\n9,3,4\n", Options{}, "7:1,2 9:3,4"},
	{"hashtags.csv", "#a,1,2\n#b,3,4\n", Options{}, "#a:1,2 #b:3,4"},
	{"joined.csv", "\ufeffa,b\n1,2\n\ufeffa,b\n3,4\n", Options{}, "1,2 3,4"},
	{"excel.csv", "sep=;\na;b\n1,5;2\n1.234,5;4\n", Options{}, "1.5,2 1234.5,4"},
	{"semicolons.csv", "1,234;2,345\n3,456;4,567\n", Options{}, "1.234,2.345 3.456,4.567"},
	{"quoted-commas.csv", "\"0,5\",\"1,25\"\n\"2,5\",\"3\"\n", Options{}, "0.5,1.25 2.5,3"},
	{"spaced-commas.txt", "0,5  1,25\n2,5\t3,5\n", Options{}, "0.5,1.25 2.5,3.5"},
	{"thousands.tsv", "1,234\t2\n", Options{Decimal: "point"}, "1234,2"},
	{"decimals.tsv", "1,234\t2\n", Options{Decimal: "comma"}, "1.234,2"},
	{"minus.csv", "−1.5,2\n", Options{}, "-1.5,2"},
	{"r.txt", "\"a\" \"b\"\n\"p q\" 1 2\n\"r\" 3 4\n", Options{}, "p q:1,2 r:3,4"},
	{"spaced-ids.csv", "item 12345,0.5,2\nitem 23456,1.5,3\n", Options{}, "item 12345:0.5,2 item 23456:1.5,3"},
	{"spaced-ids.tsv", "doc 1\t0.5\t2\ndoc 2\t1.5\t3\n", Options{}, "doc 1:0.5,2 doc 2:1.5,3"},
	{"spaced-ids-and-cell.tsv", "doc 10\t0.5 2\ndoc 20\t1.5 3\n", Options{}, "doc 10:0.5,2 doc 20:1.5,3"},
	{"punctuated-ids.tsv", "Smith, J; 1\t0.5\t2\nJones, K; 2\t1.5\t3\n", Options{}, "Smith, J; 1:0.5,2 Jones, K; 2:1.5,3"},
	{"spaces-and-cell.txt", "id v\na \"[1, 2, 3, 4]\"\nb \"[5, 6, 7, 8]\"\n", Options{}, "a:1,2,3,4 b:5,6,7,8"},
	{"commas-and-tabs.csv", "1,\t2,\t3\n4,\t5,\t6\n", Options{}, "1,2,3 4,5,6"},
	{"printed-frame.txt", "    0    1\n0  83  163\n1  25  212\n", Options{}, "83,163 25,212"},
	{"wide-title.csv", "Run 12, model 2\nid,v\na,\"[1, 2]\"\n", Options{}, "a:1,2"},
	{"number-and-cell.csv", "71,\"[1, 2]\"\n35,\"[3, 4]\"\n", Options{}, "71:1,2 35:3,4"},
	{"totals.csv", "id,a\np,1\nq,2\nTotal,3\n", Options{}, "p:1 q:2"},
	{"no-totals.csv", "id,a\np,1\nq,2\nTotal,7\n", Options{}, "p:1 q:2 Total:7"},
	{"sorted-names.csv", "f1,f10,f2\n1,3,2\n", Options{}, "1,2,3"},
	{"zeros.csv", "id,a\n007,1\n1e3,2\n", Options{}, "007:1 1e3:2"},
	{"label.csv", "label,pixel1,pixel2\n3,0,255\n4,9,0\n", Options{}, "0,255 9,0"},
	{"two-ids.csv", ",user_id,a,b,class\n0,50,1,2,cat\n1,60,3,4,dog\n", Options{}, "50:1,2 60:3,4"},
	{"no-id.csv", "id,a\n5,1\n", Options{IDColumn: "none"}, "1"},
	{"xyz.csv", "x,y,z\n1,2,3\n", Options{}, "1,2,3"},
	{"xy.csv", "x0,x1,y\n1,2,3\n", Options{}, "1,2"},
	{"numbered.csv", "id,0,1\n5,1,2\n6,3,4\n", Options{}, "5:1,2 6:3,4"},
	{"header-yes.csv", "0,1,2\n3,4,5\n", Options{Header: "yes"}, "3,4,5"},
	{"header-no.csv", "0,1,2\n3,4,5\n", Options{Header: "no"}, "0,1,2 3,4,5"},
	{"skip.csv", "1,2\n3,4\n", Options{SkipLines: 1}, "3,4"},
	{"colons.txt", "1:2\n3:4\n", Options{Delimiter: ":"}, "1,2 3,4"},
	{"picked.csv", "9,1,2,3,8\n7,4,5,6,8\n", Options{IDColumn: "1", VectorColumns: columnsOf("2:"), IgnoreColumns: columnsOf("5")}, "9:1,2,3 7:4,5,6"},
	{"reordered.csv", "id,a,b,c\np,1,2,3\n", Options{VectorColumns: []string{"c,a"}}, "p:3,1"},
	{"all.csv", "id,label\n1,2\n", Options{VectorColumns: columnsOf("all")}, "1,2"},
	{"width-settles.csv", "1,0.5,0.25\n2,1.5,0.75\n", Options{Dim: 3}, "1,0.5,0.25 2,1.5,0.75"},
	{"constant.csv", "0,0.5,0.25\n0,1.5,0.75\n", Options{}, "0,0.5,0.25 0,1.5,0.75"},
	{"latin.csv", "id,a\ncaf\xe9,1\n", Options{Encoding: "latin-1"}, "café:1"},
	{"cyrillic.csv", "id,a\n\xe4\xe0,1\n", Options{Encoding: "cp1251"}, "да:1"},
	{"no-mark.csv", "1\x00,\x002\x00\n\x00", Options{Encoding: "utf-16le"}, "1,2"},
	{"mark-wins.csv", "\ufeffid,a\né,1\n", Options{Encoding: "cp1251"}, "é:1"},
	{"utf32.csv", "\xff\xfe\x00\x007\x00\x00\x00", Options{}, "7"},
	{"cyrillic.jsonl", "{\"id\":\"\xe4\xe0\",\"v\":[1]}", Options{Encoding: "cp1251"}, "да:1"},
	{"cyrillic.bin", "1 1\n\xe4\xe0 \x00\x00\x80\x3f", Options{Encoding: "cp1251"}, "да:1"},
	{"bare-cell.csv", "id,v\na,[1, 2]\nb,[3, 4]\n", Options{}, "a:1,2 b:3,4"},
	{"only-cells.csv", "\"[1, 2]\"\n\"[3, 4]\"\n", Options{}, "1,2 3,4"},
	{"series.csv", ",0\n0,\"[1, 2]\"\n1,\"[3, 4]\"\n", Options{}, "1,2 3,4"},
	{"postgres.tsv", "a\t{1,2}\nb\t{3,4}\n", Options{}, "a:1,2 b:3,4"},
	{"tab-and-commas.tsv", "a\t0.5,1.5,2\nb\t1,2.5,3\n", Options{}, "a:0.5,1.5,2 b:1,2.5,3"},
	{"pixels.csv", "emotion,pixels,usage\n0,70 80 82,train\n0,1 2 3,test\n", Options{}, "70,80,82 1,2,3"},
	{"python.csv", "v\n\"array([1., 2.], dtype=float32)\"\n\"[np.float32(3.0), np.float32(4.0)]\"\n\"tensor([[5., 6.]])\"\n", Options{}, "1,2 3,4 5,6"},
	{"glove.txt", "the 1 2\n\" 3 4\n, 5 6\n. . . 7 8\n2010 9 1\nnan 2 3\n\"x\" 4 5\n# 6 7\nof 8 9\n", Options{}, `the:1,2 ":3,4 ,:5,6 . . .:7,8 2010:9,1 nan:2,3 "x":4,5 #:6,7 of:8,9`},
	{"nodes.emb", "2 2\n10 0.5 1\n20 1.5 2\n", Options{}, "10:0.5,1 20:1.5,2"},

	{"flat.json", "[1, 2.5e0, -3]", Options{}, "1,2.5,-3"},
	{"one.json", `{"id": "é\n", "tags": [{"a": 1}], "vector": [1, 2]}`, Options{}, "é\n:1,2"},
	{"big-id.jsonl", `{"id": 12345678901234567891, "v": [1], "year": 2020}`, Options{}, "12345678901234567891:1"},
	{"moved.jsonl", "{\"id\":1,\"v\":[1]}\r\n\r\n{\"x\":null,\"v\":[[2]],\"id\":\"b\"}", Options{}, "1:1 b:2"},
	{"nested.jsonl", `{"k": "a", "r": {"p": [1], "q": [2]}}`, Options{IDColumn: "k", VectorColumns: columnsOf("r.q")}, "a:2"},
	{"tokens.jsonl", `{"tokens": [5, 6, 7], "embedding": "[1, 2]"}`, Options{}, "1,2"},
	{"split.json", `{"train": [[1]], "more": {"test": [[2], [3]]}}`, Options{Array: "more.test"}, "2 3"},

	{"a.libsvm", "# made today\n+1 qid:3 1:0.5 3:2 # note\n-1\n1,2 2:1\n", Options{}, "0.5,0,2 0,0,0 0,1,0"},
	{"wider.libsvm", "1 1:5\n", Options{Dim: 3}, "5,0,0"},
	{"zero.libsvm", "1 1:5\n", Options{FirstIndex: "0"}, "0,5"},
	{"sklearn.txt", "# Column indices are zero-based\n1 1:5\n", Options{}, "0,5"},
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	for _, c := range slices.Concat(readableText, exportedText) {
		b, err := readStream(c.name, c.content, c.opts)
		if got := show(b); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func countedRows(n int) (rows string) {
	for i := range n {
		rows += fmt.Sprintf("0.5,%d,1.5\n", i)
	}
	return rows
}

var refusedText = []textCase{
	{"latin.csv", "id,a\ncaf\xe9,1\n", Options{}, "line 2: it is not UTF-8; name its encoding with --encoding"},
	{"latin-as-utf8.csv", "id,a\ncaf\xe9,1\n", Options{Encoding: "utf-8"}, "--encoding"},
	{"latin-after-mark.csv", "\ufeffid,a\ncaf\xe9,1\n", Options{}, "--encoding"},
	{"latin-late.csv", strings.Repeat("a,1\n", 999) + "caf\xe9,1\n", Options{}, "row 999 (line 1000): it is not UTF-8"},
	{"latin.json", "{\"caf\xe9\":[1],\"b\":[2]}", Options{}, "--encoding"},
	{"latin.bin", "1 1\ncaf\xe9 \x00\x00\x80\x3f", Options{}, "--encoding"},
	{"no-mark.csv", "1\x00,\x002\x00\n\x00", Options{}, "--encoding utf-16le"},
	{"only-id.csv", "w0,,\nw1,1,2\nw2,3,4\n", Options{}, "a row without its vector"},
	{"late-id.jsonl", `{"v":[1,2]}` + "\n" + `{"id":"b","v":[3,4]}`, Options{}, "the first row has no id"},
	{"counter.csv", "a,n,b\n" + countedRows(100), Options{}, `"n" counts the rows`},
	{"blank.csv", "\n \n", Options{}, "no rows"},
	{"header-only.csv", "a,b\n", Options{}, "no rows"},
	{"prose.txt", "Dear reader\nthere is nothing here\n", Options{}, "no numbers"},
	{"short.csv", "1,2,3\n4,5\n6,7,8\n", Options{}, "row 1 (line 2): it has 2 cells, but the other rows have 3"},
	{"short-first.csv", "1,2\n3,4,5\n6,7,8\n", Options{}, "row 0 (line 1): it has 2 cells"},
	{"short-first-id.csv", "a,1\nb,3,4,5\nc,6,7,8\n", Options{}, "row 0 (line 1): it has 2 cells"},
	{"long.csv", "a,b\n1,2\n\n3,4,5\n", Options{}, "row 1 (line 4): it has 3 cells"},
	{"nan.csv", "1,2\n3,nan\n", Options{}, "row 1 (line 2): the value at index 1 is NaN"},
	{"nan-first.csv", "nan,nan\n1,2\n", Options{}, "row 0 (line 1): the value at index 0 is NaN"},
	{"nan-column.csv", "1,NA\n3,NA\n", Options{}, `column 2: "NA" is not a number`},
	{"inf.csv", "1,2\n-inf,1e99\n", Options{}, "infinite"},
	{"hole.csv", "a,b,c\n1,,3\n4,5,6\n", Options{}, `row 0 (line 2): column "b": the cell is empty`},
	{"hole-first.csv", ",0.5,0.25\n4,5,6\n", Options{}, "row 0 (line 1): column 1: the cell is empty"},
	{"word.csv", "0.5,abc,3\n4,5,6\n", Options{}, `row 0 (line 1): column 2: "abc" is not a number`},
	{"word-only-row.csv", "0.5,abc,3\n", Options{}, `"abc" is not a number`},
	{"words-below-header.csv", "a,b\nx,y\n1,2\n3,4\n", Options{}, "row 0 (line 2)"},
	{"percent.csv", "a,b\n1,5%\n2,6%\n", Options{}, `"5%" is not a number; if the column is not part of the vector, pass --ignore-columns b`},
	{"hex.csv", "1,2\n3,0x10\n4,5\n", Options{}, `"0x10" is not a number`},
	{"header.csv", "0,1,2\n3,4,5\n", Options{}, "--header yes or --header no"},
	{"integer-id.csv", "17,0.5,0.25\n4,1.5,0.75\n", Options{}, "column 1 holds only integers, unlike the others, so it may be an id or a label; pass --id-column 1"},
	{"integer-label.csv", "0.5,0.25,1\n1.5,0.75,0\n", Options{}, "--ignore-columns 3"},
	{"counter.csv", "1,9,9\n2,7,3\n3,9,1\n4,0,0\n5,2,2\n", Options{}, "counts the rows"},
	{"outsider.csv", "f0,f1,f2,price\n1.5,2,3,9.5\n", Options{}, `"price" is not numbered like the others`},
	{"thousands.tsv", "1,234\t2\n", Options{}, "--decimal comma or --decimal point"},
	{"marks.csv", "0,5;1\n0.5;1\n", Options{}, "row 1 (line 2): column 1: \"0.5\" does not use the file's decimal mark"},
	{"two-cells.csv", "p,q\n[1],[2]\n", Options{}, "--vector-columns"},
	{"ragged-cell.csv", "v\n\"[1, 2]\"\n\"[3]\"\n", Options{}, "row 1 (line 3): it has 1 values, but the rows before it have 2"},
	{"abbreviated.csv", "v\n[0.1 0.2 ... 0.8 0.9]\n", Options{}, "abbreviated"},
	{"cut-quote.csv", "v\n\"[1, 2]\"\n\"[3, 4", Options{}, "row 1 (line 3): a quotation mark is never closed"},
	{"unknown.csv", "a,b\n1,2\n", Options{IDColumn: "key"}, `--id-column: there is no column "key"; it has columns "a", "b"`},
	{"number-names.csv", "id,0,1\nx,1,2\n", Options{VectorColumns: columnsOf("2:3")}, "no column"},
	{"width.csv", "1,2,3\n", Options{Dim: 2}, "3 dimensions, but the model expects 2"},
	{"transposed.csv", "1,2\n", Options{Transpose: true}, "--transpose"},
	{"cut.vec", "3 2\na 1 2\nb 3 4\n", Options{}, "promises 3 words, but 2 follow"},
	{"long-row.txt", "a 1 2\nb 3 4 5\nc 6 7\n", Options{}, "row 1 (line 2): it has 4 cells"},

	{"empty.json", "[]", Options{}, "no rows"},
	{"nan.jsonl", "[1, 2]\n[NaN, 2]\n", Options{}, "row 1 (line 2): the value at index 0 is NaN"},
	{"null.jsonl", "{\"v\": [1]}\n{\"v\": null}\n", Options{}, `row 1 (line 2): field "v": it is null`},
	{"ragged.json", "[[1, 2],\n[3]]", Options{}, "row 1 (line 2): it has 1 values"},
	{"cut.json", "[[1, 2], [3, 4]", Options{}, "truncated"},
	{"syntax.json", "[[1 2]]", Options{}, "not valid JSON"},
	{"missing.jsonl", "{\"v\": [1]}\n{\"w\": [1]}\n", Options{}, `the field "v" is missing`},
	{"missing-id.jsonl", "{\"id\": 1, \"v\": [1]}\n{\"v\": [1]}\n", Options{}, "--id-column none"},
	{"more.jsonl", "{\"a\": 1}\n{\"a\": 1, \"b\": 2}\n", Options{}, "2 fields"},
	{"two.jsonl", `{"p": [1], "q": [2]}`, Options{}, "--vector-columns"},
	{"two.json", `{"train": [[1]], "test": [[2]]}`, Options{}, "--array"},
	{"few-ids.json", `{"ids": [1], "vectors": [[1], [2]]}`, Options{}, "numbers of ids and of vectors differ"},
	{"many-ids.json", `{"ids": [1, 2], "vectors": [[1]]}`, Options{}, "numbers of ids and of vectors differ"},
	{"deep.json", strings.Repeat("[", 100), Options{}, "limit of 64"},

	{"twice.libsvm", "1 1:5 1:6\n", Options{}, "appears twice"},
	{"pair.libsvm", "1 1:5\n1 1:5 7\n", Options{}, `row 1 (line 2): "7" is not a pair`},
	{"wide.libsvm", "1 4:5\n", Options{Dim: 3}, "feature 4, but the vectors have 3"},
	{"huge.libsvm", "1 4000000000:5\n", Options{}, "limit"},
	{"zero.libsvm", "1 0:5\n", Options{FirstIndex: "1"}, "--first-index 0"},
}

func TestFaultyOrAmbiguousText(t *testing.T) {
	for _, c := range slices.Concat(refusedText, refusedExports) {
		t.Run(c.name, func(t *testing.T) {
			_, err := readStream(c.name, c.content, c.opts)
			wantError(t, err, c.name+": ", c.want)
		})
	}
}

func TestIntegerIDsAmongIntegers(t *testing.T) {
	var file string
	for i := range 40 {
		file += fmt.Sprintf("%d,%d,%d\n", 1000+i*i, i%7, i%5)
	}
	_, err := readStream("x.csv", file, Options{})
	wantError(t, err, "column 1 never repeats a value", "--id-column 1")
}

func TestFaultsBeyondTheSampledRows(t *testing.T) {
	good := strings.Repeat("1,2,\n", 5000)
	for last, want := range map[string]string{"1\n": "1 cells", "1,x,\n": "not a number", "1,2,3\n": "column 3 holds", "#N/A,#N/A,\n": "not a number"} {
		_, err := readStream("x.csv", good+last, Options{})
		wantError(t, err, "row 5000 (line 5001)", want)
	}
}

func TestNotesSayWhichColumnsWereUsed(t *testing.T) {
	var notes []string
	content := "Vectors\nid,f0,f1,f2,f3,label\ncafé,1,2,3,4,0\n"
	must(readStream("x.csv", content, Options{Note: func(s string) { notes = append(notes, s) }}))
	want := []string{
		`x.csv: skipped line 1 as a title: "Vectors"`,
		`x.csv: vectors from columns "f0" to "f3"; ids from column "id"; left out column "label"`,
	}
	if fmt.Sprint(notes) != fmt.Sprint(want) {
		t.Errorf("got %q", notes)
	}
}

func TestOptionsAreValidated(t *testing.T) {
	for flag, opts := range map[string]Options{
		"--input-format": {Format: "xls"}, "--header": {Header: "1"}, "--first-index": {FirstIndex: "2"}, "--decimal": {Decimal: "x"},
		"--delimiter": {Delimiter: "5"}, "--skip-lines": {SkipLines: -1}, "--dim": {Dim: -1}, "--encoding": {Encoding: "klingon"},
	} {
		_, err := Load("testdata/same/float32.npy", opts)
		wantError(t, err, flag)
	}
}
