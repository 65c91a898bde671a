package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// The modes of a new file: one that only its owner can use, and one that the umask or the folder's ACL decides on.
const (
	private fs.FileMode = 0o600
	usual   fs.FileMode = 0o666
)

func createNew(name string, mode fs.FileMode) (*os.File, error) {
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
}

// createLike creates a file that is open to those who can use the file model, if there is one.
func createLike(name, model string) (*os.File, error) {
	old, err := os.Stat(model)
	if errors.Is(err, fs.ErrNotExist) {
		return createNew(name, usual)
	}
	if err != nil {
		return nil, err
	}
	// It starts private, since whoever opened it now could read all that is written later.
	file, err := createNew(name, private)
	if err != nil {
		return nil, err
	}
	sameGroup := inheritOwner(file, old)
	mode := old.Mode().Perm()
	if !sameGroup {
		mode = withoutGroup(mode)
	}
	if err := inheritAccess(file, model, mode, sameGroup); err != nil {
		_ = file.Close()
		_ = os.Remove(name)
		// The cause is not wrapped, or a refusal would be taken for the folder's.
		return nil, fmt.Errorf("its ACL cannot be kept: %s", bare(err).Error())
	}
	return file, nil
}

// withoutGroup returns the mode for a file that passes to another group. Users then
// move between its group and the others in both directions, so each gets what both had.
func withoutGroup(mode fs.FileMode) fs.FileMode {
	both := mode & (mode >> 3) & 0o7
	return mode&0o700 | both<<3 | both
}

// setMode lets a failure pass: some file systems have no permissions, and on others the file stays private.
func setMode(file *os.File, mode fs.FileMode) { _ = file.Chmod(mode) }
