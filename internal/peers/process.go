package peers

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
)

// A Process is a running peer, which reads requests and answers in JSON.
type Process struct {
	Requests io.WriteCloser
	Replies  *json.Decoder
	command  *exec.Cmd
}

// Start runs a command as a peer. Its errors go to standard error.
func Start(command *exec.Cmd) (*Process, error) {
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
	return &Process{requests, json.NewDecoder(replies), command}, nil
}

// Stop ends the requests, and waits for the peer.
func (p *Process) Stop() error {
	_ = p.Requests.Close()
	return p.command.Wait()
}
