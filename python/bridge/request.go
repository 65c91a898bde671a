package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"unsafe"

	"github.com/bahash/bahash/hashing"
)

// A request is one operation on the object that a handle names, or is to name.
type request struct {
	operation string
	handle    int64
	options   []byte // JSON
	arrays    []array
	tell      func(event)
}

type operation func(context.Context, *request) (result, error)

var operations = map[string]operation{
	"free":        free,
	"new_trainer": withOptions(newTrainer), "add_to_trainer": addToTrainer,
	"train": withOptions(train), "load": withOptions(load), "read": read, "save": withOptions(save), "write": write,
	"with_effort": withOptions(withEffort), "encode": encode, "decode": decode,
	"new_codes": withOptions(newCodes), "add_codes": addCodes, "search_codes": withOptions(searchCodes), "dedup": withOptions(dedup),
	"build": withOptions(buildStore), "open": withOptions(openStore), "model_of": withOptions(modelOfStore), "close": closeStore,
	"change": onStore(changeStore), "feed": feedBatch, "end_feed": endFeed,
	"about": onStore(aboutStore), "save_store": onStore(saveStore), "compact": onStore(compactStore), "verify": onStore(verifyStore),
	"search": withOptions(searchStores), "duplicates": onStore(findDuplicates),
	"get": onStore(getRows), "count": onStore(countRows), "has": onStore(hasRow), "list": onStore(listRows), "next_rows": onStore(nextRows),
	"new_solver": newSolver, "solve": withOptions(solve),
}

func withOptions[T any](work func(context.Context, *request, T) (result, error)) operation {
	return func(ctx context.Context, r *request) (result, error) {
		var options T
		err := json.Unmarshal(r.options, &options)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			err = fmt.Errorf("%s is a %s, want %s", wrong.Field, wrong.Value, wrong.Type.Kind())
		}
		if err != nil {
			return result{}, err
		}
		return work(ctx, r, options)
	}
}

// An array is Python's memory: contiguous, and of the type that the operation expects.
type array struct {
	data       unsafe.Pointer // nil if it was not given
	rows, cols int
}

func values[T byte | int64 | float32 | float64](a array) []T {
	return unsafe.Slice((*T)(a.data), a.rows*a.cols)
}

func (a array) vectors() hashing.Matrix {
	return hashing.Matrix{Rows: a.rows, Cols: a.cols, Stride: a.cols, Data: values[float32](a)}
}

func (a array) codes(bits int) (hashing.Codes, error) {
	if want := (bits + 7) / 8; a.cols != want {
		return hashing.Codes{}, fmt.Errorf("the codes have %d bytes each, but %d bits take %d", a.cols, bits, want)
	}
	return hashing.Codes{Bits: bits, Data: values[byte](a)}, nil
}
