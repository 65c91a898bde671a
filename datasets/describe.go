package datasets

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"slices"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/columnar"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/table"
	"github.com/bahash/bahash/datasets/internal/text"
)

// Description says what a file or folder holds.
type Description struct {
	// Kind is "vectors", "codes", or "arrays" for a file of named arrays of which none is picked.
	Kind        string   `json:"kind"`
	Format      string   `json:"format"` // of the first file
	Compression string   `json:"compression,omitempty"`
	Type        string   `json:"type,omitempty"` // of an array's elements
	Rows        int64    `json:"rows"`
	Dim         int      `json:"dim,omitempty"`
	Bits        int      `json:"bits,omitempty"`
	Model       string   `json:"model,omitempty"` // fingerprint, in hexadecimal
	IDs         bool     `json:"ids"`
	Arrays      []string `json:"arrays,omitempty"` // the name, type and shape of each
	Notes       []string `json:"notes,omitempty"`  // what Options.Note would have received
}

// Describe reads a file, a folder or "-" to its end, and so also finds any fault in it.
func Describe(ctx context.Context, path string, opts Options) (Description, error) {
	if err := opts.Validate(); err != nil {
		return Description{}, err
	}
	inputs, _, err := newCollection([]string{path}, func(name string) bool { return holdsVectors(name) || holdsCodes(name) })
	if err != nil {
		return Description{}, err
	}
	inputs.configure(opts)
	inputs.leaveOut(opts.IDFile)
	// The first input is looked at and then put back, since a stream cannot be opened twice.
	in, err := inputs.next()
	if err != nil {
		return Description{}, err
	}
	defer in.Close()
	inputs.putBack(in)
	d := Description{Compression: in.Compression}
	if err := d.classify(in, opts); err != nil {
		return Description{}, inFile(in.Name, err)
	}
	switch d.Kind {
	case "codes":
		err = d.countCodes(ctx, inputs)
	case "vectors":
		err = d.countVectors(ctx, inputs, opts)
	}
	if err != nil {
		return Description{}, err
	}
	return d, nil
}

// classify sets the kind and the format, and consumes nothing.
func (d *Description) classify(in *source.Input, opts Options) (err error) {
	if d.Format, err = detect(in); err != nil {
		return err
	}
	d.Kind = "vectors"
	switch {
	case d.Format == "bhc":
		d.Kind = "codes"
	case d.Format == "parquet" || d.Format == "arrow":
		file, err := columnar.Open(in, d.Format)
		if err != nil {
			return err
		}
		if holdsOnlyCodes(file) {
			d.Kind = "codes"
		}
	case slices.Contains(archiveFormats, d.Format):
		return d.listArrays(in, opts)
	case slices.Contains(tableFormats, d.Format):
		head, _ := in.Peek(1 << 15)
		format := table.CodeFormat(text.DecodeHead(head, in.Encoding))
		// Without its extension, COPY text looks like a table with one column of 0s and 1s.
		if format != "" && (format != "copy" || !holdsVectors(in.Name)) {
			d.Kind, d.Format = "codes", format
		}
	}
	return nil
}

func (d *Description) listArrays(in *source.Input, opts Options) error {
	file, err := in.Section()
	if err != nil {
		return err
	}
	list, err := array.List(in.Member(file, file.Size(), file), d.Format)
	if err != nil {
		return err
	}
	if keyed, _ := keyedVectors(list, opts.Array); keyed != nil {
		return nil
	}
	for _, a := range list {
		d.Arrays = append(d.Arrays, a.String())
	}
	if _, err := pickArray(list, ""); err != nil && opts.Array == "" {
		d.Kind = "arrays"
	}
	return nil
}

func (d *Description) note(remark string) { d.Notes = append(d.Notes, remark) }

func (d *Description) countVectors(ctx context.Context, inputs *collection, opts Options) error {
	opts.Note = d.note
	r, err := newReader(inputs, opts)
	if err != nil {
		return err
	}
	defer r.closeFile()
	if d.Dim = r.dim; r.file.array != nil {
		d.Type = r.file.array.Type.String()
	}
	return r.each(ctx, func(b Batch) error {
		d.Rows += int64(b.Vectors.Rows)
		d.IDs = d.IDs || b.IDs.Given()
		return nil
	})
}

func (d *Description) countCodes(ctx context.Context, inputs *collection) error {
	r, err := newCodeReader(inputs, CodeOptions{Note: d.note, Encoding: inputs.encoding}, newCodeTerms(CodeInfo{}))
	if err != nil {
		return err
	}
	defer r.closeFile()
	for err == nil {
		var b CodeBatch
		b, err = r.Next()
		d.Rows += int64(b.IDs.Len())
		d.IDs = d.IDs || b.IDs.Given()
		err = cmp.Or(err, ctx.Err())
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if d.Bits = r.terms.Bits; r.terms.Model != [32]byte{} {
		d.Model = hex.EncodeToString(r.terms.Model[:])
	}
	return nil
}
