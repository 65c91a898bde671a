package hashing

import (
	"io"
	"testing"

	"github.com/bahash/bahash/hashing/internal/engine"
	"github.com/bahash/bahash/hashing/internal/query"
	"github.com/bahash/bahash/hashing/internal/train"
)

// ReadCheckpoint spares the tests a file for each damaged checkpoint.
func ReadCheckpoint(r io.Reader) (*Checkpoint, error) {
	state, err := train.ReadState(r)
	if err != nil {
		return nil, err
	}
	return &Checkpoint{*state}, nil
}

// UseDisk makes the stores of a test write through a disk, which may be nil, and seal their tails at so many rows.
func UseDisk(t testing.TB, disk engine.Disk, tailRows int) {
	before := storeConfig
	t.Cleanup(func() { storeConfig = before })
	storeConfig.Disk, storeConfig.TailRows = disk, tailRows
}

// UseLinks gives the segments of a test links, however few their rows are.
func UseLinks(t testing.TB) {
	before := storeConfig
	t.Cleanup(func() { storeConfig = before })
	storeConfig.Linking = query.AnyLinks
}
