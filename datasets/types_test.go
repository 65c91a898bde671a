package datasets

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/x448/float16"

	"github.com/bahash/bahash/datasets/internal/array"
)

// storedVector is a row as a service sends it in one type, and what that stands for.
type storedVector struct {
	raw     []byte
	numbers []int // if the type is one of integers
	want    []float32
}

func drawVector(random *rand.Rand, vectorType string, dim int, scale float64) (s storedVector) {
	var bits int
	for j := range dim {
		v := float32(random.NormFloat64() * scale)
		switch vectorType {
		case "float32":
			s.raw = append(s.raw, array.Bytes([]float32{v})...)
		case "float64":
			v = float32(1 + random.IntN(200))
			s.raw = append(s.raw, array.Bytes([]float64{float64(v)})...)
		case "float16":
			half := float16.Fromfloat32(v)
			s.raw, v = binary.LittleEndian.AppendUint16(s.raw, half.Bits()), half.Float32()
		case "bfloat16":
			top := math.Float32bits(v) >> 16
			s.raw, v = binary.LittleEndian.AppendUint16(s.raw, uint16(top)), math.Float32frombits(top<<16)
		case "int8", "uint8":
			n := int(max(-127, min(127, 35*random.NormFloat64())))
			if vectorType == "uint8" {
				n += 128
			}
			s.numbers, v = append(s.numbers, n), float32(n)
		default:
			bit := random.IntN(2)
			bits, v = (bits<<1|bit)&0xff, float32(bit)
			if j%8 == 7 && vectorType == "binary" {
				s.numbers = append(s.numbers, bits-128)
			} else if j%8 == 7 {
				s.numbers = append(s.numbers, bits)
			}
		}
		s.want = append(s.want, v)
	}
	for _, n := range s.numbers {
		s.raw = append(s.raw, byte(n))
	}
	return s
}

func (s storedVector) base64() string { return `"` + base64.StdEncoding.EncodeToString(s.raw) + `"` }
func (s storedVector) list() string   { return strings.ReplaceAll(fmt.Sprint(s.numbers), " ", ",") }

// responseFiles holds the rows as Voyage and its kin return them.
func responseFiles(rows []storedVector, spell func(storedVector) string) map[string]string {
	var items, cells, requests []string
	for i, row := range rows {
		cells = append(cells, spell(row))
		items = append(items, fmt.Sprintf(`{"object":"embedding","embedding":%s,"index":%d}`, spell(row), i))
		requests = append(requests, batchLine(fmt.Sprint("r", i), `{"embedding":`+spell(row)+`,"index":0,"object":"embedding"}`))
	}
	response := `{"object":"list","data":[` + strings.Join(items, ",") + `],"model":"voyage-3.5","usage":{"total_tokens":8}}`
	client := `{"embeddings":[` + strings.Join(cells, ",") + `],"total_tokens":8}`
	elastic := `{"text_embedding_bits":[{"embedding":` + strings.Join(cells, `},{"embedding":`) + `}]}`
	return map[string]string{
		"elastic.json": elastic, "elastic.jsonl": elastic,
		"response.json": response, "response.jsonl": response, "items.jsonl": lines(items...),
		"batch.jsonl": lines(requests...), "client.json": client, "client.jsonl": client,
	}
}

func tableFiles(rows []storedVector) map[string]string {
	type bytesRow struct {
		Embedding []byte `parquet:"embedding"`
	}
	var stored []bytesRow
	csv := "id,n,embedding\n"
	for i, row := range rows {
		stored = append(stored, bytesRow{row.raw})
		csv += fmt.Sprintf("r%d,7,%s\n", i, row.base64())
	}
	return map[string]string{"x.parquet": string(parquetBytes(stored)), "x.csv": csv, "bare.csv": strings.NewReplacer(",n,", ",", ",7,", ",").Replace(csv)}
}

