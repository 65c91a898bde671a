package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// delimited reads CSV, TSV, columns aligned by spaces, and the word lists of
// word2vec and GloVe.
type delimited struct {
	opts  *Options
	lines *text.Lines
	ahead []string // lines that were read to judge the layout
	err   error    // what ended them

	delimiter byte
	numbers   *text.Numbers
	header    []string
	columns   columns
	layout    layout
	wordList  bool // a word, then numbers, and no quoting
	copyText  bool // as PostgreSQL writes it
	quoting   quoting
	promised  int64 // rows that a word2vec header announces, or -1
	read      int64
	sum       float64 // of the first value of every row
	row       text.Row
	raw       string // the line of those cells
	decimals  int    // the fewest that a whole last number is taken to have
	floatIDs  bool   // the ids are integers, but some are written as floats
}

func newDelimited(in *source.Input, opts *Options, copyText bool) *delimited {
	d := &delimited{opts: opts, lines: openLines(in, opts), delimiter: opts.Delimiter, numbers: opts.numbers(), promised: -1, copyText: copyText}
	d.quoting.never = copyText
	first, _ := d.peekLine(0)
	if len(first) == 5 && strings.EqualFold(first[:4], "sep=") { // Excel's hint
		d.ahead, d.delimiter = d.ahead[1:], cmp.Or(d.delimiter, first[4])
	}
	return d
}

func openDelimited(in *source.Input, format string, opts *Options) (_ Reader, err error) {
	d := newDelimited(in, opts, format == "copy")
	d.wordList = format == "glove"
	if d.delimiter == 0 {
		d.delimiter = d.findDelimiter()
	}
	records, _ := d.sample(d.delimiter, layoutRecords)
	if errors.Is(d.err, text.ErrEncoding) { // too few lines may be left to judge the layout by
		return nil, fmt.Errorf("line %d: %w", d.lines.Number, d.err)
	}
	typical, ok := typicalRow(records)
	if !ok {
		return noRecords{}, d.unreadable(records)
	}
	body := records
	if d.isWord2vec(records) {
		body = records[1:]
		typical, _ = typicalRow(body)
	} else if !d.wordList {
		if d.header, body, err = d.findStart(records, typical); err != nil {
			return nil, err
		}
	}
	if len(body) == 0 {
		return noRecords{}, nil
	}
	// Rows of empty cells right above the first full one are not in the sample.
	first, all := body[0].index, d.ahead
	d.ahead = all[first:]
	err = d.chooseColumns(body, len(typical.cells))
	for first > 0 && all[first-1] != "" && strings.Trim(all[first-1], string(d.delimiter)) == "" {
		first--
	}
	d.ahead = all[first:]
	return d, err
}

// isWord2vec recognises a first line that gives the number of words and their width.
func (d *delimited) isWord2vec(records []sampled) bool {
	head := records[0].cells
	if len(records) < 2 || len(head) != 2 || !isDigits(head[0]) || d.delimiter != text.Spaces {
		return false
	}
	typical, ok := typicalRow(records[1:])
	if !ok || head[1] != strconv.Itoa(len(typical.cells)-1) || head[1] == "1" && typical.tally[classWord] == 0 {
		return false
	}
	d.promised, _ = strconv.ParseInt(head[0], 10, 64)
	d.wordList = true
	return true
}

func (d *delimited) chooseColumns(body []sampled, width int) (err error) {
	d.columns = summarise(body, width)
	if d.wordList {
		for j := range d.columns {
			d.columns[j] = column{kind: kindNumber}
		}
		d.columns[0] = column{kind: kindText, idLike: true}
	}
	d.columns.name(d.header)
	if d.layout, err = d.columns.choose(d.opts); err != nil {
		return err
	}
	for _, j := range d.layout.values {
		if indices, _ := d.columns.sparseParts(j); indices >= 0 {
			return fmt.Errorf("%s are a sparse vector, which is read from JSON, Parquet and Arrow but not from text", d.columns.list([]int{indices, j}))
		}
	}
	d.findDecimalMark(body)
	d.countDecimals(body[:len(body)-1])
	if d.layout.id >= 0 && (!d.wordList || d.columns[0].kind != kindText) {
		d.surveyIDs(d.layout.id, width)
	}
	// GloVe has no header. Programs that quote words quote them all, or those with spaces.
	bare := func(r sampled) bool {
		return !r.comment && (r.cells[0] == `"` || !strings.HasPrefix(d.ahead[r.index-body[0].index], `"`))
	}
	quoted := !slices.ContainsFunc(body, bare) || !bare(body[0]) && strings.Contains(body[0].cells[0], " ")
	d.wordList = d.wordList || d.delimiter == text.Spaces && d.header == nil && !quoted && d.columns[0].kind == kindText &&
		!slices.ContainsFunc(d.columns[1:], func(c column) bool { return c.kind != kindNumber })
	return nil
}

