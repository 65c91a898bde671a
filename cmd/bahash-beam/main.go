// Command bahash-beam samples and encodes sharded collections of vectors on
// Apache Beam. See docs/beam.md.
//
//	bahash-beam sample --input 'GLOB' --rows N --output SAMPLE.npy [--seed N]
//	bahash-beam encode --input 'GLOB' --model MODEL --output DIR [--format npy]
//
// One program is both the launcher, which plans a job and submits it, and the
// worker, which a runner starts with Beam's flags and no command.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

// A command is what differs between sample and encode.
type command interface {
	usage() string
	define(*flag.FlagSet, *reading)
	validate(output string) error
	plan(ctx context.Context, shards collection, how reading, output string) (job, error)
}

// usageError is a wrong call.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() { os.Exit(exitStatus()) }

func exitStatus() int {
	out := &console{w: os.Stderr}
	call, err := parse(os.Args[1:], out)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err == nil {
		err = call.run(ctx, out)
	}
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		out.warn("interrupted")
		return 130
	}
	out.warn(err.Error())
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}

// invocation is a parsed command line.
type invocation struct {
	command       command
	input, output string
	reading       reading
	threads       int
}

// parse reads the command line. In a worker it does not return.
func parse(args []string, out *console) (*invocation, error) {
	// Beam looks for its flags in flag.CommandLine, so ours join them there.
	all := flag.CommandLine
	all.Init("bahash-beam", flag.ContinueOnError)
	all.SetOutput(io.Discard)
	all.Usage = func() {}
	err := all.Parse(args)
	call := new(invocation)
	switch name := all.Arg(0); {
	case errors.Is(err, flag.ErrHelp), err == nil && name == "help":
		printHelp(os.Stdout, all.Arg(1))
		return nil, flag.ErrHelp
	case err != nil:
		return nil, usagef("%w; the command, sample or encode, comes first", err)
	case name == "":
		beam.Init()
		return nil, usagef("name a command, sample or encode; see bahash-beam --help")
	default:
		if call.command = commandNamed(name); call.command == nil {
			return nil, usagef("there is no command %q; use sample or encode", name)
		}
	}
	call.flags(out).VisitAll(func(f *flag.Flag) { all.Var(f.Value, f.Name, f.Usage) })
	name := all.Arg(0)
	switch err := all.Parse(all.Args()[1:]); {
	case errors.Is(err, flag.ErrHelp):
		printHelp(os.Stdout, name)
		return nil, err
	case err != nil:
		return nil, usagef("%w; see bahash-beam %s --help", err, name)
	case all.NArg() > 0:
		return nil, usagef("unexpected argument %q; quote the pattern of --input, or the shell expands it", all.Arg(0))
	}
	beam.Init()
	return call, call.validate()
}

func commandNamed(name string) command {
	return map[string]command{"sample": new(sampleCommand), "encode": new(encodeCommand)}[name]
}

// flags returns the command's own flags, without Beam's.
func (call *invocation) flags(out *console) *flag.FlagSet {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.StringVar(&call.input, "input", "", "the shards: a `GLOB`, in quotes")
	flags.StringVar(&call.output, "output", "", "the `PATH` to write to")
	flags.IntVar(&call.threads, "threads", 0, "use `N` cores in this process, not all")
	flags.BoolVar(&out.quiet, "quiet", false, "print only errors and warnings")
	flags.BoolVar(&out.verbose, "verbose", false, "print Beam's log too")
	call.command.define(flags, &call.reading)
	call.reading.define(flags)
	return flags
}

func (call *invocation) validate() error {
	switch err := call.reading.options().Validate(); {
	case err != nil:
		return usageError{err}
	case call.input == "":
		return usagef("--input is required")
	case call.output == "":
		return usagef("--output is required")
	case call.threads < 0:
		return usagef("--threads must be 1 or more, not %d", call.threads)
	}
	return call.command.validate(call.output)
}

func (call *invocation) run(ctx context.Context, out *console) error {
	runtime.GOMAXPROCS(call.threads)
	runner, err := chooseRunner()
	if err != nil {
		return err
	}
	cleanUp, err := useOwnTempDir()
	if err != nil {
		return err
	}
	defer cleanUp()
	defer uploads.abandon()
	if err := chooseWorkerBinary(ctx, out); err != nil {
		return err
	}
	shards, err := findShards(ctx, call.input)
	if err != nil {
		return err
	}
	job, err := call.command.plan(ctx, shards, call.reading, absolute(call.output))
	if err != nil {
		return err
	}
	if err := shards.checkOutputs(job.outputs); err != nil {
		return err
	}
	out.attach(len(shards.names))
	return job.execute(ctx, runner, out)
}
