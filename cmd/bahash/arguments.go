package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
)

// A commandLine is the arguments, sorted by kind. The cli package gets the flags
// first, because it stops reading them at the first operand.
type commandLine struct {
	command       *command
	flags         []string // each as --name=value
	operands      []string
	help, version bool
}

func parseLine(args []string) (line commandLine, err error) {
	known, name := commonFlags(), ""
	for len(args) > 0 && err == nil {
		arg := args[0]
		args = args[1:]
		switch {
		case arg == "--":
			line.operands, args = append(line.operands, args...), nil
		case arg == "-h" || arg == "--help" || arg == "-help" || name == "" && arg == "help":
			line.help = true
		case arg == "--version" || name == "" && arg == "version":
			line.version = true
		case len(arg) > 1 && arg[0] == '-':
			arg, args, err = takeFlag(known, arg, args)
			line.flags = append(line.flags, arg)
		case name != "":
			line.operands = append(line.operands, arg)
		default:
			if line.command, err = findCommand(arg); err == nil {
				known, name = line.command.allFlags(), arg
			}
		}
	}
	if err == nil {
		err = checkRepeats(known, line.flags)
	}
	if err != nil {
		return line, &usageError{message: err.Error(), command: name}
	}
	return line, nil
}

func findCommand(name string) (*command, error) {
	var names []string
	for _, c := range commands() {
		if c.name == name {
			return &c, nil
		}
		names = append(names, c.name)
	}
	return nil, fmt.Errorf("there is no command %q; the commands are %s", name, strings.Join(names, ", "))
}

// checkRepeats refuses two files for a flag that takes one, since the first
// would be dropped in silence. For other flags the last value counts.
func checkRepeats(known []cli.Flag, words []string) error {
	seen := map[string]bool{}
	for _, word := range words {
		name, _, _ := strings.Cut(word[len("--"):], "=")
		if f, ok := findFlag(known, name).(*cli.StringFlag); ok && f.TakesFile && seen[name] {
			return fmt.Errorf("%s can be given only once", spelling(f))
		}
		seen[name] = true
	}
	return nil
}

// takeFlag returns the flag that starts at arg, as one word, and the arguments after it.
func takeFlag(known []cli.Flag, arg string, rest []string) (word string, _ []string, err error) {
	written, value, hasValue := strings.Cut(arg, "=")
	flag := findFlag(known, strings.TrimPrefix(written[1:], "-"))
	if flag == nil {
		return "", nil, unknownFlag(known, written)
	}
	switch {
	case hasValue:
	case !takesValue(flag):
		value = "true"
	case len(rest) == 0 || isKnownFlag(known, rest[0]):
		return "", nil, fmt.Errorf("%s needs a value", written)
	default:
		value, rest = rest[0], rest[1:]
	}
	value, want := normalValue(flag, value)
	if want != "" {
		return "", nil, fmt.Errorf("%s needs %s, not %q", written, want, value)
	}
	return "--" + flag.Names()[0] + "=" + value, rest, nil
}

// normalValue returns value as the flag package should see it, or what was wanted instead.
func normalValue(flag cli.Flag, value string) (_, want string) {
	var err error
	switch flag.(type) {
	case *cli.IntFlag:
		n, err := strconv.Atoi(value)
		if err != nil {
			return value, "a whole number"
		}
		return strconv.Itoa(n), "" // the flag package reads 064 as octal
	case *cli.Uint64Flag:
		n, err := strconv.ParseUint(value, 10, 64)
		if err != nil {
			return value, "a whole number from 0 to 2^64-1"
		}
		return strconv.FormatUint(n, 10), ""
	case *cli.Float64Flag:
		_, err = strconv.ParseFloat(value, 64)
		want = "a number"
	case *cli.DurationFlag:
		_, err = time.ParseDuration(value)
		want = "a time such as 30s or 5m"
	case *cli.BoolFlag:
		_, err = strconv.ParseBool(value)
		want = "true or false"
	}
	switch {
	case value == "":
		return value, "a value"
	case err != nil:
		return value, want
	}
	return value, ""
}

func unknownFlag(known []cli.Flag, written string) error {
	name := strings.TrimLeft(written, "-")
	guess := cli.SuggestFlag(known, name, true)
	// The package always has a guess, however far-fetched.
	if len(name) > 2 && strings.HasPrefix(strings.TrimLeft(guess, "-"), name[:2]) {
		return fmt.Errorf("there is no flag %s; did you mean %s?", written, guess)
	}
	return fmt.Errorf("there is no flag %s", written)
}

func findFlag(flags []cli.Flag, name string) cli.Flag {
	for _, f := range flags {
		if slices.Contains(f.Names(), name) {
			return f
		}
	}
	return nil
}

func isKnownFlag(known []cli.Flag, arg string) bool {
	return strings.HasPrefix(arg, "-") && findFlag(known, strings.TrimLeft(arg, "-")) != nil
}

func takesValue(flag cli.Flag) bool {
	_, isSwitch := flag.(*cli.BoolFlag)
	return !isSwitch
}
