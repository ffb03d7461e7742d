package kafka

import (
	"context"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
)

// eventTopic merges a topic's partitions into the order in which the connector made their events. The order within
// each partition is not enough: a truncation, a changed key and an added partition each involve two.
type eventTopic struct {
	name, id   string
	partitions []*eventPartition
	decoder    *debezium.Decoder
	history    *debezium.History
}

type eventPartition struct {
	topic          *eventTopic
	number, leader int32
	// next is the offset to fetch, and end the one up to which there are known to be messages.
	next, end int64
	// fetched are the messages that have not been taken, and head is the first of them once it is decoded.
	fetched []*kgo.Record
	head    *debezium.Event
	taken   debezium.Event
}

// newEventTopic starts at each partition's oldest message.
func newEventTopic(described kafkaconn.Topic, decoder *debezium.Decoder, state debezium.State) *eventTopic {
	t := &eventTopic{name: described.Name, id: described.ID, decoder: decoder, history: decoder.NewHistory(state)}
	for _, partition := range described.Partitions {
		t.addPartition(partition.Start, partition.End)
	}
	return t
}

func (t *eventTopic) addPartition(next, end int64) {
	t.partitions = append(t.partitions, &eventPartition{topic: t, number: int32(len(t.partitions)), next: next, end: end})
}

func (t *eventTopic) isOrdered() bool { return len(t.partitions) == 1 }

func (t *eventTopic) hasMore() bool {
	return slices.ContainsFunc(t.partitions, func(p *eventPartition) bool { return p.offset() < p.end })
}

// first returns the partition with the earliest event, or nil if that is not known without fetching.
func (t *eventTopic) first(ctx context.Context) (first *eventPartition, err error) {
	for _, p := range t.partitions {
		if err := p.decodeHead(ctx); err != nil {
			return nil, err
		}
		if p.head == nil && p.next < p.end {
			return nil, nil
		}
		if p.precedes(first) {
			first = p
		}
	}
	return first, nil
}

// precedes reports whether the partition has an event, and the other none that is earlier.
func (p *eventPartition) precedes(other *eventPartition) bool {
	return p != nil && p.head != nil && (other == nil || p.head.Precedes(*other.head))
}

func (p *eventPartition) decodeHead(ctx context.Context) error {
	for p.head == nil && len(p.fetched) > 0 {
		record := p.fetched[0]
		event, err := p.topic.decoder.Decode(ctx, record)
		if err != nil {
			return changefeed.Passing(err)
		}
		if event.IsRedundant(p.taken) {
			p.fetched = p.fetched[1:]
			continue
		}
		if event.Time == 0 {
			event.Time = record.Timestamp.UnixNano()
		}
		p.head = &event
	}
	return nil
}

func (p *eventPartition) take() debezium.Event {
	p.taken, p.head = *p.head, nil
	p.fetched[0] = nil
	p.fetched = p.fetched[1:]
	return p.taken
}

// offset is that of the first message that has not been taken.
func (p *eventPartition) offset() int64 {
	if len(p.fetched) > 0 {
		return p.fetched[0].Offset
	}
	return p.next
}
