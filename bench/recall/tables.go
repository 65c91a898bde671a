package main

import (
	"fmt"
	"strconv"
	"strings"
)

// A column has a heading and gives a line's entry, or "" if that was not measured.
type column struct {
	heading string
	entry   func(line) string
}

// tables returns the results in Markdown.
func (r results) tables() string {
	return strings.Join([]string{
		table("Hash mode: recall 10@100 (10@10)",
			r.column("Faiss ITQ", faissITQ), r.column("signs", signs), r.column("bahash ITQ", itq), r.column("autoencoder", autoencoder),
			r.column("tuning from ITQ", tunedITQ), r.column("**hash**", hash), column{"fewer misses", r.fewerMisses}),
		table("Quantize mode: recall 10@100 (10@10)",
			r.column("Faiss PQ", faissPQ), r.column("Faiss OPQ", faissOPQ), r.column("without tuning", untuned), r.column("**quantize**", quantize)),
	}, "\n")
}

func (r results) column(heading string, m method) column {
	return column{heading, func(l line) string {
		if got, ok := r[cell(l, m)]; ok {
			return fmt.Sprintf("%.3f (%.3f)", got.At100, got.At10)
		}
		return ""
	}}
}

// fewerMisses compares hash mode with the better of the two ITQs.
func (r results) fewerMisses(l line) string {
	ours, best := r[cell(l, hash)].At100, max(r[cell(l, itq)].At100, r[cell(l, faissITQ)].At100)
	if ours == 0 || best == 0 || best == 1 {
		return ""
	}
	return fmt.Sprintf("%.0f%%", 100*(ours-best)/(1-best))
}

func table(title string, columns ...column) string {
	row := func(set, bits string, entry func(column) string) (text string, empty bool) {
		var entries []string
		for _, c := range columns {
			entries = append(entries, entry(c))
		}
		return fmt.Sprintf("| %s | %s | %s |\n", set, bits, strings.Join(entries, " | ")), strings.Join(entries, "") == ""
	}
	text, _ := row("set", "bits", func(c column) string { return c.heading })
	text += strings.Repeat("|---", 2+len(columns)) + "|\n"
	for _, l := range lines {
		if next, empty := row(l.set, strconv.Itoa(l.bits), func(c column) string { return c.entry(l) }); !empty {
			text += next
		}
	}
	return title + "\n\n" + text
}
