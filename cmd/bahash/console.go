package main

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/bahash/bahash/internal/printable"
)

const (
	barSteps     = 1000
	redrawEvery  = 100 * time.Millisecond
	logLineEvery = 5 * time.Second
)

// A console shows remarks and the progress of one task at a time: a bar on a
// terminal, and a plain line now and then elsewhere. It is safe for concurrent use.
type console struct {
	w        io.Writer
	terminal bool
	quiet    bool

	mu     sync.Mutex
	closed bool
	task   string
	bar    *progressbar.ProgressBar
	shown  time.Time
}

func newConsole(f *os.File) *console {
	return &console{w: f, terminal: isTerminal(f) && os.Getenv("TERM") != "dumb"}
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// say prints a remark, unless the console is quiet.
func (c *console) say(format string, args ...any) {
	if !c.quiet {
		c.print(fmt.Sprintf(format, args...))
	}
}

// warn prints a line even if the console is quiet.
func (c *console) warn(format string, args ...any) {
	c.print("bahash: warning: " + fmt.Sprintf(format, args...))
}

func (c *console) print(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	if c.bar != nil {
		_ = c.bar.Clear()
		defer func() { _ = c.bar.RenderBlank() }()
	}
	_, _ = fmt.Fprintln(c.w, printable.Line(line))
}

// progress reports on a task, and replaces any other. The fraction that is done
// is negative if it is unknown, and detail, such as a count, may be empty.
func (c *console) progress(task string, fraction float64, detail string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.quiet || c.closed {
		return
	}
	if task != c.task {
		c.clear()
		c.task, c.shown = task, time.Now()
	}
	label := printable.Line(strings.TrimSuffix(task+": "+detail, ": "))
	switch {
	case c.terminal && c.bar == nil:
		c.bar = newBar(c.w, label, fraction >= 0)
		fallthrough
	case c.terminal && time.Since(c.shown) >= redrawEvery:
		c.bar.Describe(label)
		// A full bar would count as finished, and ignore whatever follows.
		_ = c.bar.Set(min(int(max(fraction, 0)*barSteps), barSteps-1))
		c.shown = time.Now()
	case !c.terminal && time.Since(c.shown) >= logLineEvery:
		if fraction >= 0 {
			label += fmt.Sprintf(" (%.0f%%)", 100*fraction)
		}
		_, _ = fmt.Fprintln(c.w, label)
		c.shown = time.Now()
	}
}

func newBar(w io.Writer, label string, measured bool) *progressbar.ProgressBar {
	steps := barSteps
	if !measured {
		steps = -1
	}
	return progressbar.NewOptions(steps,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(24),
		progressbar.OptionSetPredictTime(measured),
		progressbar.OptionSetElapsedTime(measured),
		progressbar.OptionSetSpinnerChangeInterval(0), // no goroutine that draws on its own
		progressbar.OptionSetRenderBlankState(true))
}

// rowProgress returns a callback for datasets.Options.Progress.
func (c *console) rowProgress() func(int64, float64) {
	return func(rows int64, fraction float64) { c.progress("reading", fraction, count(rows, "row")) }
}

// finish ends the current task and removes its bar.
func (c *console) finish() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clear()
}

// close silences the console for good, since abandoned readers may still report.
func (c *console) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clear()
	c.closed = true
}

func (c *console) clear() {
	if c.bar != nil {
		_ = c.bar.Clear()
	}
	c.task, c.bar = "", nil
}

// grouped writes 1234567 as 1,234,567.
func grouped[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// count writes a number with its noun, such as "1 row" or "2,000 queries".
func count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		noun = stem + "ie"
	}
	return grouped(n) + " " + noun + "s"
}

func since(start time.Time) string { return fmt.Sprintf("%.1f s", time.Since(start).Seconds()) }
