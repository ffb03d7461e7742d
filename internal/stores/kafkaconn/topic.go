package kafkaconn

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// Topic is what a topic held at one moment.
type Topic struct {
	Name string
	// ID tells the topic from an earlier one of the same name. It is empty before Kafka 2.8.
	ID string
	// Partitions are in the order of their numbers, which start at 0.
	Partitions []Partition
}

// Partition has the offsets of a partition.
type Partition struct {
	// Start is the first offset that retention has left.
	Start int64
	// End is the offset after the last that can be read. A transaction that is still open holds it back.
	End int64
	// Written is the offset that the next message gets.
	Written int64
}

// ErrNoTopic is in the error for a topic that does not exist.
var ErrNoTopic = errors.New("there is no topic")

// Describe returns a topic's id and offsets, and never creates it. It outlasts the election of a leader.
func Describe(ctx context.Context, client *kgo.Client, name string) (Topic, error) {
	var topic Topic
	err := retry.Do(ctx, retry.Default, func() error {
		var err error
		topic, err = describe(ctx, client, name)
		if kerr.IsRetriable(err) {
			return retry.Again(err, 0)
		}
		return err
	})
	switch {
	case err == nil:
		return topic, nil
	case ctx.Err() != nil:
		return Topic{}, ctx.Err()
	case errors.Is(err, ErrNoTopic):
		known, _ := TopicNames(ctx, client)
		if len(known) == 0 {
			return Topic{}, graph.Usagef("%w %.255q, nor any other that this user may see", err, name)
		}
		return Topic{}, graph.Usagef("%w %.255q; %s", err, name, suggest.Cure(name, known))
	case errors.Is(err, kerr.TopicAuthorizationFailed):
		return Topic{}, fmt.Errorf("can't read the topic %s: %w Give the user the rights Describe and Read on it", name, err)
	}
	return Topic{}, fmt.Errorf("can't read the topic %s: %w", name, store.NotEOF(err))
}

func describe(ctx context.Context, client *kgo.Client, name string) (Topic, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &name}}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return Topic{}, err
	}
	if len(response.Topics) != 1 {
		return Topic{}, fmt.Errorf("the broker described %d topics for one", len(response.Topics))
	}
	found := response.Topics[0]
	err = kerr.ErrorForCode(found.ErrorCode)
	if errors.Is(err, kerr.UnknownTopicOrPartition) || errors.Is(err, kerr.InvalidTopicException) {
		return Topic{}, ErrNoTopic
	}
	if err != nil {
		return Topic{}, err
	}
	const earliest, latest = -2, -1
	const uncommitted, committed = 0, 1
	count := len(found.Partitions)
	starts, err := listOffsets(ctx, client, name, count, earliest, uncommitted)
	if err != nil {
		return Topic{}, err
	}
	ends, err := listOffsets(ctx, client, name, count, latest, committed)
	if err != nil {
		return Topic{}, err
	}
	written, err := listOffsets(ctx, client, name, count, latest, uncommitted)
	if err != nil {
		return Topic{}, err
	}
	topic := Topic{Name: name, ID: TopicID(found.TopicID)}
	for i := range count {
		topic.Partitions = append(topic.Partitions, Partition{Start: starts[i], End: ends[i], Written: written[i]})
	}
	return topic, nil
}

// TopicID returns an id as Kafka's own tools show it, and nothing for the zero id.
func TopicID(id [16]byte) string {
	if id == [16]byte{} {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(id[:])
}

// listOffsets returns one offset for each of a topic's partitions.
func listOffsets(ctx context.Context, client *kgo.Client, name string, count int, timestamp int64, isolation int8) ([]int64, error) {
	topic := kmsg.ListOffsetsRequestTopic{Topic: name}
	for number := range int32(count) {
		partition := kmsg.NewListOffsetsRequestTopicPartition()
		partition.Partition, partition.Timestamp = number, timestamp
		topic.Partitions = append(topic.Partitions, partition)
	}
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = isolation
	request.Topics = append(request.Topics, topic)
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return nil, err
	}
	offsets := slices.Repeat([]int64{-1}, count)
	for _, answer := range response.Topics {
		for _, partition := range answer.Partitions {
			if err := kerr.ErrorForCode(partition.ErrorCode); err != nil {
				return nil, fmt.Errorf("partition %d: %w", partition.Partition, err)
			}
			if partition.Partition >= 0 && int(partition.Partition) < count {
				offsets[partition.Partition] = partition.Offset
			}
		}
	}
	if slices.Contains(offsets, -1) {
		return nil, kerr.OffsetNotAvailable
	}
	return offsets, nil
}

// TopicNames returns the sorted names of the topics that the user may see, without those of Kafka itself.
func TopicNames(ctx context.Context, client *kgo.Client) ([]string, error) {
	response, err := kmsg.NewPtrMetadataRequest().RequestWith(ctx, client)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, topic := range response.Topics {
		if topic.Topic != nil && !topic.IsInternal && !strings.HasPrefix(*topic.Topic, "__") {
			names = append(names, *topic.Topic)
		}
	}
	slices.Sort(names)
	return names, nil
}

// Origin says where a message is, so that Kafka's tools can find it.
func Origin(record *kgo.Record) graph.Origin {
	return graph.Origin{Source: record.Topic, Key: fmt.Sprintf("partition=%d offset=%d", record.Partition, record.Offset)}
}
