package main

import (
	"cmp"
	"slices"
	"strconv"
	"unsafe"

	"github.com/bahash/bahash/hashing"
)

// A table is hits or rows, column by column, on their way to bahash/_table.py.
type table struct {
	counts     []int64 // of each query's hits
	distances  []float64
	ids        []string
	vectors    []float32
	attributes []byte // JSON objects, with commas between them
}

type tableInfo struct {
	// Sizes has the bytes of each part of the blob: counts, distances, ids as the function ids takes them, vectors and attributes.
	Sizes    []int `json:"sizes"`
	Integers bool  `json:"integers"`  // all of the table's ids are
	TextIDs  bool  `json:"text_ids"`  // some store's ids are text
	MinusOne bool  `json:"minus_one"` // some store has the id −1, which therefore cannot pad
}

func tableOfHits(found [][]hashing.Hit[string], withAttributes bool) *table {
	t := new(table)
	for _, hits := range found {
		t.counts = append(t.counts, int64(len(hits)))
		for _, hit := range hits {
			t.distances = append(t.distances, hit.Distance)
			t.ids = append(t.ids, hit.ID)
			if withAttributes {
				t.addAttributes(hit.Attributes)
			}
		}
	}
	return t
}

func (t *table) addRecord(record hashing.Record[string]) {
	t.ids = append(t.ids, record.ID)
	t.vectors = append(t.vectors, record.Vector...)
	t.addAttributes(record.Attributes)
}

func (t *table) addAttributes(attributes hashing.Attributes) {
	if len(t.attributes) > 0 {
		t.attributes = append(t.attributes, ',')
	}
	t.attributes = append(t.attributes, cmp.Or(attributes, "{}")...)
}

// result returns the table of rows that came from some stores.
func (t *table) result(stores ...*store) (result, error) {
	var info tableInfo
	for _, s := range stores {
		minusOne, err := s.Has("-1")
		if err != nil {
			return result{}, err
		}
		info.MinusOne = info.MinusOne || minusOne
		info.TextIDs = info.TextIDs || s.Info().TextIDs
	}
	numbers := make([]int64, len(t.ids))
	info.Integers = parseIntegers(numbers, t.ids)
	var text []byte
	if !info.Integers {
		for i, id := range t.ids {
			text = append(text, id...)
			numbers[i] = int64(len(text))
		}
	}
	parts := [][]byte{bytesOf(t.counts), bytesOf(t.distances), bytesOf(numbers), text, bytesOf(t.vectors), t.attributes}
	for _, part := range parts {
		info.Sizes = append(info.Sizes, len(part))
	}
	return result{Table: &info, blob: slices.Concat(parts...)}, nil
}

// parseIntegers reports whether every id is the one spelling of an integer, which 007 is not.
func parseIntegers(numbers []int64, ids []string) bool {
	var spelling [20]byte
	for i, id := range ids {
		n, err := strconv.ParseInt(id, 10, 64)
		if err != nil || string(strconv.AppendInt(spelling[:0], n, 10)) != id {
			return false
		}
		numbers[i] = n
	}
	return true
}

func bytesOf[T int64 | float32 | float64](column []T) []byte {
	var value T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(column))), len(column)*int(unsafe.Sizeof(value)))
}
