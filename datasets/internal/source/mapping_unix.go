//go:build unix

package source

import "golang.org/x/sys/unix"

func forget(pages []byte) { _ = unix.Madvise(pages, unix.MADV_DONTNEED) }
