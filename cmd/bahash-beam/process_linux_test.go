package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestDefaultJobOpensNoSocket(t *testing.T) {
	out := t.TempDir()
	j := hang(t, 1, out, "encode", "--input", storeScheme+sharedShards().dir+"/*/*", "--model", hashModel(), "--output", out)
	defer j.stop(os.Kill)
	descriptors := must(filepath.Glob(fmt.Sprint("/proc/", j.cmd.Process.Pid, "/fd/*")))
	if len(descriptors) == 0 {
		t.Fatal("the job's open files are not listed")
	}
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); strings.HasPrefix(target, "socket:") {
			t.Errorf("%s is a socket", descriptor)
		}
	}
}

func TestMemoryDoesNotGrowWithShardSize(t *testing.T) {
	peakMB := func(rows int64) int64 {
		// A header and a hole make a file of zeros that takes no room.
		shard := filepath.Join(t.TempDir(), "zeros.npy")
		header := fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n", fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d)}", rows, testDim))
		check(os.WriteFile(shard, []byte(header), 0o666))
		check(os.Truncate(shard, int64(len(header))+4*testDim*rows))
		cmd := play(t, "command", "encode", "--input", shard, "--model", hashModel(), "--output", t.TempDir(), "--format", "npy")
		if printed := succeed(t, cmd); !strings.Contains(printed, fmt.Sprint("encoded ", rows, " rows")) {
			t.Fatal(printed)
		}
		return int64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) >> 10 //nolint:unconvert // int32 on some processors
	}
	// The larger shard has 430 MB more of vectors.
	if small, large := peakMB(1e6), peakMB(1e7); large > small+24 {
		t.Errorf("the peak is %d MB for a million rows and %d MB for ten million", small, large)
	}
}
