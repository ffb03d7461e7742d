package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
)

const (
	// idleAfter is how long Next waits for a message.
	idleAfter = 500 * time.Millisecond
	// fetchBytes bounds what one broker sends at once, unless a single batch of a producer is larger.
	fetchBytes = 8 << 20
)

// messages is a topiclog.Messages.
type messages struct {
	topic *topic
	// spans has what is left of the partitions that are not done.
	spans map[int32]topiclog.Span
	// client is nil until it is needed, and after it has lost its place. failures counts that since the last message.
	client   *kgo.Client
	failures int
	// ready has messages that stand for offsets with no record. They come before those fetched.
	ready   []topiclog.Message
	fetched []*kgo.Record
}

func (t *topic) Read(spans map[int32]topiclog.Span) topiclog.Messages {
	return &messages{topic: t, spans: maps.Clone(spans)}
}

func (m *messages) Close() {
	if m.client != nil {
		m.client.Close()
		m.client = nil
	}
}

func (m *messages) Next(ctx context.Context) (topiclog.Message, error) {
	for {
		var err error
		switch {
		case ctx.Err() != nil:
			err = ctx.Err()
		case len(m.ready) > 0:
			next := m.ready[0]
			m.ready = m.ready[1:]
			return next, nil
		case len(m.spans) == 0:
			err = io.EOF
		case len(m.fetched) > 0:
			err = m.takeRecord(ctx)
		case m.client == nil:
			err = m.connect(ctx)
		default:
			err = m.fetch(ctx)
		}
		if err != nil {
			return topiclog.Message{}, err
		}
	}
}

// advance makes a message ready, and moves its partition on.
func (m *messages) advance(next topiclog.Message) {
	span := m.spans[next.Partition]
	span.From = min(next.Next, span.To)
	next.Next = span.From
	m.ready = append(m.ready, next)
	m.spans[next.Partition] = span
	if span.From < span.To {
		return
	}
	delete(m.spans, next.Partition)
	if m.client != nil {
		m.client.PauseFetchPartitions(map[string][]int32{m.topic.options.Table: {next.Partition}})
	}
}

func (m *messages) takeRecord(ctx context.Context) error {
	record := m.fetched[0]
	span, isOpen := m.spans[record.Partition]
	next := topiclog.Message{Partition: record.Partition, Next: record.Offset + 1}
	isWanted := isOpen && record.Offset >= span.From
	if isWanted && record.Offset < span.To && !record.Attrs.IsControl() {
		if err := m.topic.rows.fill(ctx, &next, record); err != nil {
			return err
		}
	}
	if isWanted {
		m.advance(next)
	}
	m.fetched[0] = nil
	m.fetched = m.fetched[1:]
	return nil
}

// connect starts to fetch where each span is. The client is never allowed to move by itself, since it would not tell.
func (m *messages) connect(ctx context.Context) error {
	found, err := m.topic.look(ctx)
	if err != nil {
		return err
	}
	for partition, span := range m.spans {
		if err := checkReached(found, partition, span.From); err != nil {
			return err
		}
		if int(partition) < len(found.Partitions) && span.From < found.Partitions[partition].Start {
			m.reportDeleted(partition, span.From, min(found.Partitions[partition].Start, span.To))
		}
	}
	if len(m.spans) == 0 {
		return nil
	}
	starts := map[int32]kgo.Offset{}
	for partition, span := range m.spans {
		starts[partition] = kgo.NoResetOffset().At(span.From)
	}
	m.client, err = m.topic.cluster.NewClient(
		kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{found.Name: starts}), kgo.ConsumeResetOffset(kgo.NoResetOffset()),
		kgo.KeepControlRecords(), kgo.FetchMaxBytes(fetchBytes), kgo.FetchMaxWait(idleAfter))
	return err
}

// reportDeleted makes a bad row of offsets that are gone, so that the loss is counted and kept like any other.
func (m *messages) reportDeleted(partition int32, from, to int64) {
	name := m.topic.options.Table
	loss := fmt.Errorf("the offsets %d to %d of partition %d were deleted from the topic %s before they were read, so their messages are "+
		"lost; raise the topic's retention, or read it more often", from, to-1, partition, name)
	m.topic.options.Warnf("%v", loss)
	row := graph.Row{
		Values: map[string]any{"partition": int64(partition), "first_offset": from, "last_offset": to - 1},
		Origin: graph.Origin{Source: name, Key: fmt.Sprintf("partition=%d offset=%d", partition, from)},
	}
	m.advance(topiclog.Message{Partition: partition, Next: to, Row: &row, Err: loss})
}

