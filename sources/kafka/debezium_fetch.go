package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/stores/store"
)

const (
	// longestFetch is how long a broker may wait for a message. Among several brokers, one that has none keeps the
	// others' messages waiting, so each may take only longestSharedFetch.
	longestFetch       = 500 * time.Millisecond
	longestSharedFetch = 50 * time.Millisecond
	// metadataAge is how soon a new partition is found.
	metadataAge = 2 * time.Second
	// followRetries outlast the move of a leader. The engine waits for anything longer, and says so.
	followRetries = 3

	partitionBytes = 1 << 20
	brokerBytes    = 16 << 20
)

// fewRetries keeps the client's own retries from multiplying those of an eventFetcher.
var fewRetries = kgo.RequestRetries(1)

// eventFetcher asks the brokers for the partitions that have run dry. A consumer would not do: a merge must know that
// a partition has nothing more, and must hold back those that are ahead.
type eventFetcher struct {
	client *kgo.Client
	topics []*eventTopic
	// follows says that the topics' ends move on. Otherwise they are read up to the ends that they have.
	follows   bool
	refreshed time.Time
}

// fetch waits up to wait for a message. Its errors may be graph.ErrPositionLost, or passing.
func (f *eventFetcher) fetch(ctx context.Context, wait time.Duration) error {
	retries := retry.Default
	if f.follows {
		retries = followRetries
	}
	err := retry.Do(ctx, retries, func() error {
		err := f.fetchOnce(ctx, wait)
		if mayPass(ctx, err) {
			f.refreshed = time.Time{}
			return retry.Again(err, 0)
		}
		return err
	})
	if mayPass(ctx, err) {
		return changefeed.Passing(fmt.Errorf("can't read from Kafka: %w", store.NotEOF(err)))
	}
	return err
}

// mayPass is true of all errors but the broker's own refusals.
func mayPass(ctx context.Context, err error) bool {
	if err == nil || ctx.Err() != nil || errors.Is(err, graph.ErrPositionLost) || errors.As(err, new(damagedError)) {
		return false
	}
	refusal, isRefusal := errors.AsType[*kerr.Error](err)
	return !isRefusal || refusal.Retriable
}

// damagedError is for messages that can't be unpacked.
type damagedError struct{ error }

func (f *eventFetcher) fetchOnce(ctx context.Context, wait time.Duration) error {
	if time.Since(f.refreshed) > metadataAge {
		if err := f.refresh(ctx); err != nil {
			return err
		}
	}
	dry := map[int32][]*eventPartition{}
	for _, t := range f.topics {
		for _, p := range t.partitions {
			if len(p.fetched) > 0 || !f.follows && p.next >= p.end {
				continue
			}
			dry[p.leader] = append(dry[p.leader], p)
			if p.next < p.end && f.follows {
				wait = 0
			}
		}
	}
	if len(dry) == 0 {
		return retry.Pause(ctx, 1, 0)
	}
	wait = min(wait, longestFetch)
	if len(dry) > 1 {
		wait = min(wait, longestSharedFetch)
	}
	var brokers errgroup.Group
	for leader, partitions := range dry {
		brokers.Go(func() error { return f.fetchFrom(ctx, leader, partitions, wait) })
	}
	return brokers.Wait()
}

// refresh finds the partitions' leaders, and new partitions.
func (f *eventFetcher) refresh(ctx context.Context) error {
	request := kmsg.NewPtrMetadataRequest()
	for _, t := range f.topics {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &t.name})
	}
	response, err := request.RequestWith(ctx, f.client)
	if err != nil {
		return err
	}
	for _, t := range f.topics {
		i := slices.IndexFunc(response.Topics, func(found kmsg.MetadataResponseTopic) bool { return found.Topic != nil && *found.Topic == t.name })
		if i < 0 {
			return fmt.Errorf("the broker has not described %s", t.name)
		}
		if err := f.refreshTopic(t, response.Topics[i]); err != nil {
			return err
		}
	}
	f.refreshed = time.Now()
	return nil
}

