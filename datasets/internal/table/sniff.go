package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/text"
)

// The layout of a text table is judged from its first records: this many, or
// fewer if they are long.
const (
	delimiterRecords = 32
	layoutRecords    = 256
	fewestRecords    = 6
	bytesPerRecord   = 4 << 10
	maxSampleLines   = 1 << 16
)

// sample splits about the first n records. It stops at one that cannot be
// read, whose error is for Read to report.
func (d *delimited) sample(delimiter byte, n int) []sampled {
	var records []sampled
	next, size := 0, 0
	more := func() (string, error) {
		next++
		return d.peekLine(next - 1)
	}
	for data := 0; data < n && (size < n*bytesPerRecord || data < fewestRecords) && size < text.MaxLine && next < maxSampleLines; {
		r := sampled{index: next}
		line, err := more()
		if err == nil {
			r.cells, err = text.Split(nil, line, delimiter, more)
		}
		if err != nil {
			break
		}
		r.classes, r.comment = make([]class, len(r.cells)), isRemark(line)
		for j, cell := range r.cells {
			r.classes[j] = classify(cell, d.opts)
			r.tally[r.classes[j]]++
			size += len(cell) + 1
		}
		if r.filled() > 0 {
			records = append(records, r)
		}
		if r.filled() > 0 && !r.comment {
			data++
		}
	}
	return records
}

