package datasets_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/bahash/bahash/datasets"
)

func Example() {
	file := strings.NewReader("id;f0;f1;label\ncat;0,5;1,25;3\ndog;2;-1,5;7\n")
	r, err := datasets.NewReader("pets.csv", file, datasets.Options{Note: func(s string) { fmt.Println(s) }})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	all, err := r.ReadAll(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(all.IDs.At(0), all.IDs.At(1), all.Vectors.Data)
	// Output:
	// pets.csv: vectors from columns "f0", "f1"; ids from column "id"; left out column "label"
	// cat dog [0.5 1.25 2 -1.5]
}

func ExampleNewCodeWriter() {
	w, err := datasets.NewCodeWriter(os.Stdout, "jsonl", datasets.CodeInfo{Bits: 12})
	if err != nil {
		log.Fatal(err)
	}
	var ids datasets.IDs
	ids.Add("cat")
	ids.Add("dog")
	if err := w.Write([]byte{0xab, 0xc0, 0x12, 0x30}, &ids); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// {"id":"cat","code":"abc0"}
	// {"id":"dog","code":"1230"}
}
