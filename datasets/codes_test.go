package datasets

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	someModel  = [32]byte{1, 2, 3, 31: 9}
	otherModel = [32]byte{7}

	awkwardIDs = []string{
		"plain", "007", "-5", "", " padded ", "a,b", `say "hi"`, "tab\there", "two\nlines", `back\slash`, `\N`, `\.`,
		"=1+1", "+SUM(A1)", "-x", "@me", "'=quoted", "'tis", "<b>&</b>", "naïve 日本", "[1, 2]", "#tag",
	}
)

func randomCodes(seed uint64, n, bits int) []byte {
	size := (bits + 7) / 8
	codes := make([]byte, n*size)
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range codes {
		if codes[i] = byte(random.Uint32()); i%size == size-1 {
			codes[i] &^= 1<<(8*size-bits) - 1
		}
	}
	return codes
}

// encodeCodes writes codes in calls of step rows.
func encodeCodes(format string, info CodeInfo, codes []byte, ids []string, step int) []byte {
	var out bytes.Buffer
	w := must(NewCodeWriter(&out, format, info))
	for i, n := 0, len(codes)/info.size(); i < n; i += step {
		end := min(i+step, n)
		must(0, w.Write(codes[i*info.size():end*info.size()], idList(ids[min(i, len(ids)):min(end, len(ids))]...)))
	}
	must(0, w.Close())
	return out.Bytes()
}

func drainCodes(r *CodeReader, err error) (codes []byte, ids *IDs, _ error) {
	if err != nil {
		return nil, nil, err
	}
	defer r.closeFile()
	for ids = new(IDs); ; {
		b, err := r.Next()
		if errors.Is(err, io.EOF) {
			return codes, ids, nil
		} else if err != nil {
			return nil, nil, err
		}
		codes = append(codes, b.Codes...)
		ids.Append(b.IDs)
	}
}

func TestCodesRoundTrip(t *testing.T) {
	var numbers, mixed []string
	for i := range 2*bhcBlockRows + 5 {
		numbers = append(numbers, strconv.Itoa(i*i*7919%100003-50000))
	}
	numbers[1], numbers[2] = strconv.Itoa(math.MaxInt64), strconv.Itoa(math.MinInt64)
	mixed = slices.Concat(numbers[:bhcBlockRows+3], awkwardIDs)
	for _, format := range codeOutput.formats {
		for name, ids := range map[string][]string{"no ids": nil, "numbers": numbers, "text": awkwardIDs, "mixed": mixed} {
			t.Run(format+"/"+name, func(t *testing.T) {
				info := CodeInfo{Bits: 13, Model: someModel}
				n := len(ids)
				if n == 0 {
					n = bhcBlockRows
				}
				codes := randomCodes(1, n, info.Bits)
				data := encodeCodes(format, info, codes, ids, n)
				if !bytes.Equal(data, encodeCodes(format, info, codes, ids, 7)) {
					t.Error("the bytes depend on the size of the batches")
				}
				path := filepath.Join(t.TempDir(), "codes."+format)
				w := must(CreateCodes(path, info))
				check(t, w.Write(codes, idList(ids...)))
				check(t, w.Close())
				if !bytes.Equal(data, must(os.ReadFile(path))) {
					t.Error("a file and a stream get different bytes")
				}
				got, gotIDs, err := drainCodes(streamCodes("standard input", stream(data), info))
				check(t, err)
				if format == "npy" {
					ids = nil
				}
				if !bytes.Equal(got, codes) || gotIDs.Len() != n || !slices.Equal(given(gotIDs), ids) {
					t.Errorf("got %d bytes and the ids %.20q", len(got), given(gotIDs))
				}
			})
		}
	}
}

func TestTextCodesAsDocumented(t *testing.T) {
	codes, ids := []byte{0xa5, 0x80, 0x01, 0x00, 0xff, 0xc0}, []string{"12", "=A1", "a\t\"b\\"}
	for format, want := range map[string]string{
		"csv":   "id,code\n12,a580\n\"'=A1\",0100\n\"a\t\"\"b\\\",ffc0\n",
		"jsonl": `{"id":"12","code":"a580"}` + "\n" + `{"id":"=A1","code":"0100"}` + "\n" + `{"id":"a\t\"b\\","code":"ffc0"}` + "\n",
		"copy":  "12\t1010010110\n=A1\t0000000100\na\\t\"b\\\\\t1111111111\n",
	} {
		if got := string(encodeCodes(format, CodeInfo{Bits: 10}, codes, ids, 3)); got != want {
			t.Errorf("%s: got %q, want %q", format, got, want)
		}
	}
}

