package datasets

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/advice"
	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/datasets/internal/text"
)

var (
	// headerless formats have no magic number, so only a name can announce them.
	headerless   = []string{"fvecs", "bvecs", "ivecs", "fbin", "u8bin", "i8bin", "ibin", "float32"}
	arrayFormats = append([]string{"npy", "npz", "mat", "safetensors", "idx"}, headerless...)
	tableFormats = []string{"parquet", "arrow", "json", "jsonl", "csv", "tsv", "copy", "word2vec", "word2vec-binary", "glove", "libsvm"}

	formatAliases = map[string]string{
		"txt": "csv", "dat": "csv", "tab": "tsv", "vec": "word2vec", "emb": "word2vec", "w2v": "word2vec", "ndjson": "jsonl",
		"pq": "parquet", "parq": "parquet", "svm": "libsvm", "svmlight": "libsvm", "matlab": "mat",
		"feather": "arrow", "arrows": "arrow", "ipc": "arrow", "pgcopy": "copy", "f32": "float32", "raw": "float32",
	}
)

// formatNamed returns the vector format that a name or an extension stands for.
func formatNamed(name string) (string, bool) {
	name = strings.TrimPrefix(strings.ToLower(name), ".")
	name = cmp.Or(formatAliases[name], name)
	if slices.Contains(arrayFormats, name) || slices.Contains(tableFormats, name) {
		return name, true
	}
	return "", false
}

// holdsVectors reports whether a file in a folder should be read. Formats that
// need converting count, so that their rows are not dropped in passing.
func holdsVectors(name string) bool {
	ext, _ := source.Extension(name)
	format, known := formatNamed(ext)
	known = known && format != "copy" && ext != "raw" // more often codes, and photographs
	documentation := strings.HasPrefix(strings.ToLower(name), "readme") || strings.HasPrefix(strings.ToLower(name), "license")
	listsIDs := name == "metadata.tsv" || strings.HasPrefix(name, "ids.") // TensorBoard's projector writes the first
	return known && !documentation && !listsIDs || strings.Contains(name, "idx3") || slices.Contains([]string{"h5", "hdf5", "pkl", "pt"}, ext)
}

const (
	hdf5Magic = "\x89HDF\r\n\x1a\n"
	// oldTorchMagic is the pickled number that torch.save wrote before it made zip archives.
	oldTorchMagic = "\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20"
)

// signatures are long enough to outrank any name. Those with a refusal belong to
// formats that are recognised but not read.
var signatures = []struct {
	magic, format string
	refusal       func(name string) error
}{
	{magic: array.NPYMagic, format: "npy"},
	{magic: bhcMagic, format: "bhc"},
	{magic: indexMagic, format: "bhi"},
	{magic: "PK\x03\x04", format: "npz"},
	{magic: "PK\x05\x06", format: "npz"},
	{magic: "PAR1\x15", format: "parquet"},
	{magic: columnar.ArrowMagic + "\x00", format: "arrow"},
	{magic: "MATLAB 5.0 MAT-file", format: "mat"},
	{magic: "MATLAB 7.3 MAT-file", refusal: advice.MAT73},
	{magic: hdf5Magic, refusal: advice.HDF5},
	{magic: "PGCOPY\n\xff\r\n\x00", refusal: advice.BinaryCopy},
	{magic: "\xfd7zXZ\x00", refusal: func(name string) error { return advice.Compressed("xz", name) }},
	{magic: "BAHASHMD", refusal: refuse("it is a bahash model, not vectors or codes")},
	{magic: "BAHASHCK", refusal: refuse("it is a training checkpoint, not vectors or codes")},
	{magic: "version https://git-lfs", refusal: refuse("it is a Git LFS pointer, not the data; fetch the file with: git lfs pull")},
	{magic: "\xd0\xcf\x11\xe0\xa1\xb1", refusal: refuse("it is an Excel workbook; save the sheet as CSV")},
}

func refuse(why string) func(string) error {
	return func(string) error { return errors.New(why) }
}

var (
	// Binary pickles start with their protocol, text ones with a list, a dictionary or a class.
	pickleStart = regexp.MustCompile(`^(?:\([ld]p\d+\n|c(?:numpy|copy_?reg|pandas)[\w.]*\n)`)
	// A Faiss index starts with four letters for its type, and then its width.
	faissStart = regexp.MustCompile(`(?s)^I[xwvHNR]\w\w.{1,2}\x00\x00`)
	libsvmLine = regexp.MustCompile(`(?m)^[-+\d.,eE]*(?:[ \t]+qid:\d+)?[ \t]+\d+:[-+\d.eE]+(?:[ \t]+\d+:|[ \t]*(?:#|\r?$))`)
	jsonStart  = regexp.MustCompile(`^\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|[-\d][-+\d.eE]*\s*[,\]]))`)
)

// detect names the format of an input by its first bytes and, where those do
// not tell, by its name.
func detect(in *source.Input) (string, error) {
	head, err := in.Peek(4096)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	for _, s := range signatures {
		if !bytes.HasPrefix(head, []byte(s.magic)) {
			continue
		}
		if s.refusal != nil {
			return "", s.refusal(in.Name)
		}
		return s.format, nil
	}
	named, _ := formatNamed(in.Format)
	switch {
	case slices.Contains(headerless, named):
		return named, nil
	case len(head) > 512 && bytes.HasPrefix(head[512:], []byte(hdf5Magic)):
		if named == "mat" || bytes.HasPrefix(head, []byte("MATLAB")) {
			return "", advice.MAT73(in.Name)
		}
		return "", advice.HDF5(in.Name)
	case columnar.IsArrowStream(head):
		return "arrow", nil
	case named == "word2vec-binary", table.IsBinaryWord2vec(head):
		return "word2vec-binary", nil
	case bytes.HasPrefix(head[min(len(head), 2):], []byte(oldTorchMagic)), bytes.HasPrefix(head[min(len(head), 11):], []byte(oldTorchMagic)):
		return "", advice.PyTorch(in.Name)
	case len(head) > 10 && string(head[:3]) == "BZh" && string(head[4:10]) == "1AY&SY":
		return "", advice.Compressed("bzip2", in.Name)
	case array.IsSafetensors(head):
		return "safetensors", nil
	case len(head) > 2 && head[0] == 0x80 && head[1] >= 2 && head[1] <= 5 && head[2] != 0, pickleStart.Match(head):
		return "", advice.Pickle(in.Name)
	case slices.Contains(arrayFormats, named), named == "parquet", named == "arrow":
		return named, nil
	case in.Format == "bhc":
		return "bhc", nil
	case faissStart.Match(head):
		return "", advice.Faiss(in.Name)
	case array.IsIDX(head):
		return "idx", nil
	case len(head) > 262 && string(head[257:262]) == "ustar":
		return "", errors.New("it is a tar archive; unpack it first")
	}
	return detectText(text.DecodeHead(head, in.Encoding), named)
}

func detectText(head []byte, named string) (string, error) {
	controls := 0
	for _, c := range head {
		if c < '\t' && c != 1 || c > '\r' && c < 0x1a {
			controls++
		}
	}
	switch binary := controls > len(head)/100+1; {
	case binary:
		return "", errors.New("it is binary data in no format that identifies itself; if it holds vectors, name the format with --input-format: fvecs, bvecs, fbin, ..., or float32 for raw values, with --dim where no model gives their width; if it is UTF-16 without a byte-order mark, pass --encoding utf-16le")
	case named != "" && named != "csv":
		return named, nil
	case jsonStart.Match(head):
		return "json", nil
	case libsvmLine.Match(head):
		return "libsvm", nil
	}
	return "csv", nil
}