// findDelimiter picks the delimiter under which the most digits read as numbers.
// A tie goes to the one less likely to be part of a number.
func (d *delimited) findDelimiter() byte {
	best, bestScore := byte(','), 0.0
	for _, delimiter := range []byte{'\t', ';', '|', ',', text.Spaces} {
		score := 0.0
		records := d.sample(delimiter, delimiterRecords)
		for i, r := range records {
			// The digits of a title or a comment say nothing about the table.
			if r.comment && r.tally[classWord] > 1 || i == 0 && len(records) > 1 && r.tally[classWord] > 0 && len(r.cells) != len(records[len(records)-1].cells) {
				continue
			}
			for j, cell := range r.cells {
				switch n := float64(digits(cell)); {
				case len(r.cells) == 1 && delimiter != ',':
				case r.classes[j] == classBareList && delimiter == text.Spaces:
					score += n / 10 // as when "item 7,0.1,0.2" is split in the wrong place
				case r.classes[j] == classBareList, r.classes[j] == classMangled:
					score += n - 0.5
				case r.classes[j].numeric():
					score += n
				}
			}
		}
		if score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	return best
}

// typicalRow returns a record of the commonest width among those with numbers.
func typicalRow(records []sampled) (sampled, bool) {
	most := 0
	for _, r := range records[len(records)/2:] {
		most = max(most, r.numerics())
	}
	var typical sampled
	counts, best := map[int]int{}, 0
	for _, r := range records {
		if n := r.numerics(); n > 0 && 2*n >= most && (!r.comment || n == most) {
			counts[len(r.cells)]++
			if counts[len(r.cells)] > best {
				typical, best = r, counts[len(r.cells)]
			}
		}
	}
	return typical, best > 0
}

// findStart passes over titles and comments. It returns the header, if there
// is one, and the records below it.
func (d *delimited) findStart(records []sampled, typical sampled) (header []string, body []sampled, err error) {
	width, reach := len(typical.cells), typical.reach(class.numeric)
	full := func(r sampled) bool { return r.filled() >= reach && r.filled() <= width }
	for i, r := range records {
		below := records[i+1:]
		switch {
		case r.comment && (!full(r) || r.numerics() < typical.numerics() || r.tally[classWord] > typical.tally[classWord]):
			// numpy.savetxt writes its header as a comment.
			line := strings.TrimLeft(d.ahead[r.index], "# ")
			cells, _ := text.Split(nil, line, d.delimiter, func() (string, error) { return "", io.EOF })
			if header = nil; len(cells) == width && r.numerics() == 0 && d.opts.Header != "no" {
				header = cells
			} else if full(r) && r.numerics() == 0 && d.opts.Header != "no" {
				header = r.cells
			}
		case len(r.cells) == width-1 && typical.filled() == width && r.tally[classWord] == width-1 && width > 2 && d.opts.Header != "no" && namesRows(below, width):
			return append([]string{""}, r.cells...), below, nil // R leaves out the name of the row names
		case full(r):
			if isHeader, err := d.isHeader(r, below, width, header != nil); err != nil || isHeader {
				return r.cells, below, err
			}
			return header, records[i:], nil
		case r.tally[classWord] > typical.tally[classWord], r.numerics() == 0,
			r.tally[classWord] > 0 && slices.ContainsFunc(below, func(r sampled) bool { return full(r) && r.numerics() == 0 && r.tally[classWord] > 1 }):
			d.opts.Note(fmt.Sprintf("skipped line %d as a title: %s", d.lineNumber(r.index), text.Quote(d.ahead[r.index])))
			header = nil
		default:
			return header, records[i:], nil
		}
	}
	return header, nil, nil
}

// namesRows reports whether records are all data, led by a name or a count.
func namesRows(records []sampled, width int) bool {
	if len(records) == 0 || records[0].numerics() == 0 {
		return false
	}
	first := summarise(records, width)[0]
	return first.kind == kindText || first.integers && records[0].cells[0] == "1"
}

// isHeader judges the first record of full width by the records below it.
func (d *delimited) isHeader(r sampled, below []sampled, width int, commented bool) (bool, error) {
	switch {
	case d.opts.Header != "":
		return d.opts.Header == "yes" && (!commented || r.numerics() == 0), nil
	case len(below) == 0:
		return false, nil
	}
	cs := summarise(below, width)
	var numbers []string
	var words int
	var titled, fractional bool // titled: a cell that only a header would have
	for j, cell := range r.cells[:min(width, len(r.cells))] {
		switch class, kind := r.classes[j], cs[j].kind; {
		case kind == kindBlank:
		case kind == kindVector && isDigits(cell): // pandas calls a nameless column 0
			words++
		case class.numeric() && kind != kindText:
			numbers, fractional = append(numbers, cell), fractional || cs[j].fractional
		case class == classWord || class == classBlank:
			titled = titled || (cell != "" || j == 0) && (idRank(cell) >= 0 || labelName.MatchString(cell))
			if class == classWord && kind != kindText {
				words++
			}
		}
	}
	ambiguous := fmt.Errorf("line %d may be a header or the first vector: %s; pass --header yes or --header no", d.lineNumber(r.index), text.Quote(d.ahead[r.index]))
	// From this width on, 0,1,2,… is too unlikely a vector, even among integers.
	const longCount = 16
	switch fromZero, fromOne := countsFrom(numbers, 0), countsFrom(numbers, 1); {
	case len(numbers) == 0:
		return words > 0, nil
	case titled && (fromZero || fromOne || fractional && increasing(numbers)), fromZero && words > 0 && len(numbers) > 1:
		return true, nil
	case fromZero && fractional && len(numbers) > 2, fromZero && len(numbers) >= longCount && !increasing(below[0].cells):
		return true, nil
	case fromZero && len(numbers) > 1, fromOne && len(numbers) > 3 && (fractional || words > 0), words >= len(numbers):
		return false, ambiguous
	}
	return false, nil
}

func countsFrom(cells []string, first int) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

// increasing reports whether cells are several integers in rising order.
func increasing(cells []string) bool {
	previous := -1
	for _, cell := range cells {
		n, err := strconv.Atoi(cell)
		if err != nil || n <= previous {
			return false
		}
		previous = n
	}
	return len(cells) > 1
}

// name gives the columns their names, and takes for numbers those that only
// faults make look otherwise, so that they are refused rather than left out.
func (cs columns) name(header []string) {
	for j := range header[:min(len(header), len(cs))] {
		cs[j].name, cs[j].named = strings.TrimSpace(header[j]), header[j] != "" || j == 0
	}
	numbers := cs.where(func(c column) bool { return c.kind == kindNumber })
	if len(numbers) == 0 {
		return
	}
	family, hasFamily := cs.family(numbers)
	for j := range cs {
		c := &cs[j]
		s, numbered := stem(c.name)
		inside := j > numbers[0] && j < numbers[len(numbers)-1]
		switch {
		case c.kind == kindVector:
		case hasFamily && numbered && s == family, inside && c.name == "" && (c.kind == kindBlank || j > 1 || cs[0].fractional):
			c.kind = kindNumber
		case c.kind == kindBlank && c.name != "" && hasFamily:
			c.kind = kindOther
		case c.kind == kindBlank && c.name != "":
			c.kind = kindNumber
		}
	}
}

// findDecimalMark settles the mark by any number in body that shows it beyond doubt.
func (d *delimited) findDecimalMark(body []sampled) {
	sawComma := false
	for _, r := range body {
		for _, j := range d.layout.values {
			if d.numbers.Mark != 0 {
				return
			}
			if j >= len(r.cells) || r.classes[j] != classNumber {
				continue
			}
			if text.EitherWay(r.cells[j]) {
				sawComma = sawComma || strings.Contains(r.cells[j], ",")
			} else {
				_, _ = d.numbers.Parse(r.cells[j])
			}
		}
	}
	// Semicolons are what spreadsheets use where the comma marks decimals.
	if d.numbers.Mark == 0 && sawComma && d.delimiter == ';' {
		d.numbers.Mark = ','
	}
}

// unreadable explains a file in whose first records there is no number.
func (d *delimited) unreadable(records []sampled) error {
	switch {
	case d.err != nil && !errors.Is(d.err, io.EOF):
		return fmt.Errorf("line %d: %w", d.lines.Number, d.err)
	case len(records) > 1:
		return fmt.Errorf("found no numbers in it, such as on line %d: %s; --delimiter, --skip-lines and --input-format help to read it",
			d.lineNumber(records[1].index), text.Quote(d.ahead[records[1].index]))
	}
	// At most a header is left, unless the sample stopped at a broken record.
	var err error
	for r := new(Record); err == nil; {
		if err = d.nextCells(r); err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("line %d: %w", r.Line, err)
		}
		if err == nil && d.read >= int64(len(records)) {
			return fmt.Errorf("found no numbers above line %d; pass --skip-lines", r.Line)
		}
		d.read++
	}
	return nil
}
