//go:build interop

package main

import (
	"bufio"
	"bytes"
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/bahash/bahash/internal/peers"
)

const bucket = "vectors"

// s3Server is moto on loopback. Jobs reach it through a proxy that watches their requests.
type s3Server struct {
	t      *testing.T
	client *s3.Client
	env    []string // for a launcher or a worker

	laterPages, parts atomic.Int64
	beforeRequest     atomic.Pointer[func(*http.Request)]
}

// serve starts a server, and returns the first group of ready in what it prints.
// The end of its log is shown if the test fails.
func serve(t *testing.T, cmd *exec.Cmd, ready string) string {
	t.Helper()
	pipe := must(cmd.StdoutPipe())
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	lines, drained := bufio.NewReader(io.TeeReader(pipe, &log)), make(chan struct{})
	defer func() {
		go func() {
			_, _ = io.Copy(io.Discard, lines)
			close(drained)
		}()
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		if <-drained; t.Failed() {
			t.Logf("%s printed:\n%s", filepath.Base(cmd.Path), log.Bytes()[max(0, log.Len()-8000):])
		}
	})
	for {
		line, err := lines.ReadString('\n')
		if err != nil {
			t.Fatalf("%s ended before it was ready", cmd.Path)
		}
		if found := regexp.MustCompile(ready).FindStringSubmatch(line); found != nil {
			return found[1]
		}
	}
}

func startS3(t *testing.T) *s3Server {
	python, err := peers.Python()
	if err != nil {
		t.Fatal(err)
	}
	madeUp := []string{"AWS_ACCESS_KEY_ID=made-up", "AWS_SECRET_ACCESS_KEY=made-up", "AWS_REGION=us-east-1",
		"AWS_EC2_METADATA_DISABLED=true", "AWS_CONFIG_FILE=" + os.DevNull, "AWS_SHARED_CREDENTIALS_FILE=" + os.DevNull}
	cmd := exec.Command(python, "-m", "moto.server", "--host", "127.0.0.1", "--port", "0")
	cmd.Env = append([]string{"TMPDIR=" + t.TempDir()}, madeUp...)
	address := serve(t, cmd, `Running on (http://127\.0\.0\.1:\d+)`)

	s := &s3Server{t: t, client: s3.New(s3.Options{
		Region: "us-east-1", BaseEndpoint: &address, UsePathStyle: true,
		Credentials: credentials.NewStaticCredentialsProvider("made-up", "made-up", ""),
	})}
	must(s.client.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: aws.String(bucket)}))
	moto := httputil.NewSingleHostReverseProxy(must(url.Parse(address)))
	moto.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query(); {
		case r.Header.Get("X-Amz-Copy-Source") != "":
			t.Errorf("%s was made by a copy, which S3 refuses above 5 GB", r.URL.Path)
		case query.Has("continuation-token"):
			s.laterPages.Add(1)
		case query.Has("partNumber"):
			s.parts.Add(1)
		}
		if hook := s.beforeRequest.Load(); hook != nil {
			(*hook)(r)
		}
		moto.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	s.env = append([]string{"AWS_ENDPOINT_URL=" + proxy.URL}, madeUp...)
	return s
}

// putFiles stores files below a new prefix, and returns its s3:// name.
func (s *s3Server) putFiles(files tree) string {
	prefix := rand.Text()
	for name, content := range files {
		must(s.client.PutObject(s.t.Context(), &s3.PutObjectInput{Bucket: aws.String(bucket), Key: aws.String(prefix + "/" + name), Body: bytes.NewReader(content)}))
	}
	return "s3://" + bucket + "/" + prefix
}

func (s *s3Server) put(dir string) string { return s.putFiles(readTree(dir)) }

// tags returns the ETags of the objects in a folder, but for the receipts.
func (s *s3Server) tags(folder string) map[string]string {
	_, prefix := splitBucket(folder + "/")
	tags := map[string]string{}
	for pages := s3.NewListObjectsV2Paginator(s.client, &s3.ListObjectsV2Input{Bucket: aws.String(bucket), Prefix: &prefix}); pages.HasMorePages(); {
		for _, object := range must(pages.NextPage(s.t.Context())).Contents {
			if name := strings.TrimPrefix(*object.Key, prefix); !strings.HasPrefix(name, receiptFolder+"/") {
				tags[name] = *object.ETag
			}
		}
	}
	return tags
}

// get copies a folder to a local one, and returns that.
func (s *s3Server) get(folder string) string {
	files := tree{}
	for name := range s.tags(folder) {
		_, key := splitBucket(folder + "/" + name)
		object := must(s.client.GetObject(s.t.Context(), &s3.GetObjectInput{Bucket: aws.String(bucket), Key: &key}))
		files[name] = must(io.ReadAll(object.Body))
		check(object.Body.Close())
	}
	return files.write(s.t)
}

func (s *s3Server) mustHaveNoParts(t *testing.T) {
	t.Helper()
	for _, left := range must(s.client.ListMultipartUploads(t.Context(), &s3.ListMultipartUploadsInput{Bucket: aws.String(bucket)})).Uploads {
		t.Errorf("the upload to %s was not aborted", *left.Key)
	}
}

