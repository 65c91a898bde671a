//go:build unix

package mapped

import "golang.org/x/sys/unix"

func forget(data []byte) { _ = unix.Madvise(data, unix.MADV_DONTNEED) }
