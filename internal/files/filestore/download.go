package filestore

import (
	"context"
	"errors"
	"io"
	"sync"
)

// download is a range of one version of an object. It carries on where a connection broke.
// Close may be called while a Read waits.
type download struct {
	ctx    context.Context
	cancel context.CancelFunc
	bucket *bucket
	blob   Blob

	mu          sync.Mutex
	offset, end int64
	body        io.ReadCloser
}

// download makes no request before the first Read.
func (b *bucket) download(ctx context.Context, blob Blob, offset, length int64) io.ReadCloser {
	ctx, cancel := context.WithCancel(ctx)
	return &download{ctx: ctx, cancel: cancel, bucket: b, blob: blob, offset: offset, end: offset + length}
}

func (d *download) Read(data []byte) (n int, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.offset == d.end {
		return 0, io.EOF
	}
	if len(data) == 0 {
		return 0, nil
	}
	data = data[:min(int64(len(data)), d.end-d.offset)]
	err = d.bucket.try(d.ctx, func() error {
		n, err = d.receive(data)
		return err
	})
	if isMissing(err) || failsCondition(err) {
		return 0, ErrChanged
	}
	return n, err
}

var errBrokeOff = errors.New("the answer broke off")

// receive fails only if it got no byte, so that each bit of progress starts the count of retries anew.
func (d *download) receive(data []byte) (int, error) {
	if d.body == nil {
		body, err := d.bucket.client.Get(d.ctx, d.blob, d.offset, d.end-d.offset)
		if err != nil {
			return 0, err
		}
		d.body = body
	}
	n, err := d.body.Read(data)
	d.offset += int64(n)
	if err != nil {
		d.hangUp()
	}
	switch {
	case n > 0:
		return n, nil
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF): // A caller could take these for the object's end.
		return 0, errBrokeOff
	}
	return 0, err
}

func (d *download) hangUp() {
	if d.body != nil {
		_ = d.body.Close() // Nothing was written.
		d.body = nil
	}
}

func (d *download) Close() error {
	d.cancel()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hangUp()
	return nil
}

// ReadRange returns the bytes of a range, which must lie within the object.
func ReadRange(ctx context.Context, object Object, offset, length int64) ([]byte, error) {
	content, err := At(object.Location).Read(ctx, object, offset, length)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	data := make([]byte, length)
	_, err = io.ReadFull(content, data)
	return data, err
}
