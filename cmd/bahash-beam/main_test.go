package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/artifact"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
)

// roleVariable makes the test program play another one, which saves linking Beam twice.
const roleVariable = "BAHASH_BEAM_TEST_ROLE"

// programVariable names a bahash that is built already.
const programVariable = "BAHASH_BEAM_TEST_BAHASH"

// runningWorkers starts the name of the file in scratch that each worker leaves. Its process id follows.
const runningWorkers = "worker-"

// scratch is a folder that lasts for all tests.
var scratch string

func TestMain(m *testing.M) {
	switch os.Getenv(roleVariable) {
	case "command":
		main()
	case "server":
		playJobServer()
	case "worker":
		playWorker()
	default:
		scratch = must(filepath.EvalSymlinks(must(os.MkdirTemp("", "bahash-beam"))))
		defer func() { _ = os.RemoveAll(scratch) }()
		m.Run()
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// prismPort is free, since Prism runs only in a network namespace of its own.
const prismPort = 8073

// playJobServer runs Prism until standard input ends.
func playJobServer() {
	must(prism.CreateJobServer(context.Background(), prism.Options{Port: prismPort}))
	fmt.Println("ready")
	_, _ = io.Copy(io.Discard, os.Stdin)
}

// playWorker does what the boot program of Beam's container does: it asks the
// runner for the job's addresses, options and program, and starts that as a worker.
func playWorker() {
	boot := flag.NewFlagSet("boot", flag.ExitOnError)
	quotedID, endpoint := boot.String("id", "", ""), boot.String("provision_endpoint", "", "")
	check(boot.Parse(os.Args[1:]))
	id := strings.Trim(*quotedID, "'")
	ctx := grpcx.WriteWorkerID(context.Background(), id)
	info := must(tools.ProvisionInfo(ctx, *endpoint))
	dir := must(os.MkdirTemp("", "staged"))
	staged, _ := artifact.MustExtractFilePayload(must(artifact.Materialize(ctx, info.GetArtifactEndpoint().GetUrl(), info.GetDependencies(), info.GetRetrievalToken(), dir))[0])
	self := must(readSummed(ctx, must(os.Executable()), func(io.Reader) error { return nil }))
	if !self.describes(ctx, filepath.Join(dir, staged)) {
		panic("the runner was sent another program than the launcher")
	}
	check(os.RemoveAll(dir))
	check(os.WriteFile(filepath.Join(os.TempDir(), fmt.Sprint(runningWorkers, os.Getpid())), nil, 0o666))
	os.Args = []string{
		os.Args[0], "--worker=true", "--id=" + id,
		"--logging_endpoint=" + info.GetLoggingEndpoint().GetUrl(),
		"--control_endpoint=" + info.GetControlEndpoint().GetUrl(),
		"--options=" + must(tools.ProtoToJSON(info.GetPipelineOptions())),
	}
	// A worker waits to be killed, and must not outlive its server.
	go func(parent int) {
		for os.Getppid() == parent {
			time.Sleep(100 * time.Millisecond)
		}
		os.Exit(0)
	}(os.Getppid())
	main()
}

// environment is bare, so that no setting for a cloud or a proxy reaches Beam.
func environment(role string) []string {
	return []string{roleVariable + "=" + role, "TMPDIR=" + scratch, "BAHASH_KERNELS=" + os.Getenv("BAHASH_KERNELS")}
}

// play returns this program in a role.
func play(t testing.TB, role string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, must(os.Executable()), args...)
	cmd.Dir, cmd.Env = scratch, environment(role)
	return cmd
}

// outcome runs a command and returns all that it printed, and its exit status.
func outcome(t testing.TB, cmd *exec.Cmd) (string, int) {
	t.Helper()
	var printed bytes.Buffer
	cmd.Stdout, cmd.Stderr = &printed, &printed
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return printed.String(), cmd.ProcessState.ExitCode()
}

func succeed(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	printed, status := outcome(t, cmd)
	if status != 0 {
		t.Fatalf("%q: exit status %d:\n%s", cmd.Args[1:], status, printed)
	}
	return printed
}

// launch runs bahash-beam, which must succeed and print want among its lines.
func launch(t testing.TB, want string, args ...string) {
	t.Helper()
	launchWith(t, nil, want, args...)
}

// launchWith is launch with more variables in the environment.
func launchWith(t testing.TB, env []string, want string, args ...string) {
	t.Helper()
	cmd := play(t, "command", args...)
	cmd.Env = append(cmd.Env, env...)
	if printed := succeed(t, cmd); !strings.Contains(printed, want) {
		t.Fatalf("%q printed\n%swant %q", args, printed, want)
	}
}

// refused runs bahash-beam, which must fail with one line that holds want.
func refused(t *testing.T, wantStatus int, want string, args ...string) string {
	t.Helper()
	printed, status := outcome(t, play(t, "command", append(args, "--quiet")...))
	if status != wantStatus || !strings.Contains(printed, want) || strings.Count(printed, "\n") != 1 || strings.Contains(printed, causeOpens) {
		t.Errorf("%q: exit status %d and\n%swant %d and one line with %q", args, status, printed, wantStatus, want)
	}
	return printed
}

var buildBahash = sync.OnceValues(func() (string, error) {
	if program := os.Getenv(programVariable); program != "" {
		return program, nil
	}
	program := filepath.Join(scratch, "bahash")
	printed, err := exec.Command("go", "build", "-C", "../..", "-o", program, "./cmd/bahash").CombinedOutput()
	if err != nil {
		err = fmt.Errorf("building bahash: %w\n%s", err, printed)
	}
	return program, err
})

// bahash runs the real command, the oracle of these tests.
func bahash(t testing.TB, args ...string) string {
	t.Helper()
	program, err := buildBahash()
	if err != nil {
		t.Fatal(err)
	}
	return succeed(t, exec.CommandContext(t.Context(), program, append(args, "--quiet")...))
}

func TestHelp(t *testing.T) {
	launch(t, "bahash-beam sample --input", "--help")
	launch(t, "--rows N", "sample", "--help")
	launch(t, "--id-column COLUMN", "help", "encode")
	launch(t, "--environment_type", "help", "beam")
}

func TestWrongCalls(t *testing.T) {
	encode := "encode --input in/* --model m --output out "
	for args, want := range map[string]string{
		"encode --input x --output out":               "--model is required",
		"encode --model m --output out":               "--input is required",
		"encode --input a.npy b.npy":                  "quote the pattern",
		"sample --input x --output s.npy":             "--rows is required",
		"sample --input x --rows 5 --output s.csv":    "must end in .npy",
		"sample --input **/x --rows 5 --output s.npy": "** works only on gs://",
		"train":                              `no command "train"`,
		encode + "--format csv":              "--format must be bhc or npy",
		encode + "--header maybe":            "--header must be yes or no",
		encode + "--colour":                  "not defined",
		encode + "--runner mainframe":        "--runner must be",
		encode + "--runner universal":        "needs --endpoint",
		encode + "--environment_type DOCKER": "needs --endpoint",
		encode + "--dry_run":                 "need --runner dataflow",
		encode + "--runner prism -async":     "--async needs a cluster",
	} {
		refused(t, 2, want, strings.Fields(args)...)
	}
}
