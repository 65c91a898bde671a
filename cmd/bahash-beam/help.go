package main

import (
	"flag"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

const overview = `bahash-beam samples and encodes sharded collections of vectors on Apache Beam.

  bahash-beam sample --input 'GLOB' --rows N --output SAMPLE.npy [--seed N]
  bahash-beam encode --input 'GLOB' --model MODEL --output DIR [--format npy]

Add --help to a command for its flags and an example.
`

const aboutRunners = `
A job runs in this process unless Beam's flags pick a runner:
  --runner flink|spark|prism|universal --endpoint HOST:PORT
  --runner dataflow --project PROJECT --region REGION --staging_location gs://...
bahash-beam help beam lists all of Beam's flags.
`

// printHelp describes a command, Beam's flags, or else the program.
func printHelp(w io.Writer, topic string) {
	text := overview + aboutRunners
	if call := (invocation{command: commandNamed(topic)}); call.command != nil {
		text = call.command.usage() + "\n\nFlags:\n" + describe(call.flags(new(console))) + aboutRunners
	} else if topic == "beam" {
		text = describe(flag.CommandLine)
	}
	_, _ = io.WriteString(w, text)
}

func describe(flags *flag.FlagSet) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	flags.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		if f.DefValue != "" && f.DefValue != "0" && f.DefValue != "false" {
			usage += " (default " + f.DefValue + ")"
		}
		_, _ = fmt.Fprintf(table, "  --%s %s\t%s\n", f.Name, value, strings.Join(strings.Fields(usage), " "))
	})
	_ = table.Flush()
	return text.String()
}