func TestCodesSavedAgainByASpreadsheet(t *testing.T) {
	codes, ids, err := drainCodes(streamCodes("x.csv", stream("\ufeffCode;note;ID;\r\na580;x;'=a;\r\n;;;\r\nFF00;;b;\r\n"), CodeInfo{}))
	if got := fmt.Sprintf("%x %v", codes, given(ids)); err != nil || got != "a580ff00 [=a b]" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestShardsFormOneCollection(t *testing.T) {
	for _, format := range codeOutput.formats {
		dir, info := t.TempDir(), CodeInfo{Bits: 16, Model: someModel}
		codes := randomCodes(2, 9, 16)
		writeFile(t, dir, "a/part-2."+format, encodeCodes(format, info, codes[:6], nil, 9))
		writeFile(t, dir, "a/part-10."+format, encodeCodes(format, info, codes[6:10], nil, 9))
		writeFile(t, dir, "b/part-2."+format, encodeCodes(format, info, codes[10:], nil, 9))
		writeFile(t, dir, "_SUCCESS", "")
		writeFile(t, dir, ".half-written."+format, "junk")
		r := must(OpenCodes([]string{dir}, CodeOptions{}))
		if (format == "bhc" || format == "npy") && r.Len() != 9 {
			t.Errorf("%s: Len is %d", format, r.Len())
		}
		got, ids, err := drainCodes(r, nil)
		if err != nil || !bytes.Equal(got, codes) || ids.At(8) != (ID{Row: 8}) {
			t.Errorf("%s: got %x, last id %v, %v", format, got, ids.At(8), err)
		}
	}
}

func TestForeignCodesAreRefused(t *testing.T) {
	dir := t.TempDir()
	file := func(name string, info CodeInfo) string {
		return writeFile(t, dir, name, encodeCodes(filepath.Ext(name)[1:], info, []byte{0xff, 0xf0}, nil, 1))
	}
	ours := CodeInfo{Bits: 12, Model: someModel}
	for _, c := range []struct {
		paths []string
		want  CodeInfo
		cause string
	}{
		{[]string{file("a.bhc", CodeInfo{Bits: 12, Model: otherModel})}, ours, "a.bhc: its codes come from another model"},
		{[]string{file("a.parquet", CodeInfo{Bits: 12, Model: otherModel})}, ours, "another model"},
		{[]string{file("b.bhc", ours), file("c.bhc", CodeInfo{Bits: 12, Model: otherModel})}, CodeInfo{}, "c.bhc: its codes come from another model"},
		{[]string{file("a.copy", CodeInfo{Bits: 13})}, ours, "13 bits, but the model has 12"},
		{[]string{file("a.csv", CodeInfo{Bits: 8})}, ours, "8 bits, but the model has 12"},
		{[]string{file("a.npy", CodeInfo{Bits: 12})}, CodeInfo{Bits: 11}, "row 0: the code has more than the 11 bits"},
		{[]string{"testdata/same/float32.npy"}, ours, "no codes; bahash encode"},
		{[]string{"testdata/same/pandas.csv"}, ours, "no codes; bahash encode"},
		{[]string{writeFile(t, dir, "hex.csv", "id,code\n1,ff00\n2,1E+10\n")}, ours, "row 1 (line 3): the code \"1E+10\""},
		{[]string{writeFile(t, dir, "cut.copy", "1\t0101\n2\t01")}, CodeInfo{}, "row 1 (line 2): the code has 2 bits"},
	} {
		_, _, err := drainCodes(OpenCodes(c.paths, CodeOptions{Want: c.want}))
		wantError(t, err, c.cause)
	}
	_, err := Load(file("d.bhc", ours), Options{})
	wantError(t, err, "d.bhc: it holds codes")
}

// version1 builds testdata/version1.bhc from the layout in docs/internals/code-format.md.
func version1() []byte {
	var file, summed []byte
	for _, part := range []string{
		"\x89BHC\r\n\x1a\n" + "\x01\x00\x00\x00" + "\x0c\x00\x00\x00" + string(someModel[:]),
		"\x02\x00\x00\x00" + "\x03\x00\x00\x00" + "\x01" + "\xab\xc0\x12\x30" + "\xc8\x01\x05",
		"\x01\x00\x00\x00" + "\x00\x00\x00\x00" + "\x00" + "\xff\xf0",
		"\x02\x00\x00\x00" + "\x0a\x00\x00\x00" + "\x02" + "\x00\x10\x80\x00" + "\x05café\x03007",
		"\x00\x00\x00\x00" + "\x00\x00\x00\x00" + "\x00" + "\x05\x00\x00\x00\x00\x00\x00\x00",
	} {
		summed = append(summed, part...)
		file = binary.LittleEndian.AppendUint32(append(file, part...), crc32.Checksum(summed, crc32.MakeTable(crc32.Castagnoli)))
	}
	return file
}

func TestVersion1StillOpens(t *testing.T) {
	stored := must(os.ReadFile("testdata/version1.bhc"))
	if !bytes.Equal(stored, version1()) {
		t.Error("the stored file does not follow the documented layout")
	}
	r := must(OpenCodes([]string{"testdata/version1.bhc"}, CodeOptions{}))
	if r.Info() != (CodeInfo{Bits: 12, Model: someModel}) || r.Len() != 5 {
		t.Errorf("got %v, %d rows", r.Info(), r.Len())
	}
	codes, ids, err := drainCodes(r, nil)
	check(t, err)
	got := fmt.Sprintf("%x %v %v %v %v %v", codes, ids.At(0), ids.At(1), ids.At(2), ids.At(3), ids.At(4))
	if want := "abc01230fff000108000 100 97 2 café 007"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	var out bytes.Buffer
	w := must(NewCodeWriter(&out, "bhc", r.Info()))
	check(t, errors.Join(w.Write(codes, ids), w.Close()))
	if !bytes.Equal(out.Bytes(), asVersion3(stored, 0)) {
		t.Error("the writer does not reproduce the stored blocks in the newest version")
	}
}

// asVersion3 gives a file of an earlier version the header of version 3.
func asVersion3(file []byte, flags byte) []byte {
	file = slices.Clone(file)
	file[8], file[15] = 3, flags
	binary.LittleEndian.PutUint32(file[48:], crc32.Checksum(file[:48], castagnoli))
	return file
}

func TestAnyDamageToBHCIsDetected(t *testing.T) {
	detectsDamage(t, version1())
	detectsDamage(t, asVersion3(version1(), 1))
}

func detectsDamage(t *testing.T, good []byte) {
	damaged := [][]byte{append(slices.Clone(good), 0), bytes.Repeat(good, 2)}
	for i := range good {
		for bit := range 8 {
			flipped := slices.Clone(good)
			flipped[i] ^= 1 << bit
			damaged = append(damaged, flipped)
		}
		damaged = append(damaged, good[:i], slices.Delete(slices.Clone(good), i, i+1))
	}
	header, first, second := good[:52], good[52:72], good[72:87]
	damaged = append(damaged, slices.Concat(header, second, first, good[87:]), slices.Concat(header, first, good[87:]))
	dir := t.TempDir()
	for i, data := range damaged {
		_, _, err := drainCodes(streamCodes("x.bhc", stream(data), CodeInfo{}))
		wantError(t, err, "x.bhc: ")
		if i%5 == 0 {
			_, _, err = drainCodes(OpenCodes([]string{writeFile(t, dir, "x.bhc", data)}, CodeOptions{}))
			wantError(t, err, "x.bhc: ")
		}
	}
}

func TestNewerBHCSaysSo(t *testing.T) {
	data := version1()
	data[8] = 4
	binary.LittleEndian.PutUint32(data[48:], crc32.Checksum(data[:48], castagnoli))
	_, err := streamCodes("x.bhc", stream(data), CodeInfo{})
	wantError(t, err, "version 4, newer", "upgrade")
}

func TestCodeWriterRefusesMisuse(t *testing.T) {
	writer := func(format string) *CodeWriter { return must(NewCodeWriter(io.Discard, format, CodeInfo{Bits: 16})) }
	wantError(t, writer("bhc").Write(make([]byte, 3), nil), "whole number")
	wantError(t, writer("bhc").Write(make([]byte, 4), idList("a")), "1 ids for 2 rows")
	wantError(t, writer("bhc").Write(make([]byte, 2), idList(strings.Repeat("x", maxID+1))), "limit")
	wantError(t, writer("copy").Write(make([]byte, 2), idList("a\x00")), "zero byte")
	_, err := CreateCodes(filepath.Join(t.TempDir(), "codes.xls"), CodeInfo{Bits: 8})
	wantError(t, err, "codes.xls: ", ".bhc, .npy")
}

func TestEveryFormatRecordsQuantizeMode(t *testing.T) {
	codes := randomCodes(1, len(awkwardIDs), 20)
	for _, format := range codeOutput.formats {
		for _, quantize := range []bool{false, true} {
			file := encodeCodes(format, CodeInfo{Bits: 20, Quantize: quantize}, codes, awkwardIDs, 5)
			r := must(streamCodes("x."+format, bytes.NewReader(file), CodeInfo{}))
			got, ids, err := drainCodes(r, nil)
			if err != nil || !bytes.Equal(got, codes) || r.Info().Quantize != quantize || format != "npy" && !slices.Equal(given(ids), awkwardIDs) {
				t.Errorf("%s, quantize %v: got %+v, %q and %v", format, quantize, r.Info(), given(ids), err)
			}
		}
	}
}