func TestUnnamedTypesAreNeverMisread(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for vectorType := range strings.SplitSeq("float32 float64 float16 bfloat16 int8 uint8 binary ubinary", " ") {
		for _, scale := range []float64{0.06, 1, 30} {
			var rows []storedVector
			var want []float32
			for range 3 {
				rows = append(rows, drawVector(random, vectorType, 256, scale))
				want = append(want, rows[len(rows)-1].want...)
			}
			try := func(files map[string]string, plain bool) {
				for name, content := range files {
					b, err := readStream(name, content, Options{VectorType: vectorType})
					if err != nil || !slices.Equal(b.Vectors.Data, want) {
						t.Errorf("%s of %s: got %.60s, %v", name, vectorType, show(b), err)
					}
					b, err = readStream(name, content, Options{})
					if plain && (err != nil || !slices.Equal(b.Vectors.Data, want)) || !plain && !strings.Contains(fmt.Sprint(err), "--vector-type") {
						t.Errorf("%s of %s at %v, without the flag: got %.60s, %v", name, vectorType, scale, show(b), err)
					}
				}
			}
			try(responseFiles(rows, storedVector.base64), vectorType == "float32")
			try(tableFiles(rows), vectorType == "float32")
			if rows[0].numbers != nil {
				try(responseFiles(rows, storedVector.list), strings.HasSuffix(vectorType, "int8"))
			}
		}
	}
}

func TestFloat32IsNotTakenForHalves(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for kind, draw := range map[string]func() float32{
		"Gaussian":     func() float32 { return float32(random.NormFloat64()) },
		"from float16": func() float32 { return float16.Fromfloat32(float32(random.NormFloat64()) / 20).Float32() },
		"pixels":       func() float32 { return float32(random.IntN(256)) / 255 },
		"signs":        func() float32 { return float32(random.IntN(2)*2-1) / float32(math.Sqrt(300)) },
		"rounded":      func() float32 { return float32(random.IntN(200)-100) / 100 },
	} {
		for trial := range 100 {
			var content string
			for range 20 {
				row := make([]float32, 2+trial)
				for j := range row {
					row[j] = draw()
				}
				content += `{"embedding":"` + packed(row...) + "\"}\n"
			}
			if _, err := readStream("x.jsonl", content, Options{}); err != nil {
				t.Errorf("%s: %v", kind, err)
			}
		}
	}
}

func TestALabelAmongIntegersIsNoticed(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, highest := range []int{1, 16, 255} {
		var plain, first, last []string
		for range 100 {
			row := "0"
			for range 8 {
				row += fmt.Sprint(",", random.IntN(highest+1))
			}
			// As in scikit-learn's digits, a feature at the edge has a label's range but is mostly 0.
			row = fmt.Sprint("0,", random.IntN(11)*random.IntN(2), row[1:])
			label := fmt.Sprintf(map[bool]string{true: "%d.0e+00", false: "%d"}[highest == 255], random.IntN(10))
			plain, first, last = append(plain, row), append(first, label+","+row), append(last, row+","+label)
		}
		want := show(must(readStream("x.csv", lines(plain...), Options{})))
		for column, content := range map[string]string{"1": lines(first...), "11": lines(last...), "10": "0,1,2,3,4,5,6,7,8,9,10\n" + lines(last...)} {
			opts := Options{Header: map[string]string{"10": "yes"}[column]}
			_, err := readStream("x.csv", content, opts)
			wantError(t, err, "a few small integers", "--ignore-columns "+column)
			opts.IgnoreColumns = []string{column}
			if got := show(must(readStream("x.csv", content, opts))); got != want {
				t.Errorf("without column %s: got %.60s", column, got)
			}
		}
	}
}

