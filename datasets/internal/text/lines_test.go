package text

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestLinesDoNotDependOnWhereReadsEnd(t *testing.T) {
	const content = "a\r\n\r\nb\r\rc\n\nd\r\r\ne\n\rf"
	want := []string{"a", "", "b", "", "c", "", "d", "", "e", "", "f"}
	readers := []io.Reader{iotest.OneByteReader(strings.NewReader(content + "\r"))}
	for cut := range len(content) {
		readers = append(readers, io.MultiReader(strings.NewReader(content[:cut]), strings.NewReader(content[cut:])))
	}
	for i, r := range readers {
		lines := NewLines(r)
		var got []string
		for line, err := lines.Next(); err == nil; line, err = lines.Next() {
			got = append(got, line)
		}
		if !slices.Equal(got, want) {
			t.Errorf("reader %d: got %q", i, got)
		}
	}
}
