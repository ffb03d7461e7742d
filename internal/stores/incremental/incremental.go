// Package incremental declares what a database's reader can tell a sync, so that it reads only what has changed.
// graph.As finds these interfaces. Their methods are called before the reader's first Next.
package incremental

import (
	"context"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Bounded is a reader that knows how far a cursor may move without passing a row that the read does not show.
type Bounded interface {
	Bounds(ctx context.Context, field string) (Bounds, error)
}

// Bounds limit the values that a cursor may take from one read.
type Bounds struct {
	// Settled is a time by the source's clock. Rows from before it are all visible to the read.
	Settled time.Time
	// NoSnapshot says that the read can show changes that are made while it goes on. Newest is then the row with the
	// greatest cursor before it began, or a row with no values if there was none.
	NoSnapshot bool
	Newest     graph.Row
	// ParsesTimes says that the source compares the field's texts as the times that they stand for.
	ParsesTimes bool
}

// Allowance is how long a row is expected to take from getting its time to being visible, where the source can't tell.
const Allowance = time.Minute

// Listed is a reader that can list its rows' keys without reading the rows.
type Listed interface {
	// Listing returns nil if the rows have no key, or if they can change while their own table does not.
	Listing(ctx context.Context, field string) (Listing, error)
}

// Listing tells which rows a source has, each with its cursor's value. It describes the same moment as the rows that
// its reader gives afterwards, if it has checksums, and else no later one.
type Listing interface {
	// Key names the fields that tell rows apart.
	Key() []string
	// Columns changes when the source's columns or their types do. It is empty if the source has none.
	Columns() string
	// InKeyOrder reports whether the key is one integer, by which the reader sorts the rows.
	InKeyOrder() bool
	// Checksums returns a checksum of the keys and cursors in each bucket that has rows, or nil if the source computes
	// none. It needs a key of one integer: see [BucketOf].
	Checksums(ctx context.Context) (map[int64]int64, error)
	// List visits the rows in some buckets, or all rows for nil, in any order. The key is valid during the call.
	List(ctx context.Context, buckets []int64, visit func(key []any, cursor any) error) error
	// Narrow makes the reader leave out older rows, as far as it can.
	Narrow(ctx context.Context, since sources.Since) error
}

// Buckets is how many buckets keys are shared out among. It is prime, so that keys with a pattern still spread.
const Buckets = 16381

// BucketOf returns the bucket of an integer key, which has the key's sign, as SQL's remainder does.
func BucketOf(key int64) int64 { return key % Buckets }
