package atomicfile

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Check reports, before any work is done, why path could not be written or
// would overwrite one of the inputs. An input is a file, a folder of files, or
// "-" for standard input. Symbolic and hard links count as the file they lead to.
func Check(path string, inputs ...string) error {
	if output, err := os.Stat(path); err == nil {
		if !output.Mode().IsRegular() && !output.IsDir() {
			return nil // opening a pipe would block, and closing it would end its reader
		}
		for _, input := range inputs {
			if !output.IsDir() && holds(input, output) {
				return fmt.Errorf("%s: the output would overwrite the input %s; choose another name", path, input)
			}
		}
	}
	f, err := Create(path)
	if err != nil {
		return err
	}
	f.Abort()
	return nil
}

// holds reports whether input is the file output or a folder that contains it.
func holds(input string, output fs.FileInfo) bool {
	info, err := os.Stat(input)
	if input == "-" {
		info, err = os.Stdin.Stat()
	}
	if err != nil {
		return false // whoever reads the input will report it
	}
	if !info.IsDir() {
		return os.SameFile(info, output)
	}
	found := false
	// The separator makes WalkDir enter a folder that is named by a link.
	_ = filepath.WalkDir(Absolute(input)+string(filepath.Separator), func(name string, _ fs.DirEntry, _ error) error {
		if info, err := os.Stat(name); err == nil && os.SameFile(info, output) {
			found = true
			return fs.SkipAll
		}
		return nil
	})
	return found
}
