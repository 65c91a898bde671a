package engine

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/bits-and-blooms/bitset"

	"github.com/bahash/bahash/hashing/internal/filter"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/segment"
)

const (
	// Magic begins every index.
	Magic   = "BAHASHIX"
	version = 2

	// A page is what a disk may tear. Each copy of the header has its own, and segments start on one.
	page       = 4096
	headerSize = 24
	firstCopy  = 16
	secondCopy = page
	logStart   = 2 * page
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	order      = binary.LittleEndian
)

// A header says where the commits that count lie: the last whole one, and all after it.
type header struct {
	Base int64  `json:"base"`
	End  int64  `json:"end"`
	Sum  uint32 `json:"sum"` // that of the last commit
}

func (h header) encode() []byte {
	data := order.AppendUint32(order.AppendUint64(order.AppendUint64(nil, uint64(h.Base)), uint64(h.End)), h.Sum)
	return order.AppendUint32(data, crc32.Checksum(data, castagnoli))
}

func readCopy(file *os.File, offset int64) (h header, valid bool) {
	var data [headerSize]byte
	if _, err := file.ReadAt(data[:], offset); err != nil {
		return h, false
	}
	h = header{int64(order.Uint64(data[:])), int64(order.Uint64(data[8:])), order.Uint32(data[16:])}
	return h, order.Uint32(data[20:]) == crc32.Checksum(data[:20], castagnoli) && logStart <= h.Base && h.Base < h.End
}

// readHeader takes the second copy while the first is being written, or after that was torn.
func readHeader(file *os.File) (header, error) {
	// A writer may have gone on to the second copy by then, and so the first is read again.
	for _, offset := range []int64{firstCopy, secondCopy, firstCopy} {
		if h, valid := readCopy(file, offset); valid {
			return h, nil
		}
	}
	return header{}, segment.Damage("the file is truncated, or neither copy of its header matches its checksum")
}

// readVersion returns the version of an index's format.
func readVersion(file *os.File) (int, error) {
	var data [len(Magic) + 4]byte
	n, err := file.ReadAt(data[:], 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	start, found := string(data[:min(n, len(Magic))]), order.Uint32(data[len(Magic):])
	switch {
	case n == 0:
		return 0, segment.Damage("the file is empty")
	case start == "BAHASHMD":
		return 0, errors.New("this is a model, not an index")
	case start == "version ":
		return 0, errors.New("this looks like a Git LFS pointer, not an index: run git lfs pull")
	case start != Magic[:len(start)]:
		return 0, errors.New("not a bahash index, or its first bytes are damaged")
	case n < len(data):
		return 0, segment.Damage("the file is truncated")
	case found < 1 || found > version:
		return 0, fmt.Errorf("the index has format version %d, and this bahash reads up to version %d: upgrade bahash, unless the file is damaged", found, version)
	}
	return int(found), nil
}

// Settings is what an index was created with.
type Settings struct {
	Dim    int           `json:"dim"` // 0 until there are rows
	Metric metric.Metric `json:"metric"`
	Keep   string        `json:"keep"`
	Bits   int           `json:"bits,omitempty"` // 0 chooses them
	Seed   uint64        `json:"seed,omitempty"`
	Layout string        `json:"layout,omitempty"`
	// GivenModel says that the first segment's model is the user's, and stays.
	GivenModel bool `json:"given_model,omitempty"`
}

// Counters is what every commit says of the index.
type Counters struct {
	NextRow  int64 `json:"next_row"`
	GivenIDs bool  `json:"given_ids,omitempty"`
	TextIDs  bool  `json:"text_ids,omitempty"`
}

// An extent is a run of the file's bytes.
type extent struct {
	Offset int64 `json:"offset"`
	Size   int64 `json:"size"`
}

// A commit adds rows to the tail and then removes slots. A whole one starts from its segments and an empty tail.
type commit struct {
	Counters
	Whole   *whole         `json:"whole,omitempty"`
	Schema  filter.Schema  `json:"attributes,omitempty"` // to add
	Removed map[int][]byte `json:"removed,omitempty"`    // Roaring bitmaps, by part

	rows []byte // from segment.Encode
}

type whole struct {
	Settings Settings `json:"settings"`
	Segments []extent `json:"segments"`
	// These account for the rest of the file: the header before this commit, and the segments that were written since.
	Previous header   `json:"previous"`
	Written  []extent `json:"written"`
}

// encode returns a commit's bytes and their checksum, which goes on from that of the commit before unless this one is whole.
func (c *commit) encode(before uint32) (data []byte, sum uint32, _ error) {
	text, err := json.Marshal(c)
	if err != nil {
		return nil, 0, err
	}
	data = order.AppendUint64(order.AppendUint64(nil, uint64(len(text))), uint64(len(c.rows)))
	data = append(append(data, text...), c.rows...)
	if c.Whole != nil {
		before = 0
	}
	sum = crc32.Update(before, castagnoli, data)
	return order.AppendUint32(data, sum), sum, nil
}

// readCommits calls visit with each commit from the end that one header names to that of
// another, and with the header that it made. To start at a base, from ends there and has no sum.
func readCommits(file *os.File, from, to header, visit func(c *commit, made header) error) error {
	const sizes, sumSize = 16, 4
	data := make([]byte, to.End-from.End)
	if _, err := file.ReadAt(data, from.End); err != nil {
		return fmt.Errorf("cannot read its commits: %w", err)
	}
	at := header{to.Base, from.End, from.Sum}
	for len(data) > 0 {
		mismatch := segment.Damage(fmt.Sprintf("the commit at byte %d does not match its checksum", at.End))
		if len(data) < sizes+sumSize {
			return mismatch
		}
		text, rows, room := order.Uint64(data), order.Uint64(data[8:]), uint64(len(data)-sizes-sumSize)
		if text > room || rows > room-text {
			return mismatch
		}
		size := sizes + text + rows
		if at.Sum = crc32.Update(at.Sum, castagnoli, data[:size]); at.Sum != order.Uint32(data[size:]) {
			return mismatch
		}
		c := &commit{rows: data[sizes+text : size]}
		if err := json.Unmarshal(data[sizes:sizes+text], c); err != nil || (c.Whole != nil) != (at.End == at.Base) {
			return segment.Damage("a commit makes no sense")
		}
		at.End += int64(size) + sumSize
		data = data[size+sumSize:]
		if err := visit(c, at); err != nil {
			return err
		}
	}
	if at != to {
		return segment.Damage("its commits are not those that its header names")
	}
	return nil
}

// encodeSets returns the Removed of a commit. A set may be nil.
func encodeSets(byPart []*bitset.BitSet) (map[int][]byte, error) {
	encoded := map[int][]byte{}
	for part, slots := range byPart {
		if slots == nil || slots.None() {
			continue
		}
		bitmap := roaring.FromBitSet(slots)
		bitmap.RunOptimize()
		data, err := bitmap.ToBytes()
		if err != nil {
			return nil, err
		}
		encoded[part] = data
	}
	return encoded, nil
}

// decodeSet adds slots below a limit to a set.
func decodeSet(set *bitset.BitSet, data []byte, limit int) error {
	bitmap := roaring.New()
	if bitmap.UnmarshalBinary(data) != nil || bitmap.Validate() != nil || bitmap.IsEmpty() || int64(bitmap.Maximum()) >= int64(limit) {
		return segment.Damage("a commit removes rows that are not there")
	}
	for slot := range roaring.Values(bitmap) {
		set.Set(uint(slot))
	}
	return nil
}
