// Command bahash learns short binary codes for vectors and searches them.
// See docs/cli.md, or run bahash help.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/internal/cpu"
)

// commands lists every command, in the order of the help.
func commands() []command {
	return []command{
		trainCommand(),
		encodeCommand(),
		searchCommand(),
		decodeCommand(),
		infoCommand(),
		exportCommand(),
	}
}

const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

func main() {
	ctx := watchSignals()
	out := newConsole(os.Stderr)
	err := run(ctx, out, os.Args[1:])
	out.close()
	if err == nil {
		return
	}
	status, message := outcome(ctx, err)
	if message != "" {
		fmt.Fprintln(os.Stderr, "bahash:", oneLine(message))
	}
	os.Exit(status)
}

func run(ctx context.Context, out *console, args []string) error {
	app := &cli.App{
		Name:  "bahash",
		Usage: "learn short binary codes for vectors, and search them",
		UsageText: "bahash COMMAND [FILES and FLAGS, in any order]\n" +
			"bahash help COMMAND",
		Description: "Example:\n" +
			"  bahash train vectors.npy -o model.bahash --bits 64\n" +
			"  bahash encode vectors.npy -m model.bahash -o codes.bhc\n" +
			"  bahash search queries.npy -m model.bahash --codes codes.bhc",
		Version:                   version(),
		Flags:                     commonFlags(),
		DisableSliceFlagSeparator: true, // a file's name may hold a comma
		ExitErrHandler:            func(*cli.Context, error) {},
	}
	for _, c := range commands() {
		app.Commands = append(app.Commands, c.build(out))
	}
	args, err := arrange(app, args)
	if err != nil {
		return err
	}
	return app.RunContext(ctx, append([]string{app.Name}, args...))
}

// outcome returns the exit status and the message for an error.
func outcome(ctx context.Context, err error) (status int, message string) {
	if wrong, ok := errors.AsType[*usageError](err); ok {
		return exitUsage, wrong.Error()
	}
	if stop, ok := errors.AsType[*interruption](err); ok {
		return exitInterrupted, stop.Error()
	}
	switch {
	case ctx.Err() != nil:
		// Ctrl-C also ends the other programs of a pipeline, so any error may be its doing.
		return exitInterrupted, "interrupted"
	case errors.Is(err, syscall.EPIPE):
		return exitFailure, "" // the reader has seen enough, as head does
	}
	return exitFailure, err.Error()
}

func version() string {
	release := "(devel)"
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		release = build.Main.Version
	}
	return fmt.Sprintf("%s (%s, %s/%s, %v kernels)", release, runtime.Version(), runtime.GOOS, runtime.GOARCH, cpu.Active)
}
