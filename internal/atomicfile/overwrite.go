package atomicfile

import (
	"cmp"
	"io"
	"math"
	"os"
)

// overwrite moves the content of the file source into the existing file target. What
// lies beyond the old end goes first, so that a full disk leaves the old content whole.
func overwrite(source, target string) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	to, err := os.OpenFile(target, os.O_WRONLY, 0)
	if err != nil {
		_ = from.Close()
		return err
	}
	err = copyEndFirst(to, from)
	_ = from.Close()
	err = cmp.Or(err, to.Close())
	if err != nil {
		return err
	}
	_ = os.Remove(source)
	return nil
}

func copyEndFirst(to, from *os.File) error {
	oldSize, err := to.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	added, err := io.Copy(to, io.NewSectionReader(from, oldSize, math.MaxInt64-oldSize))
	if err != nil {
		_ = to.Truncate(oldSize)
		return err
	}
	replaced, err := io.Copy(io.NewOffsetWriter(to, 0), io.NewSectionReader(from, 0, oldSize))
	if err != nil {
		return err
	}
	if err := to.Truncate(replaced + added); err != nil {
		return err
	}
	return flush(to)
}
