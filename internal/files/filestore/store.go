// Package filestore reads and writes files on disk and objects in buckets through one interface.
// It links no cloud client: package clouds registers those.
package filestore

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"strings"
)

// Store holds objects, each named by its whole location: a path, or a URL such as s3://bucket/key.
type Store interface {
	// Stat returns the object at a location, or else the folder. If there is neither, the error is an fs.ErrNotExist.
	Stat(ctx context.Context, location string) (Object, error)
	// List returns the objects whose locations start with prefix, sorted. Unless deep is set, it leaves out those that
	// have a slash after the prefix.
	List(ctx context.Context, prefix string, deep bool) ([]Object, error)
	// Read gives a range of an object, in the version that Stat or List saw, or else fails with [ErrChanged].
	Read(ctx context.Context, object Object, offset, length int64) (io.ReadCloser, error)
	// Create begins an object. One that exists is a usage error, unless overwrite is set.
	Create(ctx context.Context, location string, overwrite bool) (Upload, error)
	// Remove removes an object, if it is there.
	Remove(ctx context.Context, location string) error
}

// Object is a file or a folder.
type Object struct {
	Location string
	Size     int64
	// Version changes whenever the content does.
	Version  string
	IsFolder bool
}

// Upload is an object that nobody sees before Commit. The caller must call Close, which discards it unless it has been
// committed, and may be called more than once.
type Upload interface {
	io.WriteCloser
	Commit() error
}

// ErrChanged says that an object is no longer in the version that was being read.
var ErrChanged = errors.New("it was changed or removed while it was being read: run again")

// Schemes returns the schemes of buckets.
func Schemes() []string { return []string{"s3", "gs", "az"} }

var bucketPattern = regexp.MustCompile(`^(?i)(` + strings.Join(Schemes(), "|") + `)://([^/]*)/?`)

// InBucket reports whether a location is in a bucket.
func InBucket(location string) bool { return bucketPattern.MatchString(location) }

// At returns the store that holds a location.
func At(location string) Store {
	if InBucket(location) {
		return buckets{}
	}
	return disk{}
}

// Stat calls the Stat of a location's store.
func Stat(ctx context.Context, location string) (Object, error) {
	return At(location).Stat(ctx, location)
}

// Open reads all of the object at a location.
func Open(ctx context.Context, location string) (io.ReadCloser, error) {
	object, err := Stat(ctx, location)
	if err != nil {
		return nil, err
	}
	return At(location).Read(ctx, object, 0, object.Size)
}

// Join returns the location of a name, which has slashes, in a folder.
func Join(folder, name string) string {
	if !InBucket(folder) {
		return filepath.Join(folder, filepath.FromSlash(name))
	}
	if name == "." {
		return Inside(folder)
	}
	return Inside(folder) + strings.TrimPrefix(name, "./")
}

// Inside returns what the locations in a folder start with.
func Inside(folder string) string { return strings.TrimSuffix(folder, "/") + "/" }
