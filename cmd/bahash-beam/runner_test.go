package main

import (
	"context"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

func TestCancelledJobFails(t *testing.T) {
	j := job{
		outputs: []string{filepath.ToSlash(filepath.Join(t.TempDir(), "codes.bhc"))},
		build:   func(s beam.Scope) beam.PCollection { return beam.Create(s, "codes.bhc") },
	}
	// This is all that Beam says of a job that was cancelled on its cluster.
	cancelled := func(context.Context, *beam.Pipeline) (beam.PipelineResult, error) { return nil, nil }
	if err := j.execute(t.Context(), cancelled, &console{w: io.Discard}); err == nil || !strings.Contains(err.Error(), "cancelled") {
		t.Errorf("got %v, want an error that says so", err)
	}
}
