package printable

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestWriterByteByByte(t *testing.T) {
	for _, c := range []struct {
		syntax     Syntax
		text, want string
	}{
		{Plain, "é\"\t\x1b\r\u009b\x9b\n", "é\"\t" + `\x1b\r\u009b\x9b` + "\n"},
		{CSV, "1\t\"a\"\"\n\t\"\n", "1\t" + `"a""\n\t"` + "\n"},
		{JSON, "\"\x7f\u009b\"\n", `"\u007f\u009b"` + "\n"},
	} {
		var got strings.Builder
		_, err := io.Copy(NewWriter(&got, c.syntax), iotest.OneByteReader(strings.NewReader(c.text)))
		if err != nil || got.String() != c.want {
			t.Errorf("got %q, %v; want %q", &got, err, c.want)
		}
	}
}
