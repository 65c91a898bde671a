//go:build !linux && !darwin && !windows

package atomicfile

import (
	"io/fs"
	"os"
)

func inheritAccess(file *os.File, _ string, mode fs.FileMode, _ bool) error {
	setMode(file, mode)
	return nil
}
