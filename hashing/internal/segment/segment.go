package segment

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// A Segment is rows in a mapped part of a file. Its methods may run side by side, except for Close.
type Segment struct {
	pages
	directory
	Model Model         // nil if it has none
	Lists *Lists        // nil unless the model has cells
	Links *search.Links // may be nil

	dim       int
	codeSize  int // of packed codes; 0 if there are none
	vectors   *Vectors
	sortedNow func() []uint32
	stamp     [3]uint32
}

// Shape is what an index knows of its segments.
type Shape struct {
	Dim      int // 0 takes that of the model
	CodeSize int // of a segment that has neither vectors nor a model
	// ParseModel is lent the file of a model.
	ParseModel func(file []byte) (Model, error)
}

// Open reads the directory and the model of the segment in a region, which it closes if it fails.
func Open(region mapped.Region, shape Shape) (*Segment, error) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		region.Close()
		return nil, errors.New("an index needs a little-endian processor")
	}
	s := &Segment{dim: shape.Dim}
	s.sortedNow = sync.OnceValue(s.sortByID)
	region.PreferHugePages(0, len(region.Bytes))
	s.init(region)
	err := Guard(s.failure, func() error {
		for _, step := range []func(){s.readDirectory, func() { s.readModel(shape) }, s.openVectors, func() { s.openCodes(shape) }, s.openLinks} {
			if s.failure() != nil {
				return nil
			}
			step()
		}
		s.stamp = s.currentStamp()
		return nil
	})
	if err != nil {
		region.Close()
		return nil, err
	}
	return s, nil
}

func (s *Segment) readModel(shape Shape) {
	if s.Sections.Model.Size > 0 {
		model, err := shape.ParseModel(s.section(s.Sections.Model))
		if err != nil {
			s.fail("%v", err)
			return
		}
		s.Model, s.dim = model, cmp.Or(s.dim, model.Spec().Dim)
	}
	if s.dim == 0 || s.Model != nil && s.Model.Spec().Dim != s.dim || s.Sections.Queries.Size%(4*s.dim) != 0 {
		s.fail("a segment does not fit the width of the index")
	}
}

func (s *Segment) openVectors() {
	if s.Keep == None {
		return
	}
	storage := metric.Plain
	if s.Keep != Float32 {
		storage = metric.Storage{Format: formats[s.Keep], Scale: cmp.Or(s.Scale, 1), Centre: slices.Clone(as[float32](s.section(s.Sections.Centre)))}
	}
	if storage.Centre != nil && (len(storage.Centre) != s.dim || !dense.Finite(storage.Centre)) {
		s.fail("its centre does not fit its vectors")
	}
	s.vectors = newVectors(s.region, s.Sections.Vectors.Offset, s.dim, storage, &s.pages)
	if !s.fits(s.Sections.Vectors, s.vectors.width) {
		s.fail("its vectors do not fit its rows")
	} else if s.Keep == Float16 {
		s.vectors.setUsual(s.Rows)
	}
}

func (s *Segment) openCodes(shape Shape) {
	switch {
	case s.Model != nil && s.Model.Cells() != nil:
		// The lists may be small enough for huge pages where the whole segment is not.
		s.region.PreferHugePages(s.Sections.Codes.Offset, s.Sections.Codes.Offset+s.Sections.Codes.Size)
		s.Lists = openLists(s, s.Model.Cells())
		return
	case s.Model != nil:
		s.codeSize = codec.CodeSize(s.Model.Spec().Bits)
	case s.Keep == None:
		s.codeSize = shape.CodeSize
	}
	if !s.fits(s.Sections.Codes, s.codeSize) || s.Keep == None && s.codeSize == 0 {
		s.fail("its codes do not fit its rows")
	}
}

// currentStamp returns the checksums of the first page, and of the last two, which hold the digest of all.
func (s *Segment) currentStamp() [3]uint32 {
	last := len(s.sums) - 1
	return [3]uint32{s.sums[0], s.sums[max(last-1, 0)], s.sums[last]}
}

// Failure implements Rows. It also notices that another file has been copied over this one.
func (s *Segment) Failure() error {
	if s.currentStamp() != s.stamp {
		s.fail("the file was overwritten while it was open: open it again, and replace an index only by renaming")
	}
	return s.failure()
}

// An Identity is the same for a segment and its copies in other files.
type Identity struct {
	size  int
	stamp [3]uint32
	sum   uint64
}

// Identity returns that of s.
func (s *Segment) Identity() Identity { return Identity{s.Size(), s.stamp, s.Digest} }

// Size returns the bytes of the segment.
func (s *Segment) Size() int { return len(s.region.Bytes) }

// Len implements Rows.
func (s *Segment) Len() int { return s.Rows }

// Dim returns the length of a vector.
func (s *Segment) Dim() int { return s.dim }

// Vectors implements Rows.
func (s *Segment) Vectors() *Vectors { return s.vectors }

// Codes implements Rows.
func (s *Segment) Codes(lo, hi int) []byte {
	if s.codeSize == 0 {
		return nil
	}
	return s.bytes(s.Sections.Codes.Offset+lo*s.codeSize, (hi-lo)*s.codeSize)
}

// Strays returns the slots of the rows that their codes could not find.
func (s *Segment) Strays() []uint32 {
	return s.slots(s.Sections.Strays.Offset, s.Sections.Strays.Size/4)
}

// Queries returns a copy of those that the user gave to calibrate on.
func (s *Segment) Queries() dense.Matrix {
	values := slices.Clone(as[float32](s.section(s.Sections.Queries)))
	if !dense.Finite(values) {
		s.fail("a query is not finite")
		return dense.Matrix{}
	}
	return dense.View(values, len(values)/s.dim, s.dim)
}

func (s *Segment) section(e extent) []byte { return s.bytes(e.Offset, e.Size) }

// slots returns n slots that are stored from an offset on.
func (s *Segment) slots(offset, n int) []uint32 {
	slots := as[uint32](s.bytes(offset, 4*n))
	if len(slots) > 0 && int64(slices.Max(slots)) >= int64(s.Rows) {
		s.fail("it names a row that is not there")
		return nil
	}
	return slots
}

// Verify reads the whole segment anew, and reports any damage.
func (s *Segment) Verify(ctx context.Context) error {
	if err := s.checkAll(ctx); err != nil {
		return err
	}
	if s.Lists != nil {
		s.Lists.Verify()
	} else if s.Model != nil {
		if err := search.CheckCodes(s.Codes(0, s.Rows), s.Model.Spec().Bits); err != nil {
			s.fail("%v", err)
		}
	}
	if s.Links != nil {
		s.verifyLinks()
	}
	last := int64(-1)
	for slot := 0; slot < s.Rows && s.failure() == nil; slot++ {
		number := s.Number(slot)
		if number <= last {
			s.fail("its row numbers are out of order")
		}
		last = number
		s.ID(slot)
		s.Attributes(slot)
	}
	return s.Failure()
}

// CopyTo writes the segment as it is. It checks all that it copies.
func (s *Segment) CopyTo(ctx context.Context, w io.Writer) error {
	for lo := 0; lo < len(s.body); lo += passBytes {
		hi := min(lo+passBytes, len(s.body))
		data := s.bytes(lo, hi-lo)
		if err := cmp.Or(s.Failure(), ctx.Err()); err != nil {
			return err
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		s.region.Forget(lo, hi)
	}
	_, err := w.Write(raw(s.sums))
	return cmp.Or(s.Failure(), err)
}

// Close unmaps the segment.
func (s *Segment) Close() { s.region.Close() }
