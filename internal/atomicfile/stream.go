package atomicfile

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

// descriptorPath matches where the system lists the open files of a process.
var descriptorPath = regexp.MustCompile(`^/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d+)$`)

// descriptorAt reports whether path itself is an entry of such a list, and
// whether the list is this process's own.
func descriptorAt(path string) (number int, own, ok bool) {
	dir, name := filepath.Split(path)
	dir, err := filepath.EvalSymlinks(Absolute(dir + "."))
	if err != nil {
		return 0, false, false
	}
	match := descriptorPath.FindStringSubmatch(dir + "/" + name)
	if match == nil {
		return 0, false, false
	}
	self, _ := os.Readlink("/proc/self")
	number, err = strconv.Atoi(match[2])
	return number, match[1] == "" || match[1] == self, err == nil
}

// IsStream reports whether path is written directly, not replaced: a device, a
// pipe, or a name such as /dev/stdout for a file that somebody else opened.
func IsStream(path string) bool {
	if _, _, ok := descriptorAt(followLinks(path)); ok {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// openStream writes after what the stream holds already.
func openStream(path string) (*os.File, error) {
	switch number, own, ok := descriptorAt(followLinks(path)); {
	case ok && own:
		return duplicate(number, path)
	case ok:
		return os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return os.OpenFile(path, os.O_WRONLY, 0)
}