// peekLine returns the i-th line from here without consuming it.
func (d *delimited) peekLine(i int) (string, error) {
	for len(d.ahead) <= i {
		if d.err != nil {
			return "", d.err
		}
		var line string
		if line, d.err = d.lines.Next(); d.err == nil {
			d.ahead = append(d.ahead, line)
		}
	}
	return d.ahead[i], nil
}

// lineNumber returns the number of the i-th line from here.
func (d *delimited) lineNumber(i int) int64 {
	n := d.lines.Number - int64(len(d.ahead)-i) + 1
	if errors.Is(d.err, text.ErrLongLine) || errors.Is(d.err, text.ErrEncoding) { // that line is counted, but not ahead
		n--
	}
	return n
}

func (d *delimited) nextLine() (string, error) {
	line, err := d.peekLine(0)
	if len(d.ahead) == 1 {
		d.ahead = d.ahead[:0] // which keeps the room for the next line
	} else if err == nil {
		d.ahead[0], d.ahead = "", d.ahead[1:]
	}
	return line, err
}

// nextCells splits the next record that is not blank.
func (d *delimited) nextCells(r *Record) (err error) {
	for {
		r.Line = d.lineNumber(0)
		if d.raw, err = d.nextLine(); err != nil {
			return err
		}
		if d.wordList && d.delimiter == text.Spaces && d.columns != nil {
			d.splitWord()
		} else if err = d.split(&d.row, d.raw, d.delimiter, 0, d.quotedLine); err != nil {
			return err
		}
		if d.raw == copyEnd {
			continue
		}
		if slices.ContainsFunc(d.row.Cells, func(cell string) bool { return cell != "" }) {
			return nil
		}
		// pandas writes a row of NaN so.
		if d.opts.SkipBadRows && len(d.row.Cells) == len(d.columns) && d.raw != "" && d.delimiter != text.Spaces {
			return nil
		}
		if strings.TrimSpace(d.raw) != "" || len(d.row.Cells) > 1 {
			d.opts.Note("skipped lines that hold only delimiters; they do not count as rows")
		}
	}
}

// splitWord splits a line of a word list. A few of GloVe's words contain spaces.
func (d *delimited) splitWord() {
	d.row.Cells = d.row.Cells[:0]
	for cell := range strings.FieldsFuncSeq(d.raw, func(r rune) bool { return r == ' ' || r == '\t' }) {
		if d.row.Cells = append(d.row.Cells, cell); len(d.row.Cells) > 2*len(d.columns)+64 {
			return
		}
	}
	if extra := len(d.row.Cells) - len(d.columns); extra > 0 && classify(d.row.Cells[extra], d.opts) != classNumber {
		d.row.Cells = slices.Replace(d.row.Cells, 0, extra+1, strings.Join(d.row.Cells[:extra+1], " "))
	}
}

// Read implements Reader.
func (d *delimited) Read(r *Record) error {
	for {
		err := d.nextCells(r)
		if errors.Is(err, io.EOF) && d.promised >= 0 && d.read != d.promised {
			return fmt.Errorf("the first line promises %d words, but %d follow; if the file was shortened on purpose, pass --skip-lines 1", d.promised, d.read)
		}
		if err != nil {
			return err
		}
		// Joining files repeats their header. One of bare numbers could be a vector.
		if slices.Equal(d.row.Cells, d.header) && slices.ContainsFunc(d.header, func(name string) bool { return !isDigits(name) }) {
			continue
		}
		if err = d.parse(r); err != nil && d.isComment() {
			continue
		}
		if err == nil && d.isTotal(r) {
			d.opts.Note(fmt.Sprintf("skipped line %d, which holds the totals of the rows above it", r.Line))
			continue
		}
		if err == nil && d.lines.Unended && len(d.ahead) == 0 && decimalsOf(d.row.Cells[len(d.row.Cells)-1]) < d.decimals {
			return fmt.Errorf("the file seems truncated: it ends without a line end in %s, which is shorter than its other numbers; if it is whole, add a line end", text.Quote(d.row.Cells[len(d.row.Cells)-1]))
		}
		if err == nil {
			d.opts.census.add(r.Values)
		}
		d.read++
		return err
	}
}

