package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/internal/peers"
)

//go:embed peers.py
var peersSource string

// peer is a Python process that runs peers.py, with as many threads as GOMAXPROCS.
type peer struct {
	*peers.Process
	folder string // for the arrays that it is sent
}

// request is the Request of peers.py.
type request struct {
	Task      string  `json:"task"`
	Path      string  `json:"path"`
	Tolerance float64 `json:"tolerance"`
	Limit     float64 `json:"limit"`
}

// measured is one side's time and its error, in the measure that the task names.
type measured struct {
	Seconds, Error float64
	Iterations     int
}

// comparison is the peer's result, with the error of bahash's answer.
type comparison struct {
	measured
	Name     string
	OurError float64
}

func startPeer(ctx context.Context) (*peer, error) {
	python, err := peers.Python()
	if err != nil {
		return nil, err
	}
	command := exec.CommandContext(ctx, python, "-c", peersSource)
	command.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS="+strconv.Itoa(runtime.GOMAXPROCS(0)))
	p := new(peer)
	if p.Process, err = peers.Start(command); err != nil {
		return nil, err
	}
	if p.folder, err = os.MkdirTemp("", "bahash-solver"); err != nil {
		p.stop()
		return nil, err
	}
	return p, nil
}

// stop ignores errors: a peer that died has already failed a request.
func (p *peer) stop() {
	_ = p.Stop()
	_ = os.RemoveAll(p.folder)
}

// save writes arrays for the peer, and returns their path.
func (p *peer) save(matrices map[string]*mat.Dense) (string, error) {
	arrays := make([]datasets.Array, 0, len(matrices))
	for name, m := range matrices {
		raw := mat.DenseCopyOf(m).RawMatrix()
		arrays = append(arrays, datasets.Array{Name: name, Shape: []int{raw.Rows, raw.Cols}, Data: raw.Data})
	}
	path := filepath.Join(p.folder, "arrays.npz")
	return path, datasets.SaveArrays(path, arrays...)
}

func ask[Reply any](p *peer, r request) (reply Reply, err error) {
	if err = json.NewEncoder(p.Requests).Encode(r); err == nil {
		err = p.Replies.Decode(&reply)
	}
	if err != nil {
		err = fmt.Errorf("the Python peer stopped: %w", err)
	}
	return reply, err
}