func (m *messages) fetch(ctx context.Context) error {
	latest, err := m.topic.Latest()
	if err != nil {
		return err
	}
	waiting, cancel := context.WithTimeout(ctx, idleAfter)
	defer cancel()
	fetches := m.client.PollFetches(waiting)
	for _, failure := range fetches.Errors() {
		if waiting.Err() == nil || !errors.Is(failure.Err, waiting.Err()) {
			return m.recoverFrom(ctx, failure)
		}
	}
	m.fetched = fetches.Records()
	if len(m.fetched) > 0 {
		m.failures = 0
		return nil
	}
	m.passHiddenOffsets(ctx, latest)
	if len(m.ready) > 0 || ctx.Err() != nil {
		return nil
	}
	return topiclog.ErrIdle
}

// recoverFrom has the next fetch start afresh if that may help. Connecting finds out what has happened to the topic.
func (m *messages) recoverFrom(ctx context.Context, failure kgo.FetchError) error {
	err := failure.Err
	loss, isLoss := errors.AsType[*kgo.ErrDataLoss](err)
	if isLoss {
		return errRewound(loss.Topic, loss.Partition, loss.ConsumedTo, loss.ResetTo)
	}
	isCutOff := errors.As(err, new(net.Error)) || errors.As(err, new(*kgo.ErrFirstReadEOF)) || errors.Is(err, io.EOF)
	mayPass := isCutOff || kerr.IsRetriable(err) || errors.Is(err, kerr.OffsetOutOfRange)
	if !mayPass || m.failures >= retry.Default {
		return fmt.Errorf("can't read partition %d of the topic %s: %s", failure.Partition, m.topic.options.Table, err.Error())
	}
	m.Close()
	m.failures++
	return retry.Pause(ctx, m.failures, 0)
}

// passHiddenOffsets moves past last offsets that hold only what was aborted or compacted away. The client does so too,
// but in silence, and the partition would never seem to reach its end.
func (m *messages) passHiddenOffsets(ctx context.Context, latest topiclog.Extent) {
	ctx, cancel := context.WithTimeout(ctx, idleAfter+time.Second)
	defer cancel()
	for partition, span := range m.spans {
		if int(partition) >= len(latest.Ends) || span.From >= latest.Ends[partition] {
			continue
		}
		visible := m.firstVisible(ctx, partition, span.From)
		if visible > span.From {
			m.advance(topiclog.Message{Partition: partition, Next: visible})
		}
	}
}

// firstVisible returns an offset before which, from a given one on, there is no record to read. If the broker does not
// tell, that is the given one.
func (m *messages) firstVisible(ctx context.Context, partition int32, from int64) int64 {
	name := m.topic.options.Table
	leader, _, err := m.client.PartitionLeader(name, partition)
	if err != nil || leader < 0 {
		return from
	}
	wanted := kmsg.NewFetchRequestTopicPartition()
	wanted.Partition, wanted.FetchOffset, wanted.PartitionMaxBytes = partition, from, 1<<20
	topic := kmsg.FetchRequestTopic{Topic: name, Partitions: []kmsg.FetchRequestTopicPartition{wanted}}
	id, _ := base64.RawURLEncoding.DecodeString(m.topic.opened.ID)
	copy(topic.TopicID[:], id)
	request := kmsg.NewPtrFetchRequest()
	request.IsolationLevel = 1 // only what is committed
	request.Topics = append(request.Topics, topic)
	response, err := request.RequestWith(ctx, m.topic.client.Broker(int(leader)))
	if err != nil || len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return from
	}
	options := kgo.ProcessFetchPartitionOpts{KeepControlRecords: true, Offset: from, IsolationLevel: kgo.ReadCommitted(), Topic: name, Partition: partition}
	fetched, next := kgo.ProcessFetchPartition(options, &response.Topics[0].Partitions[0], kgo.DefaultDecompressor(), nil)
	switch {
	case fetched.Err != nil:
		return from
	case len(fetched.Records) > 0:
		return fetched.Records[0].Offset
	}
	return next
}
