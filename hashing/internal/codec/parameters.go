package codec

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/bahash/bahash/decoder"
	"github.com/bahash/bahash/encoder"
	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/frame"
	"github.com/bahash/bahash/hashing/internal/hidden"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// Parameters is the arrays of a model, as they are stored.
type Parameters struct {
	Hash     encoder.Linear // empty in quantize mode
	Decoder  decoder.Linear
	Codebook decoder.Linear // chooses the codes in quantize mode; if empty, the decoder does
	Hidden   *hidden.Layer  // adds to the sums of Hash, if it is set
	Cells    *cells.Model   // if set, all else is empty
}

// Chooser returns the decoder whose error a quantize code minimises.
func (p Parameters) Chooser() decoder.Linear {
	if p.Codebook.Bias == nil {
		return p.Decoder
	}
	return p.Codebook
}

// Check reports parameters that do not fit spec, or are not finite.
func (p Parameters) Check(spec Spec) error {
	if err := p.CheckHidden(spec); err != nil {
		return err
	}
	if p.Cells != nil {
		return p.checkCells(spec)
	}
	if spec.Metric == metric.InnerProduct {
		return errors.New("the inner product needs the section of cells")
	}
	bits, dim := spec.Bits, spec.Dim
	err := CheckAffine("decoder", p.Decoder.Weights, bits, dim, p.Decoder.Bias, dim)
	switch {
	case spec.Effort == 0:
		return cmp.Or(err, CheckAffine("encoder", p.Hash.Weights, bits, dim, p.Hash.Bias, bits))
	case p.Hash.Bias != nil:
		return errors.New("a quantizer has no hash functions")
	}
	return cmp.Or(err, CheckAffine("codebook", p.Chooser().Weights, bits, dim, p.Chooser().Bias, dim))
}

// CheckAffine reports weights and biases that have another shape, or are not finite.
func CheckAffine(name string, weights dense.Matrix, rows, cols int, bias []float32, biases int) error {
	if err := dense.CheckShape(name, weights, rows, cols); err != nil {
		return err
	}
	if len(bias) != biases || !dense.Finite(bias) {
		return fmt.Errorf("%s: want %d finite biases", name, biases)
	}
	return dense.CheckData(name, weights)
}

// Write writes the arrays of version 1, and then the sections.
func (p Parameters) Write(w frame.Writer) {
	p.WriteArrays(w)
	p.WriteSections(w)
}

// Read is the inverse of Write.
func (p *Parameters) Read(r *frame.Reader) {
	p.ReadArrays(r)
	p.ReadSections(r)
}

// WriteSections writes a section for each part that version 1 has no room for.
func (p Parameters) WriteSections(w frame.Writer) {
	if p.Cells != nil {
		w.Section("cells")
		p.Cells.Write(w)
	}
	if p.Hidden != nil {
		w.Section("hidden")
		p.Hidden.Write(w)
	}
}

// ReadSections is the inverse of WriteSections.
func (p *Parameters) ReadSections(r *frame.Reader) {
	if r.Section("cells") {
		p.Cells = cells.Read(r)
	}
	if r.Section("hidden") {
		p.Hidden = hidden.Read(r)
	}
}

// WriteArrays writes the arrays of version 1.
func (p Parameters) WriteArrays(w frame.Writer) {
	w.Affine(p.Hash.Weights, p.Hash.Bias)
	w.Affine(p.Decoder.Weights, p.Decoder.Bias)
	w.Affine(p.Codebook.Weights, p.Codebook.Bias)
}

// ReadArrays is the inverse of WriteArrays.
func (p *Parameters) ReadArrays(r *frame.Reader) {
	p.Hash.Weights, p.Hash.Bias = r.Affine()
	p.Decoder.Weights, p.Decoder.Bias = r.Affine()
	p.Codebook.Weights, p.Codebook.Bias = r.Affine()
}

// Fingerprint identifies what codes mean. Code files store it, so it must never change.
func (p Parameters) Fingerprint(mode, metric string) [sha256.Size]byte {
	digest := sha256.New()
	w := frame.NewWriter(digest)
	_, _ = fmt.Fprintf(w, "%s %s\n", mode, metric)
	p.Write(w)
	_ = w.Flush()
	return [sha256.Size]byte(digest.Sum(nil))
}
