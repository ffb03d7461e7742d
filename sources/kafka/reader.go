package kafka

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
)

// reader reads all of a topic, and keeps no offsets. A caller that does keep them uses the topic instead.
type reader struct {
	*topic
	// messages is nil before the first Next.
	messages topiclog.Messages
	// offsets has the next offset of each partition, and passed how many lie behind.
	offsets []int64
	passed  atomic.Int64
	closing sync.Once
}

var (
	_ topiclog.Topic = (*reader)(nil)
	_ graph.Meter    = (*reader)(nil)
)

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	for {
		r.coverAllPartitions()
		message, err := r.messages.Next(ctx)
		if errors.Is(err, topiclog.ErrIdle) {
			continue
		}
		if err != nil {
			return graph.Row{}, err
		}
		r.passed.Add(message.Next - r.offsets[message.Partition])
		r.offsets[message.Partition] = message.Next
		if message.Err != nil {
			return graph.Row{}, &graph.RowError{Row: *message.Row, Err: message.Err}
		}
		if message.Row != nil {
			return *message.Row, nil
		}
	}
}

// coverAllPartitions starts to read, and starts again from where it is if a followed topic has new partitions.
func (r *reader) coverAllPartitions() {
	extent := r.opened
	if r.options.Follow {
		extent, _ = r.Latest() // The messages report its error.
	}
	if r.messages != nil && len(extent.Ends) <= len(r.offsets) {
		return
	}
	if r.messages == nil {
		r.offsets = append(r.offsets, r.opened.Starts...)
	} else {
		r.messages.Close()
	}
	r.offsets = append(r.offsets, make([]int64, max(len(extent.Ends)-len(r.offsets), 0))...)
	spans := map[int32]topiclog.Span{}
	for partition, offset := range r.offsets {
		span := topiclog.Span{From: offset, To: topiclog.Endless}
		if !r.options.Follow {
			span.To = extent.Ends[partition]
		}
		if span.From < span.To {
			spans[int32(partition)] = span
		}
	}
	r.messages = r.Read(spans)
}

func (r *reader) Progress() (done, total int64) {
	if r.options.Follow {
		return r.passed.Load(), 0
	}
	for partition, end := range r.opened.Ends {
		total += max(end-r.opened.Starts[partition], 0)
	}
	return r.passed.Load(), total
}

func (r *reader) Close() error {
	r.closing.Do(func() {
		if r.messages != nil {
			r.messages.Close()
		}
		r.close()
	})
	return nil
}
