package main

import "testing"

func TestStoredReceiptOpens(t *testing.T) {
	want := receipt{
		Version: 1,
		Shard:   "/data/a/part-0.csv",
		Recipe: recipe{
			Model:  "7198e9e49f2c95d4473b8742de7284c3254b608075ebf39eae6e71535baad216",
			Effort: 8, Format: "bhc", Reading: reading{IDColumn: "key", Dim: 128},
		},
		Input:  newSummer().digest(), // the file has XXH64's published value for no bytes
		Output: digest{80112, "b969ea02193530e8"},
		Rows:   10000,
	}
	if got := loadReceipt(t.Context(), "testdata/receipt-v1.json"); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