func (f *eventFetcher) refreshTopic(t *eventTopic, found kmsg.MetadataResponseTopic) error {
	if err := kerr.ErrorForCode(found.ErrorCode); err != nil {
		return fmt.Errorf("%s: %w", t.name, err)
	}
	if kafkaconn.TopicID(found.TopicID) != t.id {
		return errRecreated(t.name)
	}
	for f.follows && len(t.partitions) < len(found.Partitions) {
		t.addPartition(0, 1) // The others wait until it has been asked.
	}
	for _, partition := range found.Partitions {
		if partition.Partition >= 0 && int(partition.Partition) < len(t.partitions) {
			t.partitions[partition.Partition].leader = partition.Leader
		}
	}
	return nil
}

func errRecreated(topic string) error {
	return fmt.Errorf("%w: the topic %s has been deleted and created again", graph.ErrPositionLost, topic)
}

func (f *eventFetcher) fetchFrom(ctx context.Context, leader int32, partitions []*eventPartition, wait time.Duration) error {
	const readCommitted = 1
	request := kmsg.NewPtrFetchRequest()
	request.IsolationLevel = readCommitted
	request.MaxWaitMillis = int32(max(0, wait.Milliseconds()))
	request.MinBytes, request.MaxBytes = 1, brokerBytes
	for i, p := range partitions {
		if i == 0 || p.topic != partitions[i-1].topic {
			topic := kmsg.FetchRequestTopic{Topic: p.topic.name}
			_, _ = base64.RawURLEncoding.Decode(topic.TopicID[:], []byte(p.topic.id)) // It was encoded from one.
			request.Topics = append(request.Topics, topic)
		}
		partition := kmsg.NewFetchRequestTopicPartition()
		partition.Partition, partition.FetchOffset, partition.PartitionMaxBytes = p.number, p.next, partitionBytes
		topic := &request.Topics[len(request.Topics)-1]
		topic.Partitions = append(topic.Partitions, partition)
	}
	response, err := request.RequestWith(ctx, f.client.Broker(int(leader)))
	if err != nil {
		return err
	}
	if err := kerr.ErrorForCode(response.ErrorCode); err != nil {
		return err
	}
	for _, topic := range response.Topics {
		id := kafkaconn.TopicID(topic.TopicID)
		for _, answer := range topic.Partitions {
			// A broker names a topic by either its name or its id.
			i := slices.IndexFunc(partitions, func(p *eventPartition) bool {
				return p.number == answer.Partition && (p.topic.name == topic.Topic || id != "" && p.topic.id == id)
			})
			if i < 0 {
				continue
			}
			if err := f.receive(partitions[i], &answer); err != nil {
				return fmt.Errorf("%s partition=%d offset=%d: %w", partitions[i].topic.name, answer.Partition, partitions[i].next, err)
			}
		}
	}
	return nil
}

func (f *eventFetcher) receive(p *eventPartition, answer *kmsg.FetchResponseTopicPartition) error {
	err := kerr.ErrorForCode(answer.ErrorCode)
	if errors.Is(err, kerr.OffsetOutOfRange) {
		return fmt.Errorf("%w: the topic no longer has that offset", graph.ErrPositionLost)
	}
	if err != nil {
		return err
	}
	options := kgo.ProcessFetchPartitionOpts{
		Topic: p.topic.name, Partition: p.number, Offset: p.next, IsolationLevel: kgo.ReadCommitted(), KeepControlRecords: true,
	}
	unpacked, next := kgo.ProcessFetchPartition(options, answer, kgo.DefaultDecompressor(), nil)
	if unpacked.Err != nil {
		return damagedError{unpacked.Err}
	}
	if f.follows {
		// What compaction has taken may have been a deletion, or the only event that had a large value.
		if int64(len(unpacked.Records)) < next-p.next && len(answer.AbortedTransactions) == 0 {
			return fmt.Errorf("%w: compaction has removed messages that were not read yet", graph.ErrPositionLost)
		}
		p.end = max(answer.LastStableOffset, next)
	}
	p.next = min(next, p.end)
	p.fetched = slices.DeleteFunc(unpacked.Records, func(r *kgo.Record) bool { return r.Attrs.IsControl() || r.Offset >= p.end })
	return nil
}
