package engine

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// flushData leaves out the file's times, which would cost a header's flush a write to the journal.
func flushData(file *os.File) error {
	for {
		if err := unix.Fdatasync(int(file.Fd())); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
