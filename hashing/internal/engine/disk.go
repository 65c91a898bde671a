package engine

import (
	"os"

	"github.com/bahash/bahash/internal/atomicfile"
)

// A Disk makes every change to an index's file. Tests put one in its place that fails, or that notes what a crash would leave.
type Disk interface {
	WriteAt(file *os.File, data []byte, offset int64) error
	Truncate(file *os.File, size int64) error
	Flush(file *os.File) error
	Install(scratch *atomicfile.Scratch) error
}

// SystemDisk is the real Disk.
type SystemDisk struct{}

// WriteAt implements Disk.
func (SystemDisk) WriteAt(file *os.File, data []byte, offset int64) error {
	_, err := file.WriteAt(data, offset)
	return err
}

// Truncate implements Disk.
func (SystemDisk) Truncate(file *os.File, size int64) error { return file.Truncate(size) }

// Flush implements Disk.
func (SystemDisk) Flush(file *os.File) error { return flushData(file) }

// Install implements Disk.
func (SystemDisk) Install(scratch *atomicfile.Scratch) error { return scratch.Install() }
