package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestDefaultsStayOnLoopback(t *testing.T) {
	out := t.TempDir()
	j := hang(t, 1, out, "encode", "--input", storeScheme+sharedShards().dir+"/*/*", "--model", hashModel(), "--output", out)
	defer j.stop(os.Kill)
	proc, own := fmt.Sprint("/proc/", j.cmd.Process.Pid), map[string]bool{}
	for _, fd := range must(filepath.Glob(proc + "/fd/*")) {
		target, _ := os.Readlink(fd)
		own[target] = true
	}
	// 127.0.0.1 and ::1, as the kernel of a little-endian machine prints them.
	onLoopback := func(address string) bool {
		return strings.HasPrefix(address, "0100007F:") || strings.HasPrefix(address, "00000000000000000000000001000000:")
	}
	const listening = "0A"
	listeners := 0
	for _, table := range []string{"tcp", "tcp6", "udp", "udp6"} {
		content, _ := os.ReadFile(proc + "/net/" + table)
		for line := range strings.Lines(string(content)) {
			f := strings.Fields(line)
			local, remote, state, inode := f[1], f[2], f[3], f[9]
			if !own["socket:["+inode+"]"] {
				continue
			}
			if state == listening {
				listeners++
			}
			if !onLoopback(local) || state != listening && !onLoopback(remote) {
				t.Errorf("a %s socket is not on loopback: %s", table, line)
			}
		}
	}
	if listeners < 2 {
		t.Errorf("found %d listeners, want the job server and the worker pool", listeners)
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
