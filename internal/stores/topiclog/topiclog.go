// Package topiclog declares how a source whose messages stay in numbered partitions, as Kafka's do, lets a run read
// them from offsets that the run keeps itself. It links no driver.
package topiclog

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// Topic is a reader of such a source. graph.As finds it. A caller uses either these methods or the reader's Next.
type Topic interface {
	Settings() Settings
	// Opened returns the extent at the time when the reader was opened.
	Opened() Extent
	// Latest returns a recent extent, without waiting. It fails once the topic is gone, or is another of the same name.
	Latest() (Extent, error)
	// Verify fails if a partition has not reached its offset, which means that the source has lost messages.
	Verify(ctx context.Context, offsets []int64) error
	// Read returns the messages of some partitions, by number.
	Read(spans map[int32]Span) Messages
	// Join makes this process a member of a group. It does not wait for the source.
	Join(group string) (Group, error)
}

// Settings are what the user has asked for.
type Settings struct {
	Name string
	// Group is the name of the group, if the user has chosen one.
	Group string
	// Follow says that the topic has no end.
	Follow bool
	// Skip and Limit are as in sources.Options. Only the reader's Next applies them.
	Skip, Limit int64
}

// Extent is what a topic held at one time.
type Extent struct {
	// ID tells the topic from an earlier one of the same name. It is empty if the source has no ids.
	ID string
	// Starts and Ends have, for each partition, its first offset and the one after the last that can be read.
	Starts, Ends []int64
	At           time.Time
}

// Span is the offsets from From up to, but not including, To.
type Span struct{ From, To int64 }

// Endless is the To of a partition that is followed.
const Endless = math.MaxInt64

// Message is one step along a partition.
type Message struct {
	Partition int32
	// Next is the offset from which to go on after it.
	Next int64
	// Row is nil for offsets that hold nothing for the user, such as the end of a transaction.
	Row *graph.Row
	// Err makes the row a bad one, as in a graph.RowError. Messages that were deleted unread are one bad row.
	Err error
	// Size is the message's in bytes.
	Size int
}

// ErrIdle says that no message has come for a moment. The caller may go on.
var ErrIdle = errors.New("no message has come")

// Messages is a stream that keeps the order within each partition.
type Messages interface {
	// Next returns a message, [ErrIdle], or io.EOF after one has reached the end of each span.
	Next(ctx context.Context) (Message, error)
	Close()
}

// Group shares a topic's partitions out among processes. Nothing but speed depends on it: for a while, two members may
// both take a partition for theirs.
type Group interface {
	// Assigned returns this member's partitions, and whether the group has answered yet.
	Assigned() (partitions []int32, known bool)
	// Report shows each partition's offset to the source's own tools, in the background.
	Report(offsets []int64)
	// Leave hands the partitions to the other members.
	Leave()
}
