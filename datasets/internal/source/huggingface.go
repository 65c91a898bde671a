package source

import (
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// withoutBookkeeping takes from the entries of a folder what Hugging Face's
// datasets package keeps beside the data: descriptions, and the cached results
// of map and filter, which would repeat the rows.
func withoutBookkeeping(dir string, entries []fs.DirEntry) ([]fs.DirEntry, error) {
	has := func(name string) bool {
		return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == name })
	}
	if !has("dataset_info.json") && !has("dataset_dict.json") {
		return entries, nil
	}
	if has("state.json") {
		shards, err := savedShards(filepath.Join(dir, "state.json"))
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(shards, func(name string) bool { return !has(name) }); i >= 0 {
			return nil, fmt.Errorf("%s: the shard %.100q, which state.json lists, is missing", dir, shards[i])
		}
		return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !slices.Contains(shards, e.Name()) }), nil
	}
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool {
		return e.Name() == "dataset_info.json" || e.Name() == "dataset_dict.json" || strings.HasPrefix(e.Name(), "cache-")
	}), nil
}

// savedShards returns the files that save_to_disk has listed.
func savedShards(path string) (names []string, _ error) {
	const limit = 16 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, cause(err))
	}
	defer func() { _ = file.Close() }()
	var state struct {
		Files []struct{ Filename string } `json:"_data_files"`
	}
	if err := json.NewDecoder(io.LimitReader(file, limit)).Decode(&state); err != nil {
		return nil, fmt.Errorf("%s: it is not as save_to_disk writes it: %w", path, Truncated(err))
	}
	for _, f := range state.Files {
		names = append(names, f.Filename)
	}
	return names, nil
}