func TestS3(t *testing.T) {
	s := startS3(t)
	t.Run("odd names", func(t *testing.T) { checkOddNames(t, s.env, s.put, s.get) })

	t.Run("formats", func(t *testing.T) {
		f := sharedShards()
		in := s.put(f.dir)
		cmd := play(t, "command", "encode", "--input", in+"/?/*", "--model", hashModel(), "--output", in+"-codes", "--quiet")
		cmd.Env = append(cmd.Env, s.env...)
		if printed := succeed(t, cmd); printed != "" {
			t.Errorf("under --quiet it printed\n%s", printed)
		}
		encodedByBahash(t, f.stems, "bhc", "-m", hashModel()).mustBe(t, s.get(in+"-codes"))
		local, sample := t.TempDir(), []string{"sample", "--rows", "2000", "--seed", "7"}
		launch(t, "sampled", append(sample, "--input", f.dir+"/*/*", "--output", local+"/s.npy")...)
		launchWith(t, s.env, "in 18 shards", append(sample, "--input", in+"/?/*", "--output", in+"-sample/s.npy")...)
		readTree(local).mustBe(t, s.get(in+"-sample"))
	})

	t.Run("upload in parts", func(t *testing.T) {
		dir := t.TempDir()
		writeShard(dir+"/s.npy", vectors(120_000, 0))
		out := s.putFiles(nil)
		launchWith(t, s.env, "sampled 120000", "sample", "--input", dir+"/s.npy", "--rows", "120000", "--output", out+"/s.npy")
		readTree(dir).mustBe(t, s.get(out))
		if s.parts.Load() == 0 {
			t.Error("the sample went up in one piece")
		}
	})

	// The fault comes before the upload has begun, and after its first part.
	t.Run("a failure keeps the old object", func(t *testing.T) {
		old := tree{"bad.bhc": []byte("old")}
		for _, rows := range []int{100_000, 2_000_000} {
			shard, out := filepath.Join(t.TempDir(), "bad.npy"), s.putFiles(old)
			writeShardWithNaNs(shard, rows, 0, rows-1)
			cmd := play(t, "command", "encode", "--input", shard, "--model", hashModel(), "--output", out)
			cmd.Env = append(cmd.Env, s.env...)
			if printed, status := outcome(t, cmd); status != 1 || !strings.Contains(printed, fmt.Sprint("row ", rows-1)) {
				t.Errorf("exit status %d and\n%s", status, printed)
			}
			old.mustBe(t, s.get(out))
			s.mustHaveNoParts(t)
		}
	})

	t.Run("an interrupt leaves no parts", func(t *testing.T) {
		shard, out := filepath.Join(t.TempDir(), "s.npy"), s.putFiles(nil)
		writeShard(shard, vectors(1_000_000, 0))
		cmd := play(t, "command", "sample", "--input", shard, "--rows", "1000000", "--output", out+"/s.npy")
		cmd.Env = append(cmd.Env, s.env...)
		started := make(chan struct{})
		interrupt := func(r *http.Request) {
			if r.URL.Query().Get("partNumber") == "1" {
				<-started
				_ = cmd.Process.Signal(os.Interrupt)
			}
		}
		s.beforeRequest.Store(&interrupt)
		defer s.beforeRequest.Store(nil)
		check(cmd.Start())
		close(started)
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 130 {
			t.Errorf("exit status %d", cmd.ProcessState.ExitCode())
		}
		tree{}.mustBe(t, s.get(out))
		s.mustHaveNoParts(t)
	})

	// Under a runner, the process ends without waiting for the steps.
	t.Run("the end of the process leaves no parts", func(t *testing.T) {
		set, out := newUploadSet(), s.putFiles(nil)
		err := set.write(t.Context(), s.client, out+"/x", func(w io.Writer) error {
			must(w.Write(make([]byte, 11<<20)))
			set.abandon()
			s.mustHaveNoParts(t)
			return nil
		})
		if err == nil {
			t.Error("the upload succeeded")
		}
		tree{}.mustBe(t, s.get(out))
	})

	// A page of a listing holds 1,000 objects. Under -short the jobs take one in fifty, the last among them.
	t.Run("1010 shards", func(t *testing.T) {
		const shards, kinds = 1010, 7
		pattern := "/part-[0-9]???.npy"
		if testing.Short() {
			pattern = "/part-??[05]9.npy"
		}
		files, want := tree{}, map[string]string{}
		for kind := range kinds {
			shard := filepath.Join(t.TempDir(), "shard.npy")
			writeShard(shard, vectors(3, 3*kind))
			codes := encodedByBahash(t, map[string]string{shard: "codes"}, "bhc", "-m", hashModel())["codes.bhc"]
			for i := kind; i < shards; i += kinds {
				stem := fmt.Sprintf("part-%04d", i)
				files[stem+".npy"] = must(os.ReadFile(shard))
				if !testing.Short() || i%50 == 9 {
					want[stem+".bhc"] = fmt.Sprintf(`"%x"`, md5.Sum(codes))
				}
			}
		}
		in, local := s.putFiles(files), t.TempDir()
		amount := fmt.Sprintf("%d rows in %d shards", 3*len(want), len(want))
		launchWith(t, s.env, "encoded "+amount, "encode", "--input", in+pattern, "--model", hashModel(), "--output", in+"-codes")
		if !maps.Equal(s.tags(in+"-codes"), want) {
			t.Error("the codes differ from those of bahash encode")
		}
		launch(t, "", "sample", "--input", files.write(t)+pattern, "--rows", "20", "--output", local+"/s.npy")
		launchWith(t, s.env, "sampled 20 of "+amount, "sample", "--input", in+pattern, "--rows", "20", "--output", in+"-sample/s.npy")
		readTree(local).mustBe(t, s.get(in+"-sample"))
		if s.laterPages.Load() == 0 {
			t.Error("no listing was paged")
		}
	})
}
