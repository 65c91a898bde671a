package large

import "golang.org/x/sys/unix"

// adviseHuge is a hint, which the kernel may refuse. Go puts large arrays at the
// start of a page, as the call requires.
func adviseHuge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