func TestASortedOrUnevenLabelIsNoticed(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	features := map[string]func() string{
		"fractions": func() string { return fmt.Sprintf("%.4f", random.NormFloat64()) },
		"bytes":     func() string { return fmt.Sprint(random.IntN(256)) },
		"bits":      func() string { return fmt.Sprint(random.IntN(2)) },
	}
	labels := map[string]func(row int) int{
		"sorted": func(row int) int { return row / 300 },
		"uneven": func(row int) int { return row % 97 / 95 * (1 + row%3) },
	}
	for kind, feature := range features {
		var plain []string
		for range 900 {
			plain = append(plain, strings.Join([]string{feature(), feature(), feature(), feature()}, ","))
		}
		want := show(must(readStream("x.csv", lines(plain...), Options{})))
		for spread, label := range labels {
			for format, column := range map[string]string{"%[1]d,%[2]s": "1", "%[2]s,%[1]d": "5", "%[2]s,%[1]d.0000": "5"} {
				var rows []string
				for i, row := range plain {
					rows = append(rows, fmt.Sprintf(format, label(i), row))
				}
				_, err := readStream("x.csv", lines(rows...), Options{})
				wantError(t, err, "may be an id or a label", "--ignore-columns "+column)
				if show(must(readStream("x.csv", lines(rows...), Options{IgnoreColumns: []string{column}}))) != want {
					t.Errorf("%s, %s, %s: the rows differ without the label", kind, spread, format)
				}
				must(readStream("x.csv", lines(rows...), Options{VectorColumns: []string{"1:5"}}))
				must(readStream("x.csv", lines(rows...), Options{Dim: 5}))
			}
		}
		// A constant is no label, until another file has another.
		dir := t.TempDir()
		writeFile(t, dir, "0.csv", strings.Join(plain, ",0\n")+",0\n")
		must(readPaths(Options{}, dir))
		writeFile(t, dir, "1.csv", strings.Join(plain, ",1\n")+",1\n")
		_, err := readPaths(Options{}, dir)
		wantError(t, err, "--ignore-columns 5")
	}
}

func TestANumberThatIsCutIsNoticed(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for format, lost := range map[string]int{"%.18e": 1, "%.6f": 1, "%v": 12} {
		var rows []string
		for i := range 10 {
			rows = append(rows, fmt.Sprintf("r%d,"+format+","+format, i, random.Float64(), random.Float64()))
		}
		whole := strings.Join(rows, "\n")
		if show(must(readStream("x.csv", whole, Options{}))) != show(must(readStream("x.csv", whole+"\n", Options{}))) {
			t.Errorf("%s: the last line end changes the rows", format)
		}
		cut := whole[:len(whole)-lost]
		_, err := readStream("x.csv", cut, Options{})
		wantError(t, err, "row 9 (line 10): the file seems truncated", "add a line end")
		must(readStream("x.csv", cut+"\n", Options{}))
	}
}

func TestLIBSVMIsNotShiftedAgainstOtherVectors(t *testing.T) {
	for _, c := range []struct{ content, layout, want string }{
		{"1 0:5 1:6\n", "", "5,6,0"},
		{"1 1:5 3:6\n", "", "5,0,6"},
		{"1 1:5 2:6\n", `{"first_index":"0"}`, "0,5,6"},
		{"1 1:5 2:6\n", `{"first_index":"1"}`, "5,6,0"},
		{"1 1:5 2:6\n", "", "--first-index 0 or --first-index 1"},
	} {
		var opts Options
		opts.Match(3, c.layout)
		b, err := readStream("x.libsvm", c.content, opts)
		if show(b) != c.want && !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q after %q: got %q, %v", c.content, c.layout, show(b), err)
		}
	}
	dir := t.TempDir()
	_, err := readPaths(Options{}, writeFile(t, dir, "a.csv", "1,2,3\n"), writeFile(t, dir, "b.libsvm", "1 1:5 2:6\n"))
	wantError(t, err, "b.libsvm: ", "--first-index")
}

func TestAFolderMustHaveTheShardsOfItsList(t *testing.T) {
	dir, info := t.TempDir(), CodeInfo{Bits: 8}
	writeFile(t, dir, ShardList, `["a/0.bhc","a/1.bhc"]`)
	writeFile(t, dir, "a/0.bhc", encodeCodes("bhc", info, []byte{1}, nil, 1))
	_, err := OpenCodes([]string{dir}, CodeOptions{})
	wantError(t, err, `the shard "a/1.bhc" is missing`)
	writeFile(t, dir, "a/1.bhc", encodeCodes("bhc", info, []byte{2}, nil, 1))
	if codes, _, err := drainCodes(OpenCodes([]string{dir}, CodeOptions{})); err != nil || !slices.Equal(codes, []byte{1, 2}) {
		t.Errorf("got %v, %v", codes, err)
	}
}
