package datasets

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

var (
	// headerless formats have no magic number, so only a name can announce them.
	headerless   = []string{"fvecs", "bvecs", "ivecs", "fbin", "u8bin", "i8bin", "ibin"}
	arrayFormats = append([]string{"npy", "npz", "mat", "safetensors", "idx"}, headerless...)
	tableFormats = []string{"parquet", "json", "jsonl", "csv", "tsv", "word2vec", "glove", "libsvm"}

	formatAliases = map[string]string{
		"txt": "csv", "dat": "csv", "tab": "tsv", "vec": "word2vec", "emb": "word2vec", "w2v": "word2vec", "ndjson": "jsonl",
		"pq": "parquet", "parq": "parquet", "svm": "libsvm", "svmlight": "libsvm", "matlab": "mat",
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
	_, known := formatNamed(ext)
	documentation := strings.HasPrefix(strings.ToLower(name), "readme") || strings.HasPrefix(strings.ToLower(name), "license")
	return known && !documentation || strings.Contains(name, "idx3") || slices.Contains([]string{"h5", "hdf5", "pkl", "pt", "arrow"}, ext)
}

const hdf5Magic = "\x89HDF\r\n\x1a\n"

// signatures are long enough to outrank any name. Those with advice belong to
// formats that are recognised but not read.
var signatures = []struct{ magic, format, advice string }{
	{magic: array.NPYMagic, format: "npy"},
	{magic: bhcMagic, format: "bhc"},
	{magic: "PK\x03\x04", format: "npz"},
	{magic: "PK\x05\x06", format: "npz"},
	{magic: "PAR1\x15", format: "parquet"},
	{magic: "MATLAB 5.0 MAT-file", format: "mat"},
	{magic: "MATLAB 7.3 MAT-file", advice: adviceMAT73},
	{magic: hdf5Magic, advice: adviceHDF5},
	{magic: "BAHASHMD", advice: "it is a bahash model, not vectors or codes"},
	{magic: "BAHASHCK", advice: "it is a training checkpoint, not vectors or codes"},
	{magic: "version https://git-lfs", advice: "it is a Git LFS pointer, not the data; fetch the file with: git lfs pull"},
	{magic: "ARROW1\x00", advice: "it is an Arrow (Feather) file; convert it: pandas.read_feather(path).to_parquet(out)"},
	{magic: "\xd0\xcf\x11\xe0\xa1\xb1", advice: "it is an Excel workbook; save the sheet as CSV"},
	{magic: "\xfd7zXZ\x00", advice: "it is compressed with xz; pipe it through xz -dc and name - as the input"},
	{magic: "BZh91AY&SY", advice: "it is compressed with bzip2; pipe it through bzip2 -dc and name - as the input"},
}

const (
	adviceMAT73  = "it is a MATLAB 7.3 file, which is HDF5; in MATLAB, save it again: save(out, 'X', '-v7')"
	adviceHDF5   = "it is an HDF5 file; convert it in Python: np.save(out, h5py.File(path)['DATASET'][:])"
	advicePickle = "it is a Python pickle, which can run code when loaded; if you trust it, convert it: np.save(out, np.asarray(pickle.load(open(path, 'rb'))))"
)

var (
	// Binary pickles start with their protocol, text ones with a list, a dictionary or a class.
	pickleStart  = regexp.MustCompile(`^(?:\([ld]p\d+\n|c(?:numpy|copy_?reg|pandas)[\w.]*\n)`)
	libsvmLine   = regexp.MustCompile(`(?m)^[-+\d.,eE]*(?:[ \t]+qid:\d+)?[ \t]+\d+:[-+\d.eE]+(?:[ \t]+\d+:|[ \t]*(?:#|\r?$))`)
	jsonStart    = regexp.MustCompile(`^\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|[-\d][-+\d.eE]*\s*[,\]]))`)
	word2vecHead = regexp.MustCompile(`^\d+ \d+ ?\n\S+ `)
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
		if s.advice != "" {
			return "", errors.New(s.advice)
		}
		return s.format, nil
	}
	named, _ := formatNamed(in.Format)
	switch {
	case slices.Contains(headerless, named):
		return named, nil
	case len(head) > 512 && bytes.HasPrefix(head[512:], []byte(hdf5Magic)):
		if named == "mat" || bytes.HasPrefix(head, []byte("MATLAB")) {
			return "", errors.New(adviceMAT73)
		}
		return "", errors.New(adviceHDF5)
	case array.IsSafetensors(head):
		return "safetensors", nil
	case len(head) > 2 && head[0] == 0x80 && head[1] >= 2 && head[1] <= 5 && head[2] != 0, pickleStart.Match(head):
		return "", errors.New(advicePickle)
	case slices.Contains(arrayFormats, named), named == "parquet":
		return named, nil
	case in.Format == "bhc":
		return "bhc", nil
	case array.IsIDX(head):
		return "idx", nil
	case len(head) > 262 && string(head[257:262]) == "ustar":
		return "", errors.New("it is a tar archive; unpack it first")
	}
	return detectText(head, named)
}

func detectText(head []byte, named string) (string, error) {
	if wide := text.Wide(head); wide != nil {
		head, _ = wide.NewDecoder().Bytes(head)
	}
	head = bytes.TrimPrefix(head, []byte("\ufeff"))
	controls := 0
	for _, c := range head {
		if c < '\t' && c != 1 || c > '\r' && c < 0x1a {
			controls++
		}
	}
	switch binary := controls > len(head)/100+1; {
	case binary && word2vecHead.Match(head):
		return "", errors.New("it is a binary word2vec file; convert it with gensim: KeyedVectors.load_word2vec_format(path, binary=True).save_word2vec_format(out)")
	case binary:
		return "", errors.New("it is binary data in no format that identifies itself; if it holds vectors, name the format with --input-format (fvecs, bvecs, fbin, ...)")
	case named != "" && named != "csv":
		return named, nil
	case jsonStart.Match(head):
		return "json", nil
	case libsvmLine.Match(head):
		return "libsvm", nil
	}
	return "csv", nil
}
