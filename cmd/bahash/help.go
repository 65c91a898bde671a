package main

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
)

// The help is laid out here because that of urfave/cli 2.27.7, tried on these commands, sorts a
// command's flags by name, and gives lines of over 120 columns even when told to wrap at 80.
const (
	helpWidth  = 80
	helpIndent = 27
)

func overview() string {
	var text strings.Builder
	text.WriteString("bahash learns short binary codes for vectors, and searches them.\n\n" +
		"Usage:\n  bahash COMMAND [files and flags, in any order]\n  bahash help COMMAND\n  bahash --version\n\nCommands:\n")
	for _, c := range commands() {
		fmt.Fprintf(&text, "  %-12s%s\n", c.name, c.summary)
	}
	text.WriteString("\nExample:\n" +
		"  bahash train vectors.npy -o model.bahash --bits 64\n" +
		"  bahash encode vectors.npy -m model.bahash -o codes.bhc\n" +
		"  bahash search queries.npy -m model.bahash --codes codes.bhc\n")
	writeFlags(&text, "Flags of every command:", commonFlags())
	return text.String()
}

func (c command) help() string {
	var text strings.Builder
	fmt.Fprintf(&text, "bahash %s: %s\n\nUsage:\n", c.name, c.summary)
	writeWrapped(&text, "  bahash "+c.name, 6, strings.Split(strings.ReplaceAll(c.usage, " [", "\n["), "\n"))
	for paragraph := range strings.SplitSeq(c.about, "\n\n") {
		if words := strings.Fields(paragraph); strings.HasPrefix(paragraph, " ") { // a formula or code
			text.WriteString("\n" + paragraph + "\n")
		} else {
			text.WriteString("\n")
			writeWrapped(&text, words[0], 0, words[1:])
		}
	}
	fmt.Fprintf(&text, "\nExample:\n  %s\n", strings.ReplaceAll(c.example, "\n", "\n  "))

	var own, reader []cli.Flag
	for _, f := range c.allFlags() {
		if grouped, ok := f.(cli.CategorizableFlag); ok && grouped.GetCategory() == readerCategory {
			reader = append(reader, f)
		} else {
			own = append(own, f)
		}
	}
	writeFlags(&text, "Flags:", own)
	if reader != nil {
		writeFlags(&text, readerCategory, reader)
	}
	return text.String()
}

func writeFlags(text *strings.Builder, heading string, flags []cli.Flag) {
	fmt.Fprintf(text, "\n%s\n", heading)
	for _, f := range flags {
		head := "  " + dashed(f.Names()[0])
		if short := shortName(f); short != f.Names()[0] {
			head = "  " + dashed(short) + ", " + dashed(f.Names()[0])
		}
		if values := choices(f); values != nil {
			head += " " + strings.ToUpper(f.Names()[0][strings.LastIndex(f.Names()[0], "-")+1:])
		} else if name := placeholder(f); name != "" {
			head += " " + name
		}
		words := strings.Fields(plainUsage(f))
		if note := flagNote(f); note != "" {
			words = append(words, "("+note+")")
		}
		writeWrapped(text, fmt.Sprintf("%-*s", helpIndent-1, head), helpIndent, words)
	}
}

// flagNote gives a flag's default, or says that it may be repeated.
func flagNote(flag cli.Flag) string {
	value := ""
	switch f := flag.(type) {
	case *cli.StringSliceFlag:
		return "repeatable"
	case *cli.StringFlag:
		if value = f.DefaultText; value == "" {
			value = f.Value
		}
	case *cli.BoolFlag:
	case cli.DocGenerationFlag:
		if value = f.GetDefaultText(); value == "" {
			value = f.GetValue()
		}
	}
	if value == "" {
		return ""
	}
	return "default: " + value
}

// writeWrapped continues line with the words, indenting the lines that follow.
func writeWrapped(text *strings.Builder, line string, indent int, words []string) {
	for _, word := range words {
		if utf8.RuneCountInString(line+" "+word) > helpWidth {
			text.WriteString(line + "\n")
			line = strings.Repeat(" ", indent) + word
		} else {
			line += " " + word
		}
	}
	text.WriteString(strings.TrimRight(line, " ") + "\n")
}

// spelling returns a flag as a usage line shows it, such as "-o MODEL".
func spelling(flag cli.Flag) string {
	return strings.TrimSpace(dashed(shortName(flag)) + " " + placeholder(flag))
}

func dashed(name string) string {
	if len(name) == 1 {
		return "-" + name
	}
	return "--" + name
}

// shortName returns a flag's one-letter name if it has one.
func shortName(flag cli.Flag) string {
	for _, name := range flag.Names() {
		if len(name) == 1 {
			return name
		}
	}
	return flag.Names()[0]
}

func flagUsage(flag cli.Flag) string {
	if described, ok := flag.(cli.DocGenerationFlag); ok {
		return described.GetUsage()
	}
	return ""
}

func plainUsage(flag cli.Flag) string { return strings.ReplaceAll(flagUsage(flag), "`", "") }

// placeholder returns the word in backquotes that stands for a flag's value.
func placeholder(flag cli.Flag) string {
	_, rest, _ := strings.Cut(flagUsage(flag), "`")
	name, _, _ := strings.Cut(rest, "`")
	return name
}

// choices returns a flag's values, if its placeholder lists them as a|b.
func choices(flag cli.Flag) []string {
	if values := strings.Split(placeholder(flag), "|"); len(values) > 1 {
		return values
	}
	return nil
}
