package kafkatest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
)

// patience bounds each step, on a machine that may be very busy.
const patience = 3 * time.Minute

// Topic is a topic of one test's own. Each of its methods connects anew, so it outlives a restart.
type Topic struct {
	Name, URL string
	Server    *testserver.Server

	t          testing.TB
	partitions int32
}

// New creates a topic on the shared broker.
func New(t testing.TB, partitions int32) *Topic {
	t.Helper()
	return On(t, testserver.Shared(t, Spec()), partitions)
}

// On creates a topic on a broker.
func On(t testing.TB, s *testserver.Server, partitions int32) *Topic {
	t.Helper()
	return Named(t, s, "test"+rand.Text()[:10], partitions)
}

// Named creates a topic with a given name.
func Named(t testing.TB, s *testserver.Server, name string, partitions int32) *Topic {
	t.Helper()
	topic := &Topic{Name: name, URL: URL(s), Server: s, t: t, partitions: partitions}
	topic.create()
	return topic
}

// Do calls work, which must succeed, with a client that sends each record to the partition that it names.
func (p *Topic) Do(work func(context.Context, *kgo.Client) error, options ...kgo.Opt) {
	p.t.Helper()
	client := p.client(options...)
	defer client.Close()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if err := work(ctx, client); err != nil {
		p.t.Fatal(err)
	}
}

func (p *Topic) client(options ...kgo.Opt) *kgo.Client {
	p.t.Helper()
	options = append(options, kgo.DefaultProduceTopic(p.Name), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.UnknownTopicRetries(-1))
	client, err := connect(p.Server, options...)
	if err != nil {
		p.t.Fatal(err)
	}
	return client
}

// Publish adds messages, to each partition in turn from the first, and returns once the broker has stored them.
func (p *Topic) Publish(bodies ...string) {
	p.t.Helper()
	p.Produce(p.records(bodies)...)
}

func (p *Topic) records(bodies []string) []*kgo.Record {
	records := make([]*kgo.Record, len(bodies))
	for i, body := range bodies {
		records[i] = &kgo.Record{Partition: int32(i) % p.partitions, Value: []byte(body)}
	}
	return records
}

// Produce adds records, each to the partition that it names.
func (p *Topic) Produce(records ...*kgo.Record) {
	p.t.Helper()
	p.Do(func(ctx context.Context, client *kgo.Client) error {
		return client.ProduceSync(ctx, records...).FirstErr()
	})
}

// Begin publishes messages in a transaction, which stays open until end is called.
func (p *Topic) Begin(bodies ...string) (end func(commit bool)) {
	p.t.Helper()
	client := p.client(kgo.TransactionalID(rand.Text()), kgo.TransactionTimeout(patience))
	p.t.Cleanup(client.Close)
	if err := client.BeginTransaction(); err != nil {
		p.t.Fatal(err)
	}
	if err := client.ProduceSync(p.t.Context(), p.records(bodies)...).FirstErr(); err != nil {
		p.t.Fatal(err)
	}
	return func(commit bool) {
		p.t.Helper()
		if err := client.EndTransaction(p.t.Context(), kgo.TransactionEndTry(commit)); err != nil {
			p.t.Fatal(err)
		}
	}
}

func (p *Topic) create() {
	p.t.Helper()
	topic := kmsg.NewCreateTopicsRequestTopic()
	topic.Topic, topic.NumPartitions, topic.ReplicationFactor = p.Name, p.partitions, 1
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = append(request.Topics, topic)
	p.Do(func(ctx context.Context, client *kgo.Client) error {
		response, err := request.RequestWith(ctx, client)
		if err != nil {
			return err
		}
		if err := kerr.ErrorForCode(response.Topics[0].ErrorCode); err != nil {
			return err
		}
		return p.awaitPartitions(ctx, client)
	})
}

// Recreate deletes the topic, and creates an empty one of the same name.
func (p *Topic) Recreate() {
	p.t.Helper()
	request := kmsg.NewPtrDeleteTopicsRequest()
	request.Topics = []kmsg.DeleteTopicsRequestTopic{{Topic: &p.Name}}
	p.Do(func(ctx context.Context, client *kgo.Client) error {
		response, err := request.RequestWith(ctx, client)
		if err != nil {
			return err
		}
		if err := kerr.ErrorForCode(response.Topics[0].ErrorCode); err != nil {
			return err
		}
		return await(ctx, func() error {
			if p.checkPartitions(ctx, client) == nil {
				return errors.New("the topic is still there")
			}
			return nil
		})
	})
	p.create()
}

// Grow raises the number of partitions.
func (p *Topic) Grow(partitions int32) {
	p.t.Helper()
	p.partitions = partitions
	request := kmsg.NewPtrCreatePartitionsRequest()
	request.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: p.Name, Count: partitions}}
	p.Do(func(ctx context.Context, client *kgo.Client) error {
		response, err := request.RequestWith(ctx, client)
		if err != nil {
			return err
		}
		if err := kerr.ErrorForCode(response.Topics[0].ErrorCode); err != nil {
			return err
		}
		return p.awaitPartitions(ctx, client)
	})
}

// Trim deletes a partition's messages below an offset, as retention would.
func (p *Topic) Trim(partition int32, offset int64) {
	p.t.Helper()
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{
		Topic: p.Name, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: partition, Offset: offset}},
	}}
	p.Do(func(ctx context.Context, client *kgo.Client) error {
		response, err := request.RequestWith(ctx, client)
		if err != nil {
			return err
		}
		return kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode)
	})
}

// AwaitEnd waits until a partition can be read up to an offset. The broker ends a transaction after it has said so.
func (p *Topic) AwaitEnd(partition int32, offset int64) {
	p.t.Helper()
	p.Do(func(ctx context.Context, client *kgo.Client) error {
		return await(ctx, func() error {
			found, err := kafkaconn.Describe(ctx, client, p.Name)
			if err == nil && found.Partitions[partition].End < offset {
				return fmt.Errorf("the partition ends at %d", found.Partitions[partition].End)
			}
			return err
		})
	})
}

func (p *Topic) awaitPartitions(ctx context.Context, client *kgo.Client) error {
	return await(ctx, func() error { return p.checkPartitions(ctx, client) })
}

// checkPartitions returns nil if the broker leads all of the topic's partitions.
func (p *Topic) checkPartitions(ctx context.Context, client *kgo.Client) error {
	topic := kmsg.ListOffsetsRequestTopic{Topic: p.Name}
	for number := range p.partitions {
		partition := kmsg.NewListOffsetsRequestTopicPartition()
		partition.Partition, partition.Timestamp = number, -1
		topic.Partitions = append(topic.Partitions, partition)
	}
	request := kmsg.NewPtrListOffsetsRequest()
	request.Topics = append(request.Topics, topic)
	response, err := request.RequestWith(ctx, client.SeedBrokers()[0])
	if err != nil {
		return err
	}
	for _, partition := range response.Topics[0].Partitions {
		if err := kerr.ErrorForCode(partition.ErrorCode); err != nil {
			return err
		}
	}
	return nil
}

func await(ctx context.Context, check func() error) error {
	for {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("waited in vain: %w", err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}
