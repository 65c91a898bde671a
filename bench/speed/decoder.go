package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/index"
	"github.com/bahash/bahash/internal/kernel/dense"
)

// decoderRace uses a real model and real codes, as they decide how many codes the
// scan's bound lets through.
func decoderRace(bits int) row {
	name := fmt.Sprint("decoder-", bits)
	return race{name, "DecoderScan", 1.3, func(ctx context.Context, s settings, p *peer) (side, error) {
		path := filepath.Join(s.cache, name)
		model, codes, err := s.quickCodes(ctx, path, bits)
		if err != nil {
			return side{}, err
		}
		queries, err := s.load(largeSet + "-query")
		if err != nil {
			return side{}, err
		}
		trained{model: model, training: queries}.share(p)
		sendMatrix(p, "queries", queries)
		sendCodes(p, codes)
		sendInt(p, "k", scanK)
		send(p, "vectors_path", []byte(s.path(largeSet+"-base")), len(s.path(largeSet+"-base")))
		send(p, "cache_path", []byte(path), len(path))

		w := model.Weights()
		x, err := index.NewDecoder(w.Decoder, w.DecoderBias)
		if err != nil {
			return side{}, err
		}
		var found [][]index.Neighbor
		return side{
			run: func() (err error) {
				found, err = x.Search(ctx, queries, index.Options{K: scanK})
				return err
			},
			answer: func() error { return errors.Join(sendNeighbors(p, found), matchExactScan(x, queries, found)) },
		}, x.Add(ctx, codes.Data, nil)
	}}.row()
}

// quickCodes returns a briefly trained model of the large set and its codes, which it keeps at path.
func (s settings) quickCodes(ctx context.Context, path string, bits int) (*hashing.Model, hashing.Codes, error) {
	data, err := os.ReadFile(path + ".codes")
	if s.reuse && !errors.Is(err, fs.ErrNotExist) {
		model, failure := hashing.Load(path + ".bahash")
		return model, hashing.Codes{Bits: bits, Data: data}, errors.Join(err, failure)
	}
	base, err := s.load(largeSet + "-base")
	if err != nil {
		return nil, hashing.Codes{}, err
	}
	sample := dense.Sample(base, setUpRows, rand.New(rand.NewPCG(1, 1)))
	model, err := hashing.Train(ctx, sample, hashing.Options{Bits: bits, Mode: hashing.Quantize, Cells: 1, Iterations: 4, NoTuning: true, Effort: 1})
	if err != nil {
		return nil, hashing.Codes{}, err
	}
	codes, err := model.Encode(ctx, base)
	if err != nil {
		return nil, codes, err
	}
	return model, codes, errors.Join(model.Save(path+".bahash"), os.WriteFile(path+".codes", codes.Data, 0o600))
}

// matchExactScan checks some of the results against the distances to all codes.
func matchExactScan(x *index.Decoder, queries dense.Matrix, found [][]index.Neighbor) (err error) {
	var distances []float64
	for query := 0; query < queries.Rows; query += 25 {
		if distances, err = x.Distances(distances, dense.Row(queries, query)); err != nil {
			return err
		}
		if !slices.Equal(found[query], nearest(distances, found[query][scanK-1].Distance)) {
			return fmt.Errorf("query %d: the results differ from the exact scan's", query)
		}
	}
	return nil
}

// nearest returns the scanK nearest rows among those within limit, ties by lower row.
func nearest(distances []float64, limit float64) []index.Neighbor {
	var near []index.Neighbor
	for row, d := range distances {
		if d <= limit {
			near = append(near, index.Neighbor{Row: row, ID: int64(row), Distance: d})
		}
	}
	slices.SortStableFunc(near, func(a, b index.Neighbor) int { return cmp.Compare(a.Distance, b.Distance) })
	return near[:min(scanK, len(near))]
}
