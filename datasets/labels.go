package datasets

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
)

// LoadLabels reads the labels of each row from a file, or from standard input for "-":
// text with a line for each row, an array, or a table. column names the table's column or
// the array, and may be empty. Of the options it uses Header, Delimiter, Encoding and Stdin.
func LoadLabels(path, column string, opts Options) ([][]string, error) {
	opts = Options{Header: opts.Header, Delimiter: opts.Delimiter, Encoding: opts.Encoding, Stdin: opts.Stdin}
	if column != "" {
		opts.Attributes = []string{column}
	}
	return loadFile(path, opts, func(in *source.Input) ([][]string, error) {
		format, err := detect(in)
		if err != nil {
			return nil, err
		}
		if slices.Contains(arrayFormats, format) {
			return arrayLabels(in, format, column)
		}
		labels := [][]string{}
		err = table.ReadLabels(in, format, opts.table(), func(own []string) error {
			labels = append(labels, own)
			return source.CheckExpansion(int64(len(labels)), in.Consumed())
		})
		return labels, err
	})
}

// arrayLabels reads a label for each row, several, or a column of 0s and 1s for each class.
func arrayLabels(in *source.Input, format, name string) ([][]string, error) {
	list, err := array.List(in, format)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(list, func(a array.Array) bool {
		return len(list) == 1 || a.Name == name || name == "" && slices.Contains([]string{"labels", "label", "y"}, strings.ToLower(a.Name))
	})
	if i < 0 {
		return nil, fmt.Errorf("--label-column must name the array of labels, one of: %s", listArrays(list))
	}
	var values []string
	err = list[i].Texts(in.Stored(), func(value string) { values = append(values, value) })
	if err != nil {
		return nil, err
	}
	shape := list[i].Shape
	if len(shape) > 2 || len(shape) == 0 || len(values) == 0 {
		return nil, errors.New("the labels must be an array with a row for each vector")
	}
	width := len(values) / int(shape[0])
	indicators := width > 1 && !slices.ContainsFunc(values, func(v string) bool { return v != "0" && v != "1" })
	labels := make([][]string, shape[0])
	for at, value := range values {
		row, column := at/width, at%width
		switch {
		case indicators && value == "1":
			labels[row] = append(labels[row], strconv.Itoa(column))
		case !indicators && value != fmt.Sprint(math.NaN()) && (value != "-1" || width == 1): // which pads a list
			labels[row] = append(labels[row], value)
		}
	}
	return labels, nil
}

// Labels returns the labels that each row has in its attributes.
func (b Batch) Labels() ([][]string, error) {
	labels := make([][]string, b.Vectors.Rows)
	for i, attributes := range b.Attributes {
		for _, a := range attributes {
			own, err := table.Labels(a.Value)
			if err != nil {
				return nil, fmt.Errorf("row %d: %w", b.IDs.At(i).Row, err)
			}
			labels[i] = append(labels[i], own...)
		}
	}
	return labels, nil
}
