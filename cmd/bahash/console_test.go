package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/bahash/bahash/hashing"
)

// screen returns the lines that a terminal would be left showing.
func screen(output string) string {
	lines := strings.Split(output, "\n")
	for i, line := range lines {
		var shown []rune
		for part := range strings.SplitSeq(line, "\r") {
			over := []rune(part)
			shown = append(over, shown[min(len(over), len(shown)):]...)
		}
		lines[i] = strings.TrimRight(string(shown), " ")
	}
	return strings.Join(lines, "\n")
}

func TestBarMakesWayForRemarks(t *testing.T) {
	var output strings.Builder
	c := &console{w: &output, terminal: true}
	c.progress("encoding", 0.5, "1,000 rows")
	c.say("a\x1b[2J remark")
	if got := screen(output.String()); !regexp.MustCompile(`^a\\x1b\[2J remark\nencoding: 1,000 rows +50% \|█+ +\|`).MatchString(got) {
		t.Errorf("the screen shows %q", got)
	}
	c.close()
	c.say("too late")
	if got := screen(output.String()); got != `a\x1b[2J remark`+"\n" {
		t.Errorf("the screen is left with %q", got)
	}
}

func TestLogsGetPlainLinesNowAndThen(t *testing.T) {
	var output strings.Builder
	c := &console{w: &output}
	c.progress("encoding", 0.25, "1 row")
	c.shown = time.Time{}
	c.progress("encoding", 0.5, "2 rows")
	c.progress("encoding", 0.75, "3 rows")
	if got := output.String(); got != "encoding: 2 rows (50%)\n" {
		t.Errorf("the log has %q", got)
	}
}

func TestTrainingTable(t *testing.T) {
	var output strings.Builder
	c := &call{console: &console{w: &output, terminal: true}}
	c.showTraining(hashing.Options{})(hashing.Step{Stage: hashing.StageAutoencoder, Iteration: 1, Of: 8, Penalty: 0.02, Error: 0.25, BitsChanged: 1.5, Recall: 0.75, QueryRecall: 0.5, SolverIterations: 9})
	want := `\nautoencoder +1/8 +0.02 +0.2500 +1.50 +0.7500 +0.5000 +9.0\nautoencoder +12% `
	if got := screen(output.String()); !regexp.MustCompile(want).MatchString(got) {
		t.Errorf("the screen shows %q", got)
	}
}

func TestHelpFitsAndHasAnExample(t *testing.T) {
	for _, c := range commands() {
		if !strings.Contains(c.example, "bahash "+c.name) {
			t.Errorf("%s has no example", c.name)
		}
		for line := range strings.SplitSeq(overview()+c.help(), "\n") {
			if utf8.RuneCountInString(line) > helpWidth {
				t.Errorf("too wide: %s", line)
			}
		}
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	var manual string
	for _, page := range []string{"cli", "evaluation", "formats", "solver"} {
		text, _ := os.ReadFile("../../docs/" + page + ".md")
		manual += string(text)
	}
	for _, c := range commands() {
		for _, f := range c.allFlags() {
			if !regexp.MustCompile(`\B` + dashed(shortName(f)) + `[^\w-]`).MatchString(manual) {
				t.Errorf("the docs do not mention %s %s", c.name, spelling(f))
			}
		}
	}
}
