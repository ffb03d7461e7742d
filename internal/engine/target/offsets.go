package target

import (
	"context"
	"errors"
)

// ErrOffsetMoved says that another process has written a partition's messages first. Nothing was written.
var ErrOffsetMoved = errors.New("another process has moved the partition's offset")

// Sharer is a session that can keep a topic's offsets for all the processes of its job.
type Sharer interface {
	// Share gives the job up while work runs, so that other runs of it can start and share the topic too. Then it waits
	// to take the job over again. Meanwhile the session writes only through [Offsets.Advance], and always merges.
	Share(ctx context.Context, topic Topic, work func(Offsets) error) error
}

// Topic is what a target needs to know of a topic.
type Topic struct {
	Name string
	// ID, if not empty, must be that of the topic whose offsets are stored.
	ID string
	// Starts has the offset at which each partition begins, if none are stored yet.
	Starts []int64
}

// Offsets says for each partition which message is the first that has not taken effect.
type Offsets interface {
	Membership() Membership
	// Load returns the offsets of at least a number of partitions. A new one begins at 0. It may be called at any time.
	Load(ctx context.Context, partitions int) ([]int64, error)
	// Advance is [Journal.Together] for work whose transaction also moves offsets. It fails with [ErrOffsetMoved], and
	// does not call work, unless each is still where its move begins.
	Advance(ctx context.Context, moves map[int32]Move, work func() error) error
}

// Move takes an offset further.
type Move struct{ From, To int64 }

// Membership is what a process found when it began to share a topic.
type Membership struct {
	// Token is the same for all processes that share these offsets. It is empty if the offsets are not stored.
	Token string
	// IsFirstRun says that there were no offsets, and IsAlone that no other process was at work.
	IsFirstRun, IsAlone bool
}
