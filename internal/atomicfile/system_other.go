//go:build !unix

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
)

func duplicate(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }

func inheritOwner(*os.File, fs.FileInfo) (sameGroup bool) { return true }

func isHeldBySticky(string) bool { return false }
