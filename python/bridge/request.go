package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/internal/reservoir"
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
	"free": free, "sample": withOptions(sample),
	"new_trainer": withOptions(newTrainer), "add_to_trainer": addToTrainer,
	"train": withOptions(train), "load": withOptions(load), "read": read, "save": withOptions(save), "write": write,
	"with_effort": withOptions(withEffort), "encode": encode, "decode": decode,
	"new_codes": withOptions(newCodes), "add_codes": addCodes, "search_codes": withOptions(searchCodes), "dedup": withOptions(dedup),
	"create": withOptions(createStore), "open": withOptions(openStore), "about": aboutStore, "model_of": withOptions(modelOfStore),
	"add": addRows, "remove": removeRows, "search": withOptions(searchStore), "save_store": withOptions(saveStore), "close": closeStore,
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

// fillResults writes what each query found to the rows of two arrays, and pads them with infinity and −1.
func fillResults[T hashing.Neighbor | hashing.Hit[string]](distances, ids array, found [][]T, entry func(T) (float64, int64)) {
	near, names := values[float64](distances), values[int64](ids)
	for query, list := range found {
		for i := range distances.cols {
			at := query*distances.cols + i
			if near[at], names[at] = math.Inf(1), -1; i < len(list) {
				near[at], names[at] = entry(list[i])
			}
		}
	}
}

type sampleOptions struct {
	Rows int64  `json:"rows"`
	Seed uint64 `json:"seed"`
}

// sample fills an array with the rows that the command would draw.
func sample(_ context.Context, r *request, o sampleOptions) (result, error) {
	rows := values[int64](r.arrays[0])
	drawn := reservoir.New(len(rows), o.Seed)
	for range o.Rows {
		drawn.Next(false)
	}
	copy(rows, drawn.Kept)
	slices.Sort(rows)
	return result{}, nil
}
