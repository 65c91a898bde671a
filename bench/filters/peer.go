package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/bahash/bahash/internal/peers"
)

//go:embed peers.py
var peersSource string

// A peer is a Python process that runs peers.py.
type peer struct {
	command  *exec.Cmd
	requests io.WriteCloser
	replies  *json.Decoder
}

// startPeer starts a peer for a job, and sends it the attributes.
func startPeer(ctx context.Context, s set, job string) (*peer, error) {
	python, err := peers.Python()
	if err != nil {
		return nil, err
	}
	folder := filepath.Join(*cache, strconv.Itoa(s.base.Rows))
	command := exec.CommandContext(ctx, python, "-c", peersSource, job, dataPath("base"), dataPath("query"), folder, strconv.Itoa(*runs))
	command.Stderr = os.Stderr
	requests, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	replies, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, fmt.Errorf("starting the Python peer: %w", err)
	}
	p := &peer{command, requests, json.NewDecoder(replies)}
	_, err = ask[string](p, s.columns)
	return p, err
}

func ask[Reply []point | allPairs | string, Request task | float64 | map[string][]int](p *peer, request Request) (reply Reply, err error) {
	err = json.NewEncoder(p.requests).Encode(request)
	if err == nil {
		err = p.replies.Decode(&reply)
	}
	if err != nil {
		return reply, fmt.Errorf("the Python peer stopped (%w): is bench/requirements.txt installed?", err)
	}
	return reply, nil
}

func (p *peer) stop() error {
	_ = p.requests.Close()
	return p.command.Wait()
}
