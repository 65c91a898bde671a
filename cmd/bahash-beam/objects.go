package main

import (
	"context"
	"errors"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
)

// objectStore lets one of Beam's cloud file systems take the names that it
// lists. Those are plain, but it parses whatever it is given as a URL, in which
// %, # and ? mean something else.
type objectStore struct{ beam filesystem.Interface }

// splitBucket returns scheme://bucket/ and the key.
func splitBucket(name string) (bucket, key string) {
	scheme, rest, _ := strings.Cut(name, "://")
	bucket, key, _ = strings.Cut(rest, "/")
	return scheme + "://" + bucket + "/", key
}

func asURL(name string) string {
	bucket, key := splitBucket(name)
	return bucket + (&url.URL{Path: key}).EscapedPath()
}

// List matches the names itself, since Beam takes all before the first * for a
// literal prefix. Beam gets that prefix and nothing but stars.
func (s objectStore) List(ctx context.Context, pattern string) ([]string, error) {
	bucket, key := splitBucket(pattern)
	prefix, rest := cutAtWildcard(key)
	switch {
	case strings.Contains(rest, "**"):
		rest = "**"
	case rest != "":
		rest = "*" + strings.Repeat("/*", strings.Count(rest, "/"))
	}
	names, err := s.beam.List(ctx, asURL(bucket+prefix+rest))
	return slices.DeleteFunc(names, func(name string) bool { return !match(key, strings.TrimPrefix(name, bucket)) }), err
}

func (s objectStore) OpenRead(ctx context.Context, name string) (io.ReadCloser, error) {
	return s.beam.OpenRead(ctx, asURL(name))
}

func (s objectStore) OpenWrite(ctx context.Context, name string) (io.WriteCloser, error) {
	return s.beam.OpenWrite(ctx, asURL(name))
}

func (s objectStore) Size(ctx context.Context, name string) (int64, error) {
	return s.beam.Size(ctx, asURL(name))
}

func (s objectStore) Remove(ctx context.Context, name string) error {
	remover, ok := s.beam.(filesystem.Remover)
	if !ok {
		return errors.ErrUnsupported
	}
	return remover.Remove(ctx, asURL(name))
}

func (s objectStore) Close() error { return s.beam.Close() }
