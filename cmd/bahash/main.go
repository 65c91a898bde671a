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
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/internal/kernel/cpu"
	"github.com/bahash/bahash/internal/printable"
)

// commands lists every command, in the order of the help.
func commands() []command {
	return []command{
		demoCommand(),
		indexCommand(),
		updateCommand(),
		getCommand(),
		trainCommand(),
		encodeCommand(),
		searchCommand(),
		dedupCommand(),
		evalCommand(),
		decodeCommand(),
		infoCommand(),
		exportCommand(),
		solveCommand(),
		completionCommand(),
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
		fmt.Fprintln(os.Stderr, "bahash:", printable.Line(message))
	}
	os.Exit(status)
}

func run(ctx context.Context, out *console, args []string) error {
	line, err := parseLine(args)
	switch {
	case err != nil:
		return err
	case line.version:
		return printText("bahash " + version() + "\n")
	case line.help && line.command == nil:
		return printText(overview())
	case line.help:
		return printText(line.command.help())
	case line.command == nil:
		fmt.Fprint(os.Stderr, overview(), "\n")
		return &usageError{message: "name a command"}
	}
	app := &cli.App{
		Name:                      "bahash",
		Commands:                  []*cli.Command{line.command.build(out)},
		HideHelp:                  true,
		DisableSliceFlagSeparator: true, // a file's name may hold a comma
		ExitErrHandler:            func(*cli.Context, error) {},
	}
	return app.RunContext(ctx, slices.Concat([]string{app.Name, line.command.name}, line.flags, []string{"--"}, line.operands))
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
