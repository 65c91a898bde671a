package engine

import (
	"context"
	"errors"
	"math"

	"github.com/bahash/bahash/hashing/internal/cells"
	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A coder collects the codes of a new segment's rows, in the order of their slots.
type coder struct {
	*query.Trial
	shelf  *search.MemoryShelf // nil if the model has no cells
	prober *search.Prober
	done   int // rows
}

func (c *coder) add(ctx context.Context, packed []byte) error {
	first := c.done
	c.done += len(packed) / codec.CodeSize(c.Model.Spec().Bits)
	if c.shelf == nil {
		c.Codes = append(c.Codes, packed...)
		return nil
	}
	heads, zs, norms, err := c.prober.Entries(ctx, packed)
	if err != nil {
		return err
	}
	size := c.Model.Cells().ZSize()
	for i, h := range heads {
		c.shelf.List(h.Cell).Append(zs[i*size:][:size], norms[i], uint32(first+i))
	}
	return nil
}

// encode spoils x. A row that lies beyond the model's range becomes a stray, with the code of zero, if its vector is kept.
func (c *coder) encode(ctx context.Context, x dense.Matrix) error {
	const outOfRange = 1e12
	stray := func(row int) {
		clear(dense.Row(x, row))
		c.Strays = append(c.Strays, uint32(c.done+row))
	}
	if m := c.Model.Cells(); m != nil && c.Model.Spec().Metric == metric.L2 && !c.CodesOnly {
		limit := dense.Norm(m.Mean) + outOfRange*float64(m.Scale)
		for row := range x.Rows {
			vector := dense.Row(x, row)
			// The first test is the quick one, but overflows early.
			if math.Sqrt(float64(dense.Dot(vector, vector))) > limit && dense.Norm(vector) > limit {
				stray(row)
			}
		}
	}
	for {
		packed, err := codec.EncodeAll(ctx, x, c.Model.Spec().Bits, c.Model.Codec().Encode)
		bad, isBad := errors.AsType[*codec.RowError](err)
		if isBad && !c.CodesOnly && !dense.IsZero(dense.Row(x, bad.Row)) {
			stray(bad.Row)
			continue
		}
		if isBad {
			return &codec.RowError{Row: c.done + bad.Row, Err: bad.Err}
		}
		if err != nil {
			return err
		}
		return c.add(ctx, packed)
	}
}

// copyCodes adds the packed codes of a part's live rows.
func (c *coder) copyCodes(ctx context.Context, part segment.Live) error {
	const step = 1 << 16
	var packed []byte
	for lo := 0; lo < part.Len(); lo += step {
		packed = packed[:0]
		for slot := lo; slot < min(lo+step, part.Len()); slot++ {
			if part.Has(slot) {
				packed = append(packed, part.Codes(slot, slot+1)...)
			}
		}
		if err := c.add(ctx, packed); err != nil {
			return err
		}
	}
	return nil
}

// copyLists adds the entries of the live rows of a part, which is the segment.
func (c *coder) copyLists(part int, s *segment.Segment) {
	m, live := c.Model.Cells(), c.Rows.Parts[part]
	s.Lists.Verify()
	z := make([]byte, m.ZSize())
	for cell := cells.ZeroVector; cell < len(m.Region); cell++ {
		list := s.Lists.List(cell)
		for i, slot := range list.Rows {
			if live.Has(int(slot)) {
				list.Code(z, i)
				c.shelf.List(cell).Append(z, list.Norms[i], uint32(c.Rows.NewSlot(part, int(slot))))
			}
		}
	}
	c.done += live.Count()
}

func (c *coder) copyStrays(part int, s *segment.Segment) {
	for _, slot := range s.Strays() {
		if c.Rows.Parts[part].Has(int(slot)) {
			c.Strays = append(c.Strays, uint32(c.Rows.NewSlot(part, int(slot))))
		}
	}
}
