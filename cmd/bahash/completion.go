package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// The scripts are made here because urfave/cli 2.27.7, tried on these commands, offers no
// values for a flag such as --mode in any shell. For bash and zsh it also calls the program at
// each Tab, and if the line holds "--", that runs the command instead of completing it.

func completionCommand() command {
	return command{
		name:    "completion",
		summary: "print a shell script that completes commands and flags",
		usage:   "bash|zsh|fish",
		about:   "Put your shell's line in ~/.bashrc, ~/.zshrc or ~/.config/fish/config.fish.",
		example: "eval \"$(bahash completion bash)\"\n" +
			"eval \"$(bahash completion zsh)\"\n" +
			"bahash completion fish | source",
		operand: "SHELL",
		run:     completion,
	}
}

func completion(_ context.Context, c *call) error {
	switch c.operands[0] {
	case "bash":
		return printText(bashCompletion())
	case "zsh":
		return printText("(( $+functions[compdef] )) || { autoload -Uz compinit && compinit; }\n" +
			"autoload -Uz bashcompinit && bashcompinit\n" + bashCompletion())
	case "fish":
		return printText(fishCompletion())
	}
	return c.wrong("there is completion for bash, zsh and fish, not for %q", c.operands[0])
}

// bashScript leaves file names to the shell, which offers them when it gets no other words.
const bashScript = `_bahash() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]} verb= offer= i
  for ((i = 1; i < COMP_CWORD; i++)); do
    case ${COMP_WORDS[i]} in %s) verb=${COMP_WORDS[i]}; break ;; esac
  done
  case "$verb $before $word" in
    " "*" "-*) offer="--help --version --threads --quiet" ;;
    " "* | "help "*) offer="%s" ;;
    "completion "*) offer="bash zsh fish" ;;
%s  esac
  COMPREPLY=()
  for i in $offer; do
    case $i in "$word"*) COMPREPLY+=("$i") ;; esac
  done
}
complete -o default -F _bahash bahash
`

func bashCompletion() string {
	var cases strings.Builder
	verbs := []string{"help"}
	for _, c := range commands() {
		verbs = append(verbs, c.name)
		words := []string{"--help"}
		for _, f := range c.allFlags() {
			name := dashed(f.Names()[0])
			if words = append(words, name); shortName(f) != f.Names()[0] {
				words = append(words, dashed(shortName(f)))
			}
			if values := choices(f); values != nil {
				fmt.Fprintf(&cases, "    \"%s %s \"*) offer=%q ;;\n", c.name, name, strings.Join(values, " "))
			}
		}
		fmt.Fprintf(&cases, "    \"%s \"*\" \"-*) offer=%q ;;\n", c.name, strings.Join(words, " "))
	}
	return fmt.Sprintf(bashScript, strings.Join(verbs, "|"), strings.Join(verbs, " "), &cases)
}

func fishCompletion() string {
	var script strings.Builder
	quoted := func(text string) string { return "'" + strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace(text) + "'" }
	script.WriteString("complete -c bahash -n __fish_use_subcommand -f -a help -d 'describe a command'\n" +
		"complete -c bahash -n __fish_use_subcommand -l version -d 'print the version'\n" +
		"complete -c bahash -n '__fish_seen_subcommand_from completion' -f -a 'bash zsh fish'\n")
	for _, c := range commands() {
		fmt.Fprintf(&script, "complete -c bahash -n '__fish_use_subcommand; or __fish_seen_subcommand_from help' -f -a %s -d %s\n", c.name, quoted(c.summary))
		for _, f := range c.allFlags() {
			fmt.Fprintf(&script, "complete -c bahash -n '__fish_seen_subcommand_from %s'%s -d %s\n", c.name, fishOptions(f), quoted(plainUsage(f)))
		}
	}
	return script.String()
}

func fishOptions(f cli.Flag) (options string) {
	if name := f.Names()[0]; len(name) > 1 {
		options += " -l " + name
	}
	if name := shortName(f); len(name) == 1 {
		options += " -s " + name
	}
	if values := choices(f); values != nil {
		options += " -x -a '" + strings.Join(values, " ") + "'"
	} else if takesValue(f) {
		options += " -r"
	}
	return options
}
