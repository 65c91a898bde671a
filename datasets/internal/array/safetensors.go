package array

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/bahash/bahash/datasets/internal/source"
)

const maxSafetensorsHeader = 16 << 20

var safetensorsTypes = map[string]Type{
	"F64": Float64, "F32": Float32, "F16": {Kind: Float, Size: 2}, "BF16": {Kind: BFloat, Size: 2},
	"I64": Int64, "I32": {Kind: Int, Size: 4}, "I16": {Kind: Int, Size: 2}, "I8": {Kind: Int, Size: 1},
	"U64": {Kind: Uint, Size: 8}, "U32": {Kind: Uint, Size: 4}, "U16": {Kind: Uint, Size: 2}, "U8": Uint8,
	"BOOL": {Kind: Bool, Size: 1},
}

// IsSafetensors reports whether head is a small length followed by a JSON object.
func IsSafetensors(head []byte) bool {
	return len(head) >= 10 && string(head[4:10]) == "\x00\x00\x00\x00{\""
}

func listSafetensors(in *source.Input) ([]Array, error) {
	head, err := in.Take(8)
	if err != nil {
		return nil, source.ErrTruncated
	}
	length := binary.LittleEndian.Uint64(head)
	if length > maxSafetensorsHeader {
		return nil, fmt.Errorf("its safetensors header claims %d bytes, above the limit of %d", length, maxSafetensorsHeader)
	}
	header, err := in.Take(int64(length))
	if err != nil {
		return nil, err
	}
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(header, &entries); err != nil {
		return nil, fmt.Errorf("its safetensors header is damaged: %w", err)
	}
	if delete(entries, "__metadata__"); len(entries) > maxArrays {
		return nil, errTooMany
	}
	data, err := in.Section()
	if err != nil {
		return nil, err
	}
	var arrays []Array
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		var tensor struct {
			Type    string   `json:"dtype"`
			Shape   []int64  `json:"shape"`
			Offsets [2]int64 `json:"data_offsets"`
		}
		err := json.Unmarshal(entries[name], &tensor)
		start, end := tensor.Offsets[0], tensor.Offsets[1]
		if err != nil || start < 0 || end < start || len(tensor.Shape) > maxAxes {
			return nil, fmt.Errorf("its safetensors header is damaged at the tensor %q", name)
		}
		if err := in.Claim(end); err != nil {
			return nil, err
		}
		a := Array{Name: name, Type: safetensorsTypes[tensor.Type], Shape: tensor.Shape, open: slice(in, data, start, end-start)}
		if a.Type.Size == 0 {
			a.Unusable = fmt.Errorf("its element type %.20q is not supported; save it as float32, float16 or bfloat16", tensor.Type)
		}
		arrays = append(arrays, a)
	}
	return arrays, nil
}

// slice returns a function that opens size bytes of file as a member of in.
func slice(in *source.Input, file io.ReaderAt, offset, size int64) func() (*source.Input, error) {
	return func() (*source.Input, error) {
		part := io.NewSectionReader(file, offset, size)
		return in.Member(part, size, part), nil
	}
}
