// Package loopback starts Beam's Prism job server on 127.0.0.1 alone.
//
// Beam's constructor listens on every interface and has no option for the
// address, while the server asks for no credentials and runs any program that a
// job names. This package assembles the same server around another listener. It
// can go as soon as Beam lets its caller choose the address.
package loopback

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"reflect"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	prism "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism/internal"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism/internal/jobservices"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism/internal/worker"
	"google.golang.org/grpc"
)

// Start serves jobs on a free port until the process ends, and returns the address.
func Start() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	rpc := grpc.NewServer(grpc.MaxRecvMsgSize(math.MaxInt32))
	jobs := new(jobservices.Server)
	err = errors.Join(
		set(jobs, "lis", listener),
		set(jobs, "server", rpc),
		set(jobs, "logger", slog.Default()),
		set(jobs, "execute", prism.RunPipeline),
		set(jobs, "jobs", map[string]*jobservices.Job{}),
		set(jobs, "mw", worker.NewMultiplexW(listener, rpc, slog.Default())),
	)
	if err != nil {
		_ = listener.Close()
		return "", err
	}
	jobpb.RegisterJobServiceServer(rpc, jobs)
	jobpb.RegisterArtifactStagingServiceServer(rpc, jobs)
	jobpb.RegisterArtifactRetrievalServiceServer(rpc, jobs)
	go jobs.Serve()
	return listener.Addr().String(), nil
}

// set assigns to an unexported field, if this version of Beam has it with that type.
func set[T any](server *jobservices.Server, name string, value T) error {
	field := reflect.ValueOf(server).Elem().FieldByName(name)
	if !field.IsValid() || field.Type() != reflect.TypeFor[T]() {
		return fmt.Errorf("this version of Prism has no field %s of type %v", name, reflect.TypeFor[T]())
	}
	*(*T)(field.Addr().UnsafePointer()) = value
	return nil
}
