package main

import (
	"cmp"
	"context"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
)

// armMachine matches Google's machine types with Arm processors: the series that end in
// an a, such as T2A, C4A and N4A, and A4X. Beam knows only of T2A.
var armMachine = regexp.MustCompile(`(?i)^([a-z]\d+a|a4x)(-|$)`)

// workerArch returns the workers' processor, and whether that is more than a guess.
func workerArch() (arch string, known bool) {
	switch {
	case onDataflow() && armMachine.MatchString(cmp.Or(beamFlag("worker_machine_type"), beamFlag("machine_type"))):
		return "arm64", true
	case onDataflow():
		return "amd64", true
	case runtime.GOOS == "linux":
		return runtime.GOARCH, false
	}
	return "amd64", false
}

// chooseWorkerBinary makes this program the one that a runner sends to its workers, unless
// --worker_binary names another. One that has to be compiled goes to the temporary folder.
func chooseWorkerBinary(ctx context.Context, out *console) (err error) {
	if jobopts.IsLoopback() {
		return nil
	}
	arch, known := workerArch()
	build := fmt.Sprintf("in a clone, build it with CGO_ENABLED=0 GOOS=linux GOARCH=%s go build -C cmd/bahash-beam -o FILE .", arch)
	switch {
	case *jobopts.WorkerBinary != "":
		if known && isForAnother(*jobopts.WorkerBinary, arch) {
			return usagef("--worker_binary %s is not for the workers' %s processors; %s", *jobopts.WorkerBinary, arch, build)
		}
		return nil
	case runtime.GOOS == "linux" && runtime.GOARCH == arch:
		if usesCgo() && !strings.EqualFold(*jobopts.EnvironmentType, "process") {
			out.warn("this program was built with cgo, so it may not start in the workers' containers; build it with CGO_ENABLED=0")
		}
		*jobopts.WorkerBinary, err = os.Executable()
		return err
	case inSourceFolder():
		*jobopts.WorkerBinary = filepath.Join(os.TempDir(), "worker")
		return compileWorker(ctx, *jobopts.WorkerBinary, arch)
	}
	return usagef("this program is built for %s/%s, so the workers need --worker_binary FILE; %s", runtime.GOOS, runtime.GOARCH, build)
}

// isForAnother reports whether the file is a Linux program for another processor.
func isForAnother(path, arch string) bool {
	program, err := elf.Open(path)
	if err != nil {
		return false // Beam reports a missing file
	}
	defer func() { _ = program.Close() }()
	return program.Machine != map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}[arch]
}

func compileWorker(ctx context.Context, output, arch string) error {
	compiler := exec.CommandContext(ctx, "go", "build", "-o", output, ".")
	compiler.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+arch)
	if printed, err := compiler.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot compile the workers' program: %w: %s", err, printed)
	}
	return nil
}

func usesCgo() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})
}

// inSourceFolder reports whether a worker can be compiled, as under "go run .".
func inSourceFolder() bool {
	_, file, _, _ := runtime.Caller(0)
	return filepath.IsAbs(file) && resolve(absolute(filepath.Dir(file))) == resolve(absolute("."))
}