// isTotal recognises the row of sums that ends many a spreadsheet.
func (d *delimited) isTotal(r *Record) bool {
	v, sum := r.Values[0], d.sum
	d.sum += v
	return !d.wordList && d.read > 1 && math.Abs(v-sum) <= 1e-3*math.Abs(sum) && len(d.row.Cells[0]) <= len("grand total:") && totalName.MatchString(d.row.Cells[0])
}

var totalName = regexp.MustCompile(`(?i)^(?:(?:grand )?totals?|sum):?$`)

// isComment tells a remark from a faulty row whose id starts with #.
func (d *delimited) isComment() bool {
	return isRemark(d.raw) && (d.columns[0].kind != kindText ||
		!slices.ContainsFunc(d.row.Cells, func(cell string) bool { return classify(cell, d.opts).numeric() }))
}

var errBlank = Bad(errors.New("the cell is empty"))

func (d *delimited) parse(r *Record) error {
	if err := d.checkWidth(); err != nil {
		return err
	}
	r.HasID, r.Origin = d.layout.id >= 0, d.layout.origin
	if r.HasID {
		if r.ID = d.idCell(d.layout.id); d.copyText && d.row.Cells[d.layout.id] == `\N` {
			return Bad(errors.New("its id is null"))
		}
	}
	r.Values, r.Attributes = r.Values[:0], nil
	for _, j := range d.layout.attributes {
		r.addAttribute(d.columns.attributeName(j), d.cellValue(j))
	}
	for _, j := range d.layout.values {
		var v float64
		var err error
		switch cell := d.row.Cells[j]; {
		case cell == "":
			err = errBlank
		case d.columns[j].kind == kindVector:
			r.Values, err = d.opts.appendVector(r.Values, cell, d.numbers)
			if first, rest, _ := strings.Cut(cell, "]"); err == nil && len(d.layout.values) == 1 && strings.Contains(rest, "[") {
				inner, _ := d.numbers.AppendList(nil, first[strings.LastIndexByte(first, '[')+1:])
				r.stack(len(inner))
			}
		default:
			v, err = d.numbers.Parse(cell)
			r.Values = append(r.Values, v)
		}
		if err != nil {
			return d.columns.inColumn(j, badIfMissing(err), d.hint(j, err))
		}
	}
	return nil
}

// checkWidth lets a line differ from the others only by a delimiter at its end.
func (d *delimited) checkWidth() error {
	n, want := len(d.row.Cells), len(d.columns)
	for n > 0 && d.row.Cells[n-1] == "" && (n > want || d.columns[n-1].kind == kindBlank) {
		n--
	}
	for want > n && d.columns[want-1].kind == kindBlank {
		want--
	}
	if n != want {
		return fmt.Errorf("it has %d cells, but the other rows have %d", n, want)
	}
	for len(d.row.Cells) < len(d.columns) {
		d.row.Cells = append(d.row.Cells, "")
	}
	for _, j := range []int{0, n - 1} {
		if c := d.columns[j]; c.kind == kindBlank && c.name == "" && d.row.Cells[j] != "" {
			return fmt.Errorf("column %d holds %s, but is empty in the first rows", j+1, text.Quote(d.row.Cells[j]))
		}
	}
	return nil
}

func (d *delimited) hint(j int, err error) string {
	switch {
	case !errors.Is(err, text.ErrNotNumber) && !errors.Is(err, errBlank) || d.columns[j].kind == kindVector:
		return ""
	case d.read == 0 && !slices.ContainsFunc(d.row.Cells, func(cell string) bool { return classify(cell, d.opts).numeric() }):
		return "; if the table starts further down, pass --skip-lines"
	}
	return "; if the column is not part of the vector, pass --ignore-columns " + d.columns.ref(j)
}
