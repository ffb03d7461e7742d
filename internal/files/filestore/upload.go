package filestore

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"
)

const (
	firstPartSize = 8 << 20
	// cleanUpTime bounds the removal of what a failed or interrupted upload has sent.
	cleanUpTime = 15 * time.Second
)

// partSize doubles with each 1,000 parts, up to 128 MiB, since S3 takes only 10,000.
func partSize(number int) int { return firstPartSize << min((number-1)/1000, 4) }

// upload fills one part while the one before is being sent. An object of one part is sent in one request.
type upload struct {
	ctx      context.Context
	cancel   context.CancelFunc
	bucket   *bucket
	location string
	target   Target

	parts   Parts // nil before the first part is sent, and after Commit
	filling Part
	spare   []byte
	sending chan error // nil unless a part is on its way
	err     error
}

func (buckets) Create(ctx context.Context, location string, overwrite bool) (Upload, error) {
	b, key, err := connect(ctx, location)
	if err != nil {
		return nil, err
	}
	if key == "" || strings.HasSuffix(key, "/") {
		return nil, notFileError(location)
	}
	existing, err := b.stat(ctx, key)
	switch {
	case errors.Is(err, fs.ErrNotExist), lacksRight(err): // A login may have only the right to write.
	case err != nil:
		return nil, fmt.Errorf("can't create %s: %w", location, err)
	case existing.IsFolder:
		return nil, notFileError(location)
	case !overwrite:
		return nil, existsError(location)
	}
	return b.upload(ctx, key, overwrite), nil
}

func (b *bucket) upload(ctx context.Context, key string, overwrite bool) *upload {
	ctx, cancel := context.WithCancel(ctx)
	return &upload{
		ctx: ctx, cancel: cancel, bucket: b, location: b.root + key,
		target: Target{Key: key, Overwrite: overwrite, Tag: rand.Text()}, filling: Part{Number: 1},
	}
}

func (u *upload) Write(data []byte) (written int, err error) {
	for written < len(data) && u.err == nil {
		room := partSize(u.filling.Number) - len(u.filling.Data)
		if room == 0 {
			u.err = u.send()
			continue
		}
		piece := data[written:min(len(data), written+room)]
		u.filling.Data = append(u.filling.Data, piece...)
		written += len(piece)
	}
	return written, u.failure(u.err)
}

// send starts the full part on its way.
func (u *upload) send() error {
	if err := u.await(); err != nil {
		return err
	}
	if u.parts == nil {
		err := u.bucket.try(u.ctx, func() error {
			parts, err := u.bucket.client.Begin(u.ctx, u.target)
			if err == nil {
				u.parts = parts
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	full, sent := u.filling, make(chan error, 1)
	go func() { sent <- u.bucket.try(u.ctx, func() error { return u.parts.Add(u.ctx, full) }) }()
	u.sending = sent
	u.filling = Part{Number: full.Number + 1, Offset: full.Offset + int64(len(full.Data)), Data: u.spare[:0]}
	u.spare = full.Data
	return nil
}

func (u *upload) await() error {
	if u.sending == nil {
		return nil
	}
	err := <-u.sending
	u.sending = nil
	return err
}

func (u *upload) Commit() error {
	if u.err == nil {
		u.err = u.await()
	}
	if u.err == nil {
		u.err = u.complete()
	}
	if u.err == nil {
		u.parts = nil
	}
	return u.failure(u.err)
}

func (u *upload) complete() error {
	if !u.target.Overwrite { // Some servers ignore the condition that goes with the request.
		_, err := u.bucket.head(u.ctx, u.target.Key)
		if err == nil {
			return fs.ErrExist
		}
	}
	attempts := 0
	err := u.bucket.try(u.ctx, func() error {
		attempts++
		if u.parts == nil {
			return u.bucket.client.Put(u.ctx, u.target, u.filling.Data)
		}
		return u.parts.Complete(u.ctx, u.filling)
	})
	if attempts > 1 && errors.As(err, new(*Refusal)) { // An earlier attempt may have succeeded, and only its answer been lost.
		blob, headErr := u.bucket.head(u.ctx, u.target.Key)
		if headErr == nil && blob.Tag == u.target.Tag {
			return nil
		}
	}
	return err
}

func (u *upload) failure(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrExist), failsCondition(err):
		return appearedError(u.location)
	}
	return fmt.Errorf("can't write %s: %w", u.location, err)
}

func (u *upload) Close() error {
	u.cancel()
	_ = u.await() // The part is no longer wanted.
	parts := u.parts
	u.parts, u.err = nil, fs.ErrClosed
	if parts == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.ctx), cleanUpTime)
	defer cancel()
	err := u.bucket.try(ctx, func() error { return parts.Abort(ctx) })
	if err != nil && !isMissing(err) {
		return fmt.Errorf("the unfinished upload to %s could not be aborted, so its parts take room until the bucket's rules remove them: %w", u.location, err)
	}
	return nil
}
