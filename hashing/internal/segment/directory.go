package segment

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/bahash/bahash/hashing/internal/search"
)

const (
	trailerSize = 16

	// MaxRows is the most rows that a segment holds.
	MaxRows = min(math.MaxUint32-1, math.MaxInt)
	// MaxNumber leaves room to count on from any row's number.
	MaxNumber = 1 << 62
)

// A directory is a segment's table of contents.
type directory struct {
	Rows        int          `json:"rows"`
	FirstRow    int64        `json:"first_row"`
	Keep        string       `json:"keep"`
	Scale       float32      `json:"scale,omitempty"`
	TextIDs     bool         `json:"text_ids"`
	Degree      int          `json:"degree,omitempty"` // of the links
	Digest      uint64       `json:"digest"`           // of the checksums of all that comes before
	Calibration *Calibration `json:"rules,omitempty"`
	Sections    sections     `json:"sections"`

	// Version1 is what a segment that is a whole file of that version says of the index.
	Version1
}

type sections struct {
	Centre        extent `json:"centre,omitzero"`
	Vectors       extent `json:"vectors,omitzero"`
	Numbers       extent `json:"row_numbers,omitzero"`
	IDs           extent `json:"ids,omitzero"`
	Text          extent `json:"text,omitzero"`
	IDOrder       extent `json:"id_order,omitzero"`
	Attributes    extent `json:"attributes,omitzero"`
	AttributeEnds extent `json:"attribute_ends,omitzero"`
	Terms         extent `json:"terms,omitzero"`
	TermEnds      extent `json:"term_ends,omitzero"`
	Postings      extent `json:"postings,omitzero"`
	PostingEnds   extent `json:"posting_ends,omitzero"`
	Codes         extent `json:"codes,omitzero"`
	Lengths       extent `json:"list_lengths,omitzero"`
	Shares        extent `json:"length_shares,omitzero"`
	Links         extent `json:"links,omitzero"`
	Cards         extent `json:"cards,omitzero"`
	Strays        extent `json:"strays,omitzero"`
	Queries       extent `json:"queries,omitzero"`
	Model         extent `json:"model,omitzero"`
}

func (s sections) all() []extent {
	return []extent{
		s.Centre, s.Vectors, s.Numbers, s.IDs, s.Text, s.IDOrder, s.Attributes, s.AttributeEnds,
		s.Terms, s.TermEnds, s.Postings, s.PostingEnds, s.Codes, s.Lengths, s.Shares, s.Links, s.Cards, s.Strays, s.Queries, s.Model,
	}
}

// Calibration is how far a segment's searches must look.
type Calibration struct {
	Queries int          `json:"queries"` // that it was measured on
	Given   bool         `json:"given"`   // they were the user's
	Curves  []Curve      `json:"curves"`  // by ascending K
	Noise   float64      `json:"noise"`   // that of search.Rule
	Zones   search.Zones `json:"zones"`   // likewise
	// Caution is a factor for the margin and the patience, for codes whose errors have a long tail.
	Caution search.ByZone `json:"cautions,omitzero"`
	// These are those of search.Lengths. The shares have a section of their own.
	Longest      float64   `json:"longest,omitempty"`
	LengthSpread float64   `json:"length_spread,omitempty"`
	Shares       []float32 `json:"-"`
	// Ceilings is for an index without vectors: the true recall of a scan of all its codes,
	// when it was built.
	Ceilings Ceilings `json:"ceilings,omitzero"`
}

// Lengths returns what a prober needs.
func (c *Calibration) Lengths() search.Lengths {
	return search.Lengths{Longest: c.Longest, Shares: c.Shares, Spread: c.LengthSpread}
}

// Ceilings is the best recalls of an index that had so many rows, and such a next number.
type Ceilings struct {
	ByK     []Ceiling `json:"by_k"` // ascending
	Rows    int       `json:"rows"`
	NextRow int64     `json:"next_row"`
}

// A Curve has the rules for K neighbours, by ascending recall.
type Curve struct {
	K        int     `json:"k"`
	Steps    []Step  `json:"steps"`
	Flattery float64 `json:"flattery,omitempty"` // that of search.Rule
}

