package mapped

import "golang.org/x/sys/unix"

// preferHugePages spares a search most of its waits for address translation, where the file system has
// large pages. A miss then reads 2 MB from the disk, so this is not for files that may not fit in memory.
func preferHugePages(data []byte) {
	const least, most = 4 << 20, 1<<31 - 1
	if len(data) >= least && len(data) <= most {
		_ = unix.Madvise(data, unix.MADV_HUGEPAGE)
	}
}
