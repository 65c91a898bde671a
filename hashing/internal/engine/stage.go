package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/codec"
	"github.com/bahash/bahash/hashing/internal/filter"
	"github.com/bahash/bahash/hashing/internal/search"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

// A Batch is rows to add, which the caller has checked against each other and the Stage.
type Batch struct {
	Vectors    dense.Matrix // finite; empty if they are unknown
	Codes      []byte       // by the stage's model; may be nil
	IDs        []segment.ID // nil for the rows' numbers
	Attributes [][]byte     // may be nil
	Gaps       []int        // ascending places, before each of which a row number is left out
}

// A Stage collects the rows of a change or a build, before any lock is taken. What is too
// much for memory waits in hidden files beside the index. Close it when it has been used.
type Stage struct {
	Settings
	// Model is the one whose codes the rows need, or may bring along. It is nil if there is none.
	Model segment.Model

	building   bool
	next       int64         // the number of the next row, counted from the stage's first
	numbers    []int64       // likewise
	ids        []segment.ID  // nil while none is given
	named      bitset.BitSet // the rows that were given one
	textIDs    bool
	codes      []byte
	vectors    spool
	attributes spool
	ends       []int64 // of each row's attributes; nil while there are none
	schema     filter.Schema
}

// NewStage returns the stage of a new index, which is to be at path.
func NewStage(path string, s Settings, model segment.Model) *Stage {
	return &Stage{Settings: s, Model: model, building: true, vectors: spool{beside: path}, attributes: spool{beside: path}, schema: filter.Schema{}}
}

// NewStage returns the stage of a change.
func (e *Engine) NewStage() (*Stage, error) {
	now, err := e.Pin()
	if err != nil {
		return nil, err
	}
	defer now.Release()
	s := NewStage(e.Path(), now.Settings, now.Model())
	s.building = false
	return s, nil
}

// Len returns the number of rows.
func (s *Stage) Len() int { return len(s.numbers) }

// Add adds a batch. A bad row gives a *codec.RowError. After an error the stage is of no use.
func (s *Stage) Add(ctx context.Context, b Batch) error {
	rows := b.Vectors.Rows
	if len(b.Codes) > 0 {
		rows = len(b.Codes) / codec.CodeSize(s.Model.Spec().Bits)
	}
	if rows > segment.MaxRows-s.Len() {
		return errTooManyRows
	}
	if rows > 0 {
		if err := s.addContent(ctx, b); err != nil {
			return err
		}
	}
	if err := s.addAttributes(b.Attributes, rows); err != nil {
		return err
	}
	s.addIDs(b.IDs, rows)
	for i := range rows {
		gaps, _ := slices.BinarySearch(b.Gaps, i+1)
		s.numbers = append(s.numbers, s.next+int64(i+gaps))
	}
	s.next += int64(rows + len(b.Gaps))
	return nil
}

var errTooManyRows = fmt.Errorf("an index holds at most %d rows", segment.MaxRows)

func (s *Stage) addContent(ctx context.Context, b Batch) (err error) {
	if b.Vectors.Rows == 0 && s.Keep != segment.None {
		return errors.New("this index keeps vectors, so codes alone are not enough")
	}
	if b.Vectors.Cols > MaxDim {
		return fmt.Errorf("the vectors have %d dimensions, and the limit is %d", b.Vectors.Cols, MaxDim)
	}
	s.Dim = cmp.Or(s.Dim, b.Vectors.Cols)
	x := s.Metric.Apply(b.Vectors)
	if s.Keep == segment.None && s.Model != nil && len(b.Codes) == 0 {
		b.Codes, err = codec.EncodeAll(ctx, x, s.Model.Spec().Bits, s.Model.Codec().Encode)
		if err != nil {
			return err
		}
	} else if len(b.Codes) > 0 {
		if err := checkCodes(s.Model, b.Codes); err != nil {
			return err
		}
	}
	if s.Keep == segment.None || s.building {
		s.codes = append(s.codes, b.Codes...)
	}
	// A build uses even vectors that it does not keep, to train and to measure the recall.
	if s.Keep == segment.None && !s.building {
		return nil
	}
	for i := range x.Rows {
		if err := s.vectors.write(scan.Stored(dense.Row(x, i))); err != nil {
			return err
		}
	}
	return nil
}

