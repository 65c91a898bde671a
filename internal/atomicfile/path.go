package atomicfile

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Absolute returns a clean absolute path for the same file, which need not exist.
// It differs from filepath.Abs in taking "link/.." as the system does: for the
// parent of where the link leads. Links after the last ".." stay as they are.
func Absolute(path string) string {
	if runtime.GOOS == "windows" { // which drops "name\.." without a look at the name
		if absolute, err := filepath.Abs(path); err == nil {
			return absolute
		}
		return path
	}
	if !filepath.IsAbs(path) {
		current, err := os.Getwd()
		if err != nil {
			return path
		}
		path = current + "/" + path
	}
	last := strings.LastIndex(path+"/", "/../")
	if last < 0 {
		return filepath.Clean(path)
	}
	end := last + len("/..")
	parent, err := filepath.EvalSymlinks(path[:end])
	if err != nil {
		return path // it leads nowhere, as whoever opens it will be told
	}
	return filepath.Join(parent, path[end:])
}

// folderOf is filepath.Dir without its cleaning, which would drop "link/..".
func folderOf(path string) string {
	folder, _ := filepath.Split(path)
	if !strings.Contains(folder, "..") {
		return filepath.Clean(folder)
	}
	return strings.TrimRight(folder, "/")
}

// followLinks differs from filepath.EvalSymlinks in following a link whose
// target does not exist yet, and in stopping at the name of a descriptor.
func followLinks(path string) string {
	for range 255 {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if _, _, open := descriptorAt(path); open {
			break
		}
		if !filepath.IsAbs(next) {
			dir, _ := filepath.Split(path)
			next = dir + next // not cleaned: ".." must apply after the links in dir
		}
		path = next
	}
	return path
}
