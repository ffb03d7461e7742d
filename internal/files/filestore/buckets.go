package filestore

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
)

// buckets is the store of all locations in buckets.
type buckets struct{}

// pageSize is the most that S3 and Cloud Storage give.
var pageSize = 1000

func (buckets) Stat(ctx context.Context, location string) (Object, error) {
	pinned, isPinned := ctx.Value(listingKey{}).(*Listing)
	if isPinned && strings.HasPrefix(location, pinned.inside) && location != pinned.inside {
		return pinned.find(location)
	}
	b, key, err := connect(ctx, location)
	if err != nil {
		return Object{}, err
	}
	object, err := b.stat(ctx, key)
	if err != nil {
		return Object{}, fmt.Errorf("%s: %w", location, err)
	}
	object.Location = location
	return object, nil
}

func (b *bucket) stat(ctx context.Context, key string) (Object, error) {
	var headErr error
	if key != "" && !strings.HasSuffix(key, "/") {
		var blob Blob
		blob, headErr = b.head(ctx, key)
		if headErr == nil && !strings.HasSuffix(blob.Key, "/") {
			return b.object(blob), nil
		}
		if headErr != nil && !isMissing(headErr) && !lacksRight(headErr) { // Rights may begin inside a folder.
			return Object{}, headErr
		}
		key += "/"
	}
	isFolder := key == ""
	err := b.pages(ctx, PageQuery{Prefix: key, Size: 1}, func(blobs []Blob) bool {
		isFolder = isFolder || len(blobs) > 0
		return !isFolder
	})
	switch {
	case err == nil && isFolder:
		return Object{IsFolder: true}, nil
	case lacksRight(headErr):
		return Object{}, headErr
	case err == nil, lacksRight(err) && headErr != nil:
		return Object{}, fs.ErrNotExist
	}
	return Object{}, err
}

func (buckets) List(ctx context.Context, prefix string, deep bool) ([]Object, error) {
	b, key, err := connect(ctx, prefix)
	if err != nil {
		return nil, err
	}
	query := PageQuery{Prefix: key, Size: pageSize}
	if !deep {
		query.Delimiter = "/"
	}
	var objects []Object
	err = b.pages(ctx, query, func(blobs []Blob) bool {
		for _, blob := range blobs {
			standsForFolder := strings.HasSuffix(blob.Key, "/") || strings.HasSuffix(blob.Key, "_$folder$") // The latter is Hadoop's.
			if !standsForFolder || blob.Size > 0 {
				objects = append(objects, b.object(blob))
			}
		}
		return true
	})
	if err != nil {
		return nil, fmt.Errorf("can't list %s: %w", prefix, err)
	}
	slices.SortFunc(objects, byLocation)
	return objects, nil
}

func (buckets) Read(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error) {
	b, key, err := connect(ctx, object.Location)
	if err != nil {
		return nil, err
	}
	blob := Blob{Key: key, Size: object.Size, Version: object.Version}
	length = max(0, min(length, object.Size-offset))
	fetch := func() io.ReadCloser { return b.download(ctx, blob, offset, length) }
	copies, keeps := ctx.Value(copiesKey{}).(*Copies)
	if !keeps || object.Version == "" || length == 0 {
		return fetch(), nil
	}
	identity := fmt.Sprintf("%q %q %q %d %d %d", b.client.Endpoint(), object.Location, object.Version, object.Size, offset, length)
	return copies.read(identity, length, fetch), nil
}

func (buckets) Remove(ctx context.Context, location string) error {
	b, key, err := connect(ctx, location)
	if err != nil {
		return err
	}
	err = b.try(ctx, func() error { return b.client.Delete(ctx, key) })
	if err != nil && !isMissing(err) {
		return fmt.Errorf("can't remove %s: %w", location, err)
	}
	return nil
}
