//go:build !windows && (!unix || aix)

package atomicfile

import (
	"errors"
	"os"
)

func lockFile(*os.File) error { return errors.New("this system cannot lock files") }

func unlockFile(*os.File) {}
