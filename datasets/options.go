package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/datasets/internal/text"
)

// Options settles what a file leaves open. The zero value detects everything.
// Each comment ends with the flag by which error messages know the field.
type Options struct {
	// Format overrides the extension: npy, npz, mat, safetensors, idx, fvecs,
	// bvecs, ivecs, fbin, u8bin, i8bin, ibin, float32 (raw values, with Dim),
	// parquet, arrow, json, jsonl, csv, tsv, copy, word2vec, word2vec-binary,
	// glove or libsvm (--input-format).
	Format string
	// Array picks an array of a .npz, .mat or .safetensors file, or a field of
	// a JSON document (--array).
	Array string
	// Transpose says that the vectors are an array's columns (--transpose).
	Transpose bool

	// IDColumn is the name or number of the column with the ids, or "none". In
	// a file of named arrays it names an array (--id-column).
	IDColumn string
	// IDFile names a list of ids, as [LoadIDs] reads it, with one for each row of
	// all the inputs. IDColumn then applies to that file (--ids).
	IDFile string
	// IDsFromNames says that each file is one vector, whose id is the file's name
	// without its extension, or its path within a folder that was named. That
	// goes without saying for a folder of arrays with one axis (--ids-from-names).
	IDsFromNames bool
	// VectorColumns lists the columns that form the vector: names, numbers
	// from 1, ranges such as "f0:f63" or "3:", or "all" (--vector-columns).
	VectorColumns []string
	// IgnoreColumns lists, in the same way, columns to leave out (--ignore-columns).
	IgnoreColumns []string
	// Attributes lists, in the same way, columns whose values come with each row, or is
	// "all" for those that give neither the vector nor the id (--attributes, --label-column).
	Attributes []string

	// Header is "yes" if the first line of a text table names its columns, and
	// "no" if it is data (--header).
	Header string
	// SkipLines is the number of lines to skip above a text table (--skip-lines).
	SkipLines int
	// Delimiter is "comma", "semicolon", "tab", "space" or one character (--delimiter).
	Delimiter string
	// Decimal is the decimal mark, "point" or "comma" (--decimal).
	Decimal string
	// Encoding names that of text which is not UTF-8 and has no byte-order mark (--encoding).
	Encoding string
	// FirstIndex is "0" or "1", the number of LIBSVM's first feature (--first-index).
	FirstIndex string
	// VectorType is that of a table's bytes or base64, where it is not float32: float16, bfloat16, float64, int8
	// or uint8. With binary and ubinary, each of those bytes or of a list's integers is 8 dimensions (--vector-type).
	VectorType string

	// SkipBadRows leaves out rows that are null, hold NaN or an infinity, or
	// record a failed request, and reports them through Note. The others keep
	// their ids and numbers; see [IDs]. A batch may then have no rows, and only
	// tell of skipped ones (--skip-bad-rows).
	SkipBadRows bool
	// ZeroIsBad counts a vector of zeros among those rows, as what a failed embedding leaves.
	ZeroIsBad bool

	// Dim, unless 0, is the width that the vectors must have. It also gives
	// sparse rows, raw values and stacked batches their width (--dim).
	Dim int
	// Replacing says that the rows will replace stored ones of the same ids. A
	// column that may hold positions as well as ids must then be named by IDColumn.
	Replacing bool
	// Layout, unless empty, is what [Reader.Layout] gave for other files.
	Layout string
	// Matching says that the vectors must fit others, such as a model's. What neither they nor Layout show is then not assumed.
	Matching bool

	// OpenIndex, unless nil, opens an input that is a saved index. All its attributes come along, unless some are named.
	OpenIndex func(path string) (Index, error)
	// Stdin is what the path "-" reads. The default is os.Stdin.
	Stdin io.Reader
	// Note, unless nil, receives one-line remarks, such as which columns were used.
	Note func(string)
	// Progress, unless nil, is called after each batch with the rows so far and
	// the fraction of the input read, or -1 if its size is unknown.
	Progress func(rows int64, fraction float64)
}

// Match makes o read vectors that must fit others of that width and layout, such as a model's.
func (o *Options) Match(dim int, layout string) { o.Dim, o.Layout, o.Matching = dim, layout, dim > 0 }

// Validate reports a field whose value no file could satisfy.
func (o Options) Validate() error {
	_, known := formatNamed(o.Format)
	_, knownType := table.VectorTypes[o.VectorType]
	l, err := parseLayout(o.Layout)
	o.FirstIndex = cmp.Or(o.FirstIndex, l.FirstIndex)
	switch {
	case err != nil:
		return err
	case o.Format != "" && !known:
		return fmt.Errorf("--input-format %q is unknown; use one of %s", o.Format, strings.Join(slices.Concat(arrayFormats, tableFormats), ", "))
	case !slices.Contains([]string{"", "yes", "no"}, o.Header):
		return fmt.Errorf("--header must be yes or no, not %q", o.Header)
	case !slices.Contains([]string{"", "0", "1"}, o.FirstIndex):
		return fmt.Errorf("--first-index must be 0 or 1, not %q", o.FirstIndex)
	case !knownType:
		return fmt.Errorf("--vector-type must be float32, float16, bfloat16, float64, int8, uint8, binary or ubinary, not %q", o.VectorType)
	case o.Decimal != "" && o.decimal() == 0:
		return fmt.Errorf("--decimal must be point or comma, not %q", o.Decimal)
	case o.Delimiter != "" && o.delimiter() == 0:
		return fmt.Errorf("--delimiter must be comma, semicolon, tab, space or one punctuation mark, not %q", o.Delimiter)
	case o.IDFile != "" && o.IDsFromNames:
		return errors.New("--ids and --ids-from-names exclude each other")
	case o.SkipLines < 0:
		return fmt.Errorf("--skip-lines must not be negative, but is %d", o.SkipLines)
	case o.Dim < 0 || o.Dim > array.MaxDim:
		return fmt.Errorf("--dim must be from 1 to %d, not %d", array.MaxDim, o.Dim)
	case o.Encoding != "":
		_, err := text.Encoding(o.Encoding)
		return err
	}
	return nil
}

func (o Options) decimal() byte {
	return map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[o.Decimal]
}

func (o Options) delimiter() byte {
	if len(o.Delimiter) == 1 && strings.Contains(",;\t |:^~/#@!&*=\x01\x1f", o.Delimiter) {
		return o.Delimiter[0]
	}
	return map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "space": text.Spaces}[o.Delimiter]
}

func (o Options) format() string {
	format, _ := formatNamed(o.Format)
	return cmp.Or(format, o.Format)
}

func (o Options) table() *table.Options {
	l, _ := parseLayout(o.Layout) // Validate has seen it
	if o.IDFile != "" {
		o.IDColumn = ""
	}
	return l.apply(&table.Options{
		Array: o.Array, IDColumn: o.IDColumn, VectorColumns: o.VectorColumns, IgnoreColumns: o.IgnoreColumns, Attributes: o.Attributes,
		Header: o.Header, SkipLines: o.SkipLines, Delimiter: o.delimiter(), Decimal: o.decimal(),
		FirstIndex: o.FirstIndex, VectorType: o.VectorType, Matching: o.Matching, Dim: o.Dim, SkipBadRows: o.SkipBadRows, Note: func(string) {},
	})
}
