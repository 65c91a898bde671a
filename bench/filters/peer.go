package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/bahash/bahash/internal/peers"
)

//go:embed peers.py
var peersSource string

// startPeer runs peers.py for a job, and sends it the attributes.
func startPeer(ctx context.Context, s set, job string) (*peers.Process, error) {
	python, err := peers.Python()
	if err != nil {
		return nil, err
	}
	folder := filepath.Join(*cache, strconv.Itoa(s.base.Rows))
	command := exec.CommandContext(ctx, python, "-c", peersSource, job, dataPath("base"), dataPath("query"), folder, strconv.Itoa(*runs))
	p, err := peers.Start(command)
	if err != nil {
		return nil, err
	}
	_, err = ask[string](p, s.columns)
	return p, err
}

func ask[Reply []point | allPairs | string, Request task | float64 | map[string][]int](p *peers.Process, request Request) (reply Reply, err error) {
	err = json.NewEncoder(p.Requests).Encode(request)
	if err == nil {
		err = p.Replies.Decode(&reply)
	}
	if err != nil {
		return reply, fmt.Errorf("the Python peer stopped (%w): is bench/requirements.txt installed?", err)
	}
	return reply, nil
}
