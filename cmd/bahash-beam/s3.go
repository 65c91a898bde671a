package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/feature/s3/manager"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// S3 keeps and bills the parts of an unfinished upload until it is aborted. Beam's writer
// can be stopped only by cancelling its context, which cancels the request to abort too.
// So uploads are made here: they are stopped through their content, and their requests go on.

// largestS3Object is what an upload can hold: 10,000 parts of 5 MiB.
const largestS3Object = 10_000 * (5 << 20)

// s3Patience is how long a stopped upload may take to finish its requests, and again to abort.
const s3Patience = 30 * time.Second

var errAbandoned = errors.New("the upload was abandoned")

var s3Client = sync.OnceValues(func() (*s3.Client, error) {
	settings, err := config.LoadDefaultConfig(context.Background())
	if err != nil {
		return nil, err
	}
	return s3.NewFromConfig(settings), nil
})

// An uploadSet is the uploads in progress, which the process must not end before.
type uploadSet struct {
	ending  context.Context
	end     context.CancelFunc
	running sync.RWMutex // each upload holds it for reading
}

func newUploadSet() *uploadSet {
	set := new(uploadSet)
	set.ending, set.end = context.WithCancel(context.Background())
	return set
}

var uploads = newUploadSet()

// abandon stops the uploads, and returns once they are aborted.
func (set *uploadSet) abandon() {
	set.end()
	set.running.Lock()
	defer set.running.Unlock()
}

// write is writeFile for S3.
func (set *uploadSet) write(ctx context.Context, client *s3.Client, name string, write func(io.Writer) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	content, w := io.Pipe()
	uploaded := make(chan error, 1)
	go func() {
		set.running.RLock()
		defer set.running.RUnlock()
		defer context.AfterFunc(set.ending, stop)()
		defer context.AfterFunc(ctx, func() { _ = w.CloseWithError(errAbandoned) })()
		err := set.ending.Err()
		if err == nil {
			err = uploadToS3(ctx, client, name, content)
		}
		_ = content.CloseWithError(err)
		uploaded <- err
	}()
	err := write(namedWriter{w, name})
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		_ = w.Close()
		return cannotWrite(name, <-uploaded)
	}
	stop()
	if left, ok := errors.AsType[partsLeft](<-uploaded); ok && !errors.As(err, new(partsLeft)) {
		return fmt.Errorf("%w; %w", err, left)
	}
	return err
}

// partsLeft is a failure to abort.
type partsLeft struct{ error }

// uploadToS3 leaves no parts behind if it fails.
//
//nolint:staticcheck // this uploader is deprecated, but Beam links it and not its successor
func uploadToS3(ctx context.Context, client *s3.Client, name string, content io.Reader) error {
	bucket, key, _ := strings.Cut(strings.TrimPrefix(name, "s3://"), "/")
	// A part whose request is cut off may still arrive, and would then outlast the abort.
	lasting, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(s3Patience, giveUp) })()
	// The uploader's own abort does not tell of a failure.
	uploader := manager.NewUploader(client, func(u *manager.Uploader) { u.LeavePartsOnError = true })
	_, err := uploader.Upload(lasting, &s3.PutObjectInput{Bucket: &bucket, Key: &key, Body: content})
	unfinished, inParts := errors.AsType[manager.MultiUploadFailure](err)
	if !inParts {
		return err
	}
	aborting, cancel := context.WithTimeout(context.WithoutCancel(ctx), s3Patience)
	defer cancel()
	id := unfinished.UploadID()
	_, failure := client.AbortMultipartUpload(aborting, &s3.AbortMultipartUploadInput{Bucket: &bucket, Key: &key, UploadId: &id})
	if failure != nil {
		return fmt.Errorf("%w; %w", err, partsLeft{fmt.Errorf("S3 keeps the parts of upload %s to %s, which could not be aborted: %w", id, name, failure)})
	}
	return err
}
