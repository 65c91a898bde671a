package source

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// Content that has to be held, in memory or in a temporary file, may expand to
// freeExpansion bytes plus maxExpansion times what was stored. Vectors rarely
// shrink tenfold; a file made to fill the disk shrinks a thousandfold.
const (
	freeExpansion = 1 << 30
	maxExpansion  = 200
)

// CheckExpansion refuses to hold size bytes that came from stored bytes if that
// is beyond the limit.
func CheckExpansion(size, stored int64) error {
	if size > freeExpansion+maxExpansion*stored {
		return fmt.Errorf("it expands to more than the limit of %d GiB plus %d times its size; save it as an uncompressed .npy file", freeExpansion>>30, maxExpansion)
	}
	return nil
}

// Temp is a temporary file that leaves nothing behind.
type Temp struct{ *os.File }

// NewTemp creates a file in the system's temporary folder.
func NewTemp() (*Temp, error) {
	f, err := os.CreateTemp("", "bahash-*")
	if err != nil {
		return nil, tempError(err)
	}
	// Unlinked at once, it vanishes even if the process is killed. Windows
	// refuses, and removes it in Discard.
	_ = os.Remove(f.Name())
	return &Temp{f}, nil
}

// Write implements io.Writer.
func (t *Temp) Write(p []byte) (int, error) {
	n, err := t.File.Write(p)
	if err != nil {
		err = tempError(err)
	}
	return n, err
}

// Discard closes and removes the file.
func (t *Temp) Discard() {
	if t.Close() == nil {
		_ = os.Remove(t.Name())
	}
}

func tempError(err error) error {
	return fmt.Errorf("cannot write a temporary file in %s (TMPDIR picks the folder): %w", os.TempDir(), cause(err))
}

// spool moves the unread bytes to a temporary file and goes on reading there.
func (in *Input) spool() error {
	temp, err := NewTemp()
	if err != nil {
		return err
	}
	in.Defer(temp.Discard)
	var size int64
	for buf := make([]byte, 1<<16); ; {
		n, readErr := in.Read(buf)
		size += int64(n)
		if _, err := temp.Write(buf[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			break
		} else if readErr != nil {
			return readErr
		}
		if err := CheckExpansion(size, in.Consumed()); err != nil {
			return err
		}
	}
	in.at, in.file, in.size, in.bound = temp, temp.File, size, size
	in.readFrom(&meter{r: io.NewSectionReader(temp, 0, size)})
	return nil
}