// A Step is the reach and the stride of a search.Rule, and the recall that they are for.
type Step struct {
	Recall float64       `json:"recall"`
	Reach  search.ByZone `json:"reach"`
	Stride search.ByZone `json:"stride,omitzero"`
}

// A Ceiling is the best recall for K neighbours.
type Ceiling struct {
	K      int     `json:"k"`
	Recall float64 `json:"recall"`
}

func (c *Calibration) valid() bool {
	for i, curve := range c.Curves {
		if curve.K < 1 || i > 0 && curve.K <= c.Curves[i-1].K || len(curve.Steps) == 0 {
			return false
		}
		for j, step := range curve.Steps {
			ascends := step.Recall > 0 && step.Recall < 1 && (j == 0 || step.Recall > curve.Steps[j-1].Recall)
			if !ascends {
				return false
			}
		}
	}
	return !slices.ContainsFunc(c.Ceilings.ByK, func(c Ceiling) bool { return c.K < 1 })
}

// Version1 is the fields that only a file of version 1 has.
type Version1 struct {
	NextRow  int64 `json:"next_row,omitempty"`
	GivenIDs bool  `json:"given_ids,omitempty"`
	Plans    *struct {
		Relative bool `json:"relative"`
		Curves   []struct {
			K     int       `json:"k"`
			Plans []Ceiling `json:"plans"` // of which only the recalls still count
		} `json:"curves"`
	} `json:"calibration,omitempty"`
}

// Ceilings returns those of a segment of either version.
func (s *Segment) Ceilings() (c Ceilings) {
	if s.Calibration != nil {
		return s.Calibration.Ceilings
	}
	if s.Plans == nil || s.Plans.Relative || s.Keep != None {
		return c
	}
	c.Rows, c.NextRow = s.Rows, s.NextRow
	for _, curve := range s.Plans.Curves {
		if curve.K > 0 && len(curve.Plans) > 0 {
			c.ByK = append(c.ByK, Ceiling{curve.K, curve.Plans[len(curve.Plans)-1].Recall})
		}
	}
	return c
}

func (s *Segment) readDirectory() {
	trailer := extent{len(s.body) - trailerSize, trailerSize}
	where := extent{int(s.word(trailer, 0)), int(s.word(trailer, 1))}
	if !s.holds(where) {
		s.fail("the directory lies outside the file")
		return
	}
	if err := json.Unmarshal(s.section(where), &s.directory); err != nil {
		s.fail("its directory: %v", err)
		return
	}
	in := s.Sections
	_, exponent := math.Frexp(float64(s.Scale))
	switch {
	case slices.ContainsFunc(in.all(), func(e extent) bool { return !s.holds(e) }):
		s.fail("a section lies outside the file")
	case s.Rows < 0 || s.Rows > min(MaxRows, in.Codes.Size+in.Vectors.Size) || s.FirstRow < 0 || s.FirstRow > MaxNumber:
		s.fail("%d rows, numbered from %d, do not fit it", s.Rows, s.FirstRow)
	case formats[s.Keep] == 0 && s.Keep != None, s.Scale != 0 && float64(s.Scale) != math.Ldexp(0.5, exponent):
		s.fail("it keeps vectors as %q, at a scale of %v", s.Keep, s.Scale)
	case !s.fitsIfThere(in.Numbers, 8) || !s.fitsIfThere(in.IDs, 8) || !s.fitsIfThere(in.IDOrder, 4):
		s.fail("its ids do not fit its rows")
	case !s.fitsIfThere(in.AttributeEnds, 8) || in.TermEnds.Size != in.PostingEnds.Size:
		s.fail("its attributes do not fit its rows")
	case s.Calibration != nil && !s.Calibration.valid():
		s.fail("its calibration makes no sense")
	}
}

// fits reports whether a section has width bytes for each row.
func (s *Segment) fits(e extent, width int) bool { return int64(e.Size) == int64(s.Rows)*int64(width) }

func (s *Segment) fitsIfThere(e extent, width int) bool { return e.Size == 0 || s.fits(e, width) }
