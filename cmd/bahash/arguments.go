package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
)

// arrange rewrites a command line as the command, its flags, "--" and the
// operands, because the cli package stops reading flags at the first operand.
func arrange(app *cli.App, args []string) ([]string, error) {
	var name string
	var flags, operands []string
	known, help := app.Flags, false
	wrong := func(message string) ([]string, error) {
		return nil, &usageError{message: message, command: name}
	}
	for len(args) > 0 {
		arg := args[0]
		args = args[1:]
		switch isFlag := len(arg) > 1 && arg[0] == '-'; {
		case arg == "--":
			operands, args = append(operands, args...), nil
		case arg == "-h" || arg == "--help" || arg == "-help" || arg == "help" && name == "":
			help = true
		case arg == "--version" || name == "" && (arg == "-v" || arg == "version"):
			return []string{"--version"}, nil
		case isFlag:
			flag, rest, err := takeFlag(known, arg, args)
			if err != nil {
				return wrong(err.Error())
			}
			flags, args = append(flags, flag), rest
		case name != "":
			operands = append(operands, arg)
		case app.Command(arg) == nil:
			return wrong(fmt.Sprintf("there is no command %q; the commands are %s", arg, commandNames(app)))
		default:
			name, known = arg, app.Command(arg).Flags
		}
	}
	switch {
	case help && name == "":
		return []string{"--help"}, nil
	case help:
		return []string{name, "--help"}, nil
	case name == "":
		return wrong("name a command: " + commandNames(app))
	}
	return slices.Concat([]string{name}, flags, []string{"--"}, operands), nil
}

func commandNames(app *cli.App) string {
	var names []string
	for _, c := range app.Commands {
		names = append(names, c.Name)
	}
	return strings.Join(names, ", ")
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

func dashed(name string) string {
	if len(name) == 1 {
		return "-" + name
	}
	return "--" + name
}

// spelling returns a flag as a usage line shows it, such as "-o MODEL".
func spelling(flag cli.Flag) string {
	names := flag.Names()
	written := dashed(names[len(names)-1])
	if parts := strings.Split(flagUsage(flag), "`"); len(parts) > 2 {
		written += " " + parts[1]
	}
	return written
}

func flagUsage(flag cli.Flag) string {
	if described, ok := flag.(cli.DocGenerationFlag); ok {
		return described.GetUsage()
	}
	return ""
}
