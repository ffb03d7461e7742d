package filestore

import (
	"context"
	"io"
)

// Client speaks to one bucket of one cloud. Each call makes one attempt, and may be repeated. A server's no is a
// [Refusal]; any other error counts as a broken connection.
type Client interface {
	// Endpoint and Login say, with no secret, where requests go and as whom.
	Endpoint() string
	Login() string

	Head(ctx context.Context, key string) (Blob, error)
	Page(ctx context.Context, query PageQuery) (blobs []Blob, next string, err error)
	// Get returns a range, which is not empty, of the given version.
	Get(ctx context.Context, blob Blob, offset, length int64) (io.ReadCloser, error)
	// Put writes a whole object in one request.
	Put(ctx context.Context, target Target, data []byte) error
	// Begin starts an object that is sent in parts.
	Begin(ctx context.Context, target Target) (Parts, error)
	Delete(ctx context.Context, key string) error
}

// Blob is an object as its bucket describes it. One whose key ends in a slash only stands for a folder.
type Blob struct {
	Key     string
	Size    int64
	Version string
	// Tag is that of the [Target] that it was written as. Only Head gives it.
	Tag string
}

// PageQuery asks for a page of a listing.
type PageQuery struct {
	Prefix string
	// Delimiter, if not empty, leaves out the keys that have it after the prefix.
	Delimiter string
	// Token is the next of the page before.
	Token string
	Size  int
}

// Target is an object to write.
type Target struct {
	Key       string
	Overwrite bool
	// Tag is stored with the object, under [TagName]. By it a writer knows its own work when an answer was lost.
	Tag string
}

// TagName is the name of the metadata that holds a tag.
const TagName = "graphferry"

// Parts is an object that is being sent in parts, one at a time and in order.
type Parts interface {
	Add(ctx context.Context, part Part) error
	// Complete adds the last part, and makes the object appear.
	Complete(ctx context.Context, last Part) error
	Abort(ctx context.Context) error
}

// Part is a piece of an object, and is not empty. Numbers start at 1.
type Part struct {
	Number int
	Offset int64
	Data   []byte
}

// Connect logs in and returns the client of a bucket. The client outlives ctx.
type Connect func(ctx context.Context, bucket string) (Client, error)

var connectors = map[string]Connect{}

// Register links a scheme to its client. It is called from an init function.
func Register(scheme string, connect Connect) { connectors[scheme] = connect }
