//go:build unix

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// duplicate returns a file that shares the position and the mode of a descriptor.
func duplicate(descriptor int, name string) (*os.File, error) {
	flags, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
	if err != nil || flags&unix.O_ACCMODE == unix.O_RDONLY {
		return nil, errors.New("it is not open for writing")
	}
	second, err := unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(second), name), nil
}

// inheritOwner gives file the owner and the group of old, and reports whether it has
// that group. Only root may give a file away, but others can keep a group that they are in.
func inheritOwner(file *os.File, old fs.FileInfo) (sameGroup bool) {
	was := old.Sys().(*syscall.Stat_t)
	if file.Chown(int(was.Uid), int(was.Gid)) != nil {
		_ = file.Chown(-1, int(was.Gid))
	}
	info, err := file.Stat()
	return err == nil && info.Sys().(*syscall.Stat_t).Gid == was.Gid
}

// isHeldBySticky reports whether the file is another user's in a folder such as /tmp,
// where only root and the owners of the file and of the folder may rename over it.
func isHeldBySticky(path string) bool {
	var file, folder unix.Stat_t
	if unix.Stat(path, &file) != nil || unix.Stat(folderOf(path), &folder) != nil {
		return false
	}
	user := uint32(os.Geteuid())
	return folder.Mode&unix.S_ISVTX != 0 && user != 0 && user != file.Uid && user != folder.Uid
}
