package atomicfile

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// mountEscapes spells a path as the table of mounts does.
var mountEscapes = strings.NewReplacer(" ", `\040`, "\t", `\011`, "\n", `\012`, `\`, `\134`)

// isMountPoint reports whether the file is mounted by itself, as into a container.
func isMountPoint(path string) bool {
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, 0, 0, &stat)
	if err == nil && stat.Attributes_mask&unix.STATX_ATTR_MOUNT_ROOT != 0 {
		return stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0
	}
	return isInMountTable(path) // before Linux 5.8
}

func isInMountTable(path string) bool {
	path, err := filepath.EvalSymlinks(Absolute(path))
	if err != nil {
		return false
	}
	table, _ := os.ReadFile("/proc/self/mounts")
	return strings.Contains(string(table), " "+mountEscapes.Replace(path)+" ")
}
