package filestore

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// bucket is a client with the policy for trying again.
type bucket struct {
	client Client
	name   string
	// root is what its locations start with, such as s3://name/.
	root string
	// settings are the variables that it was connected with.
	settings string
	// answered is set once the server has been reached, and denied once it has refused the login something.
	answered, denied atomic.Bool
}

// connected keeps the buckets by their roots, so that a process logs in once and reuses its connections.
var connected = struct {
	sync.Mutex
	buckets map[string]*bucket
}{buckets: map[string]*bucket{}}

var (
	bucketName   = regexp.MustCompile(`^[\w$][\w.-]*$`)
	signedURL    = regexp.MustCompile(`(?i)[?&](sig|(x-amz-|x-goog-)?signature)=`)
	cloudSetting = regexp.MustCompile(`^(AWS|AZURE|GOOGLE|STORAGE)_`)
)

// connect returns the bucket of a location, and the key in it.
func connect(ctx context.Context, location string) (b *bucket, key string, err error) {
	match := bucketPattern.FindStringSubmatch(location)
	scheme, name, key := strings.ToLower(match[1]), match[2], location[len(match[0]):]
	switch {
	case !bucketName.MatchString(name) || signedURL.MatchString(key):
		return nil, "", graph.Usagef("write a bucket's location as %s://BUCKET/NAME, with no host, login or signature: those come from the environment", scheme)
	case connectors[scheme] == nil:
		return nil, "", graph.Usagef("this program has no client for %s://: import github.com/graphferry/graphferry/sources/buckets", scheme)
	}
	root := match[1] + "://" + name + "/"
	settings := strings.Join(slices.DeleteFunc(os.Environ(), func(variable string) bool { return !cloudSetting.MatchString(variable) }), "\x00")

	connected.Lock()
	defer connected.Unlock()
	b = connected.buckets[root]
	if b != nil && b.settings == settings && !b.denied.Load() { // A new login may succeed where the last one failed.
		return b, key, nil
	}
	client, err := connectors[scheme](ctx, name)
	if err != nil {
		return nil, "", fmt.Errorf("can't connect to %s: %w", root, err)
	}
	b = &bucket{client: client, name: name, root: root, settings: settings}
	connected.buckets[root] = b
	return b, key, nil
}

// firstRetries are few, since a server that has never answered is more likely misnamed than restarting.
const firstRetries = 4

// try repeats a request for as long as its failure may pass, and explains the last.
func (b *bucket) try(ctx context.Context, request func() error) error {
	failures := 0
	err := retry.Do(ctx, retry.Default, func() error {
		err := request()
		refusal, refused := errors.AsType[*Refusal](err)
		if err == nil || refused {
			b.answered.Store(true)
		}
		failures++
		switch {
		case err == nil:
			return nil
		case refused && refusal.mayPass():
			return retry.Again(err, refusal.Wait)
		case refused && refusal.denies():
			b.denied.Store(true)
		case !refused && (b.answered.Load() || failures <= firstRetries):
			return retry.Again(err, 0)
		}
		return err
	})
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return b.explain(err)
}

func (b *bucket) head(ctx context.Context, key string) (blob Blob, err error) {
	err = b.try(ctx, func() error {
		blob, err = b.client.Head(ctx, key)
		return err
	})
	return blob, err
}

// pages passes on the pages of a listing until visit returns false.
func (b *bucket) pages(ctx context.Context, query PageQuery, visit func([]Blob) bool) error {
	for {
		var blobs []Blob
		var next string
		err := b.try(ctx, func() (err error) {
			blobs, next, err = b.client.Page(ctx, query)
			return err
		})
		if err != nil || !visit(blobs) || next == "" {
			return err
		}
		if next == query.Token {
			return fmt.Errorf("%s gives the same page of the listing again and again", b.client.Endpoint())
		}
		query.Token = next
	}
}

func (b *bucket) object(blob Blob) Object {
	return Object{Location: b.root + blob.Key, Size: blob.Size, Version: blob.Version}
}
