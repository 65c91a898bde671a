//go:build !linux

package engine

import "os"

func flushData(file *os.File) error { return file.Sync() }