func checkCodes(model segment.Model, codes []byte) error {
	if m := model.Cells(); m != nil {
		_, _, err := m.SplitAll(codes)
		return err
	}
	return search.CheckCodes(codes, model.Spec().Bits)
}

func (s *Stage) addAttributes(all [][]byte, rows int) error {
	if all == nil && s.ends == nil {
		return nil
	}
	s.ends = append(s.ends, make([]int64, s.Len()-len(s.ends))...)
	for i := range rows {
		if all != nil {
			attributes, err := s.schema.Admit(all[i])
			if err = cmp.Or(err, checkNames(s.schema)); err != nil {
				return &codec.RowError{Row: i, Err: err}
			}
			if err := s.attributes.write(attributes); err != nil {
				return err
			}
		}
		s.ends = append(s.ends, s.attributes.size)
	}
	return nil
}

func checkNames(schema filter.Schema) error {
	if len(schema) > filter.MaxNames {
		return fmt.Errorf("an index has attributes of at most %d names: put the others within an object", filter.MaxNames)
	}
	return nil
}

func (s *Stage) addIDs(ids []segment.ID, rows int) {
	if len(ids) == 0 && s.ids == nil {
		return
	}
	s.ids = append(s.ids, make([]segment.ID, s.Len()+rows-len(s.ids))...)
	for i, id := range ids {
		s.ids[s.Len()+i] = id
		s.named.Set(uint(s.Len() + i))
		s.textIDs = s.textIDs || id.IsText
	}
}

// rows numbers the rows from first on, and returns them. It is called once.
func (s *Stage) rows(first int64) (*segment.Buffer, error) {
	c := segment.Columns{Numbers: s.numbers, IDs: s.ids, AttributeEnds: s.ends}
	for i := range c.Numbers {
		c.Numbers[i] += first
		if c.IDs != nil && !s.named.Test(uint(i)) {
			c.IDs[i] = segment.ID{Number: c.Numbers[i]}
		}
	}
	if err := s.checkUnique(first); err != nil {
		return nil, err
	}
	var err error
	if c.Attributes, err = s.attributes.region(); err != nil {
		return nil, err
	}
	// Vectors or codes count only if every row has them.
	var dim, codeSize int
	if s.vectors.size == 4*int64(s.Dim)*int64(s.Len()) && (s.Keep != segment.None || s.building) {
		dim = s.Dim
		c.Vectors, err = s.vectors.region()
	}
	if s.Model != nil && len(s.codes) == s.Len()*codec.CodeSize(s.Model.Spec().Bits) {
		c.Codes, codeSize = s.codes, codec.CodeSize(s.Model.Spec().Bits)
	}
	return segment.NewBuffer(c, dim, codeSize), err
}

// checkUnique reports the first row whose id an earlier one has.
func (s *Stage) checkUnique(first int64) error {
	twice, sorted := s.Len(), segment.SortByID(s.ids)
	for i := 1; i < len(sorted); i++ {
		if s.ids[sorted[i]] == s.ids[sorted[i-1]] {
			twice = min(twice, int(sorted[i]))
		}
	}
	if twice == s.Len() {
		return nil
	}
	return &codec.RowError{Row: int(s.numbers[twice] - first), Err: fmt.Errorf("its id, %q, %w", s.ids[twice], ErrRepeatedID)}
}

// ErrRepeatedID is the cause when the rows of one change do not have unique ids.
var ErrRepeatedID = errors.New("is also that of an earlier row")

// counted returns the counters of an index that has got the rows.
func (s *Stage) counted(c Counters) Counters {
	return Counters{c.NextRow + s.next, c.GivenIDs || s.ids != nil, c.TextIDs || s.textIDs}
}

// Close removes the hidden files.
func (s *Stage) Close() {
	s.vectors.close()
	s.attributes.close()
}
