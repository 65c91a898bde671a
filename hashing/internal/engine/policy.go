package engine

import (
	"cmp"

	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/segment"
	"github.com/bahash/bahash/hashing/internal/train"
)

// These bound what a long life costs an index, in a query's time and in size.
const (
	// A segment is merged with all later ones once those have this share of its rows. So the
	// segments are few, and a row is written again only when its segment has grown by as much.
	laterShare = 1.0 / 6
	// A segment is written again once this share of its rows are removed.
	removedShare = 1.0 / 8
	// The file is written anew once its dead bytes are this share of the live ones.
	deadShare = 1.0 / 4

	// Opening reads all commits since the last whole one.
	mostCommits   = 8192
	mostTailBytes = 8 << 20
)

// tailRows returns how many rows make a tail long: about as many as can be sketched in
// the time that a segment's centres and tables would cost a query.
func (c Config) tailRows(dim int) int {
	const values, least, most = 768 << 10, 256, 4096
	return cmp.Or(c.TailRows, min(max(values/max(dim, 1), least), most))
}

func (c Config) isLong(rows *segment.Buffer, dim int) bool {
	return rows.Len() >= c.tailRows(dim) || rows.Size() > mostTailBytes
}

func (c Config) needsSealing(s *Snapshot) bool {
	return c.isLong(s.tailBuffer(), s.Dim) || s.commits > mostCommits
}

func (c Config) deservesModel(rows, dim int) bool {
	return rows >= c.tailRows(dim)/2 && dim <= train.MaxDim
}

// awaitsModel reports whether a segment is a sealed tail that is worth training on.
func (c Config) awaitsModel(s *Snapshot, part query.Part) bool {
	return part.Model() == nil && part.Segment.Calibration == nil && s.Keep != segment.None && c.deservesModel(part.Count(), s.Dim)
}

// dueMerge returns the segments, from the given one on, that should become one now. They are none if lo equals hi.
func (c Config) dueMerge(s *Snapshot, from int) (lo, hi int) {
	segments := s.Segments()
	for i := from; i < len(segments); i++ {
		later := countRows(segments[i+1:])
		if later > 0 && float64(later) >= laterShare*float64(segments[i].Count()) || c.awaitsModel(s, segments[i]) {
			return i, len(segments)
		}
	}
	for i := from; i < len(segments); i++ {
		if float64(segments[i].Gone) > removedShare*float64(segments[i].Len()) {
			return i, i + 1
		}
	}
	return 0, 0
}

// liveBytes returns about the size of a new file with the same segments.
func (s *Snapshot) liveBytes() int64 {
	size := logStart + s.head.End - s.head.Base
	for _, m := range s.mapped {
		size += m.where.Size
	}
	return size
}

func muchIsDead(size, live int64) bool {
	const neverMuch = 64 << 10
	return float64(size-live) > deadShare*float64(live)+neverMuch
}
