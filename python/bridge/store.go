package main

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"

	"github.com/bahash/bahash/hashing"
)

// A store has text ids whatever its file has, since only that kind opens any file.
type store = hashing.Store[string]

// current returns a store that has caught up with other processes.
func current(handle int64) (*store, error) {
	s := lookUp(handle).store
	err := s.Refresh()
	if errors.Is(err, fs.ErrNotExist) { // a deleted file is still whole
		return s, nil
	}
	return s, ofFile(err)
}

// onStore makes an operation on the current store that the request's handle names.
func onStore[T any](work func(context.Context, *request, *store, T) (result, error)) operation {
	return withOptions(func(ctx context.Context, r *request, options T) (result, error) {
		s, err := current(r.handle)
		if err != nil {
			return result{}, err
		}
		return work(ctx, r, s, options)
	})
}

type storeInfo struct {
	Rows       int               `json:"rows"`
	NextRow    int64             `json:"next_row"`
	Dim        int               `json:"dim"`
	Metric     hashing.Metric    `json:"metric"`
	Keep       hashing.Keep      `json:"keep"`
	TextIDs    bool              `json:"text_ids"`
	Attributes map[string]string `json:"attributes"`
	FileSize   int64             `json:"file_size"`
}

// infoOf fails if another thread has closed the store.
func infoOf(s *store) (hashing.StoreInfo, error) {
	info := s.Info()
	if info.Version == 0 {
		return info, s.Refresh()
	}
	return info, nil
}

func aboutStore(_ context.Context, _ *request, s *store, _ struct{}) (result, error) {
	i, err := infoOf(s)
	return result{Store: &storeInfo{i.Rows, i.NextRow, i.Dim, i.Metric, i.Keep, i.TextIDs, i.Attributes, i.FileSize}}, err
}

func openStore(_ context.Context, r *request, o pathOption) (result, error) {
	s, err := hashing.OpenStore[string](o.Path)
	keep(r.handle, object{store: s})
	return result{}, err
}

type storeOption struct {
	Store int64 `json:"store"`
}

func modelOfStore(_ context.Context, r *request, o storeOption) (result, error) {
	s, err := current(o.Store)
	if err != nil {
		return result{}, err
	}
	info, err := infoOf(s)
	if info.Model == nil {
		return result{}, err
	}
	return keepModel(r.handle, info.Model, err)
}

func saveStore(ctx context.Context, _ *request, s *store, o pathOption) (result, error) {
	if o.Path == "" {
		return result{}, ofFile(s.Save(ctx))
	}
	return result{}, ofFile(s.SaveAs(ctx, o.Path))
}

func compactStore(ctx context.Context, _ *request, s *store, _ struct{}) (result, error) {
	return result{}, s.Compact(ctx)
}

func verifyStore(ctx context.Context, _ *request, s *store, _ struct{}) (result, error) {
	return result{}, s.Verify(ctx)
}

func closeStore(_ context.Context, r *request) (result, error) {
	return result{}, ofFile(lookUp(r.handle).store.Close())
}

type whereOptions struct {
	Where  *string                    `json:"where"`
	Params map[string]json.RawMessage `json:"params"`
}

func (o whereOptions) condition() hashing.Condition {
	if o.Where == nil {
		return hashing.Condition{}
	}
	var parameters []hashing.Parameter
	for name, value := range o.Params {
		parameters = append(parameters, hashing.Param(name, value))
	}
	return hashing.Where(*o.Where, parameters...)
}
