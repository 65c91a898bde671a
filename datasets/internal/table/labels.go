package table

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

const labelSeparators = ",;|\t"

// Labels returns those that a value names: a number, the items of a list, or the parts of a text.
func Labels(value json.RawMessage) ([]string, error) {
	items := []json.RawMessage{value}
	isList := bytes.HasPrefix(value, []byte("["))
	if isList {
		if err := json.Unmarshal(value, &items); err != nil {
			return nil, err
		}
	}
	var labels []string
	for _, item := range items {
		label := string(item)
		if strings.IndexAny(label, "[{") == 0 {
			return nil, fmt.Errorf("a label is text or a number, not %s", text.Quote(label))
		}
		if label == "" || label == "null" || label == "NaN" {
			continue
		}
		_ = json.Unmarshal(item, &label) // a number stays as it is spelled
		if isList {
			labels = append(labels, label)
		} else {
			labels = append(labels, strings.FieldsFunc(label, func(r rune) bool { return strings.ContainsRune(labelSeparators, r) })...)
		}
	}
	return labels, nil
}

// ReadLabels calls add with the labels of each row of a list, or of a table's column.
// The first of opts.Attributes, if there is one, names that column.
func ReadLabels(in *source.Input, format string, opts *Options, add func([]string) error) error {
	addValue := func(value json.RawMessage) error {
		labels, err := Labels(value)
		if err != nil {
			return err
		}
		return add(labels)
	}
	switch format {
	case "parquet", "arrow":
		return columnarLabels(in, format, opts, addValue)
	case "json", "jsonl":
		return jsonLabels(in, opts, addValue)
	}
	return textLabels(openLines(in, opts), opts, add)
}

// pickLabels returns the column that is asked for, is named like labels, or is the only one beside pandas' index.
func (cs columns) pickLabels(opts *Options) (int, error) {
	found := cs.where(func(c column) bool { return isLabelName(c.name) })
	var err error
	if len(opts.Attributes) > 0 {
		found, err = cs.resolve("--label-column", opts.Attributes[:1])
	} else if len(cs) == 1 || len(cs) == 2 && cs[0].name == "" {
		found = []int{len(cs) - 1}
	}
	if err == nil && len(found) != 1 {
		err = fmt.Errorf("it has %s; --label-column must name the one that holds the labels", cs.list(cs.all()))
	}
	if err != nil {
		return 0, err
	}
	return found[0], nil
}

func isLabelName(name string) bool {
	return labelName.MatchString(name) || slices.Contains([]string{"y", "tags", "categories"}, strings.ToLower(name))
}

func columnarLabels(in *source.Input, format string, opts *Options, add func(json.RawMessage) error) error {
	file, err := columnar.Open(in, format)
	if err != nil {
		return err
	}
	p := &columnarRows{file: file, opts: opts, columns: columnsOf(file)}
	column, err := p.columns.pickLabels(opts)
	if err != nil {
		return err
	}
	next, err := p.attributeReader(column)
	if err != nil {
		return err
	}
	for row := range file.Rows {
		value, err := next()
		if err == nil {
			err = add(value)
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", row, err)
		}
	}
	return nil
}

// jsonLabels reads one array of rows, or rows that follow each other. A row is a value, or an object that has one.
func jsonLabels(in *source.Input, opts *Options, add func(json.RawMessage) error) error {
	lines := text.Decode(in.Reader, in.Encoding)
	var rows []json.RawMessage
	for decoder := json.NewDecoder(lines); decoder.More(); {
		rows = append(rows, nil)
		if err := decoder.Decode(&rows[len(rows)-1]); err != nil {
			return fmt.Errorf("it is not valid JSON: %w", err)
		}
	}
	if len(rows) == 1 {
		if err := json.Unmarshal(rows[0], &rows); err != nil {
			return errors.New("it is neither an array nor a series of rows")
		}
	}
	var name string
	for i, value := range rows {
		var fields map[string]json.RawMessage
		if value[0] == '{' && json.Unmarshal(value, &fields) == nil {
			if name == "" {
				var cs columns
				for name := range fields {
					cs = append(cs, column{name: name, named: true})
				}
				slices.SortFunc(cs, func(a, b column) int { return cmp.Compare(a.name, b.name) })
				picked, err := cs.pickLabels(opts)
				if err != nil {
					return err
				}
				name = cs[picked].name
			}
			value = fields[name]
		}
		if err := add(value); err != nil {
			return fmt.Errorf("row %d: %w", i, err)
		}
	}
	return nil
}

// textLabels reads a line for each row, blank ones too. Under a header the labels are one
// column's, and otherwise each cell of a line is one.
func textLabels(lines *text.Lines, opts *Options, add func([]string) error) error {
	column, delimiter := -1, rune(opts.Delimiter)
	for row, numbered := 0, true; ; row++ {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			if numbered && column < 0 && row > 4 {
				return errors.New("its first column counts the rows, and is no label; name the labels' with --label-column 2")
			}
			return nil
		} else if err != nil {
			return err
		}
		if rest, ok := strings.CutPrefix(line, "sep="); ok && lines.Number == 1 && len(rest) == 1 {
			delimiter, row = rune(rest[0]), -1
			continue
		}
		cells, found, err := labelCells(line, delimiter)
		if err != nil {
			return fmt.Errorf("line %d: %w", lines.Number, err)
		}
		if row == 0 {
			var headed bool
			if column, headed, err = labelHeader(cells, opts); err != nil {
				return err
			}
			if column >= 0 {
				delimiter = found
			}
			if headed {
				continue
			}
		}
		numbered = numbered && len(cells) > 1 && cells[0] == strconv.Itoa(row)
		if column >= len(cells) {
			cells = nil
		} else if column >= 0 {
			cells, err = Labels(textValue(cells[column]))
		}
		if err == nil {
			err = add(slices.DeleteFunc(cells, func(cell string) bool { return strings.EqualFold(cell, "nan") }))
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", lines.Number, err)
		}
	}
}

// labelCells splits a line at the delimiter, or if that is 0 at the first separator outside quotes, which it returns.
func labelCells(line string, delimiter rune) ([]string, rune, error) {
	line = strings.Trim(line, " ")
	if value := textValue(line); value[0] == '[' {
		cells, err := Labels(value)
		return cells, delimiter, err
	}
	quoted := false
	for _, r := range line {
		quoted = quoted != (r == '"')
		if delimiter == 0 && !quoted && strings.ContainsRune(labelSeparators, r) {
			delimiter = r
		}
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma, reader.LazyQuotes = cmp.Or(delimiter, '\x1f'), true
	reader.TrimLeadingSpace = delimiter != '\t'
	cells, err := reader.Read()
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return cells, delimiter, err
}

// labelHeader returns the labels' column, or -1 if all cells are labels, and whether the first line names the columns.
func labelHeader(cells []string, opts *Options) (column int, headed bool, _ error) {
	asked := strings.Join(opts.Attributes, "")
	pandas := len(cells) == 2 && cells[0] == ""
	headed = opts.Header == "yes" || opts.Header == "" && (asked != "" && !isDigits(asked) || pandas || slices.ContainsFunc(cells, isLabelName))
	if !headed && asked == "" {
		return -1, false, nil
	}
	cs := make(columns, len(cells))
	if headed {
		cs.name(cells)
	}
	column, err := cs.pickLabels(opts)
	return column, headed, err
}
