package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
)

// foldedTable is a topic's table as it was at one moment.
type foldedTable struct {
	*eventTopic
	fetcher *eventFetcher
	rows    *debezium.Rows
	// isTrimmed says that some partition no longer starts at 0.
	isTrimmed bool
	done      atomic.Int64
	total     int64
}

func newFoldedTable(ctx context.Context, client *kgo.Client, decoder *debezium.Decoder, name string, space *spill.Space) (*foldedTable, error) {
	described, err := kafkaconn.Describe(ctx, client, name)
	if err != nil {
		return nil, err
	}
	t := &foldedTable{eventTopic: newEventTopic(described, decoder, debezium.State{}), isTrimmed: isTrimmed(described)}
	t.rows = debezium.NewRows(t.history, space)
	t.fetcher = &eventFetcher{client: client, topics: []*eventTopic{t.eventTopic}}
	for _, partition := range described.Partitions {
		t.total += partition.End - partition.Start
	}
	return t, nil
}

// fold reads what is left of the events.
func (t *foldedTable) fold(ctx context.Context) error {
	for {
		first, err := t.first(ctx)
		switch {
		case err != nil:
		case first != nil:
			t.done.Add(1)
			err = t.rows.Add(first.take(), t.isOrdered())
		case t.hasMore():
			err = t.fetcher.fetch(ctx, longestFetch)
		default:
			t.done.Store(t.total)
			return nil
		}
		if errors.Is(err, graph.ErrPositionLost) {
			return changefeed.Passing(fmt.Errorf("the topic %s has lost messages while they were read; try again", t.name))
		}
		if err != nil {
			return err
		}
	}
}

// whyPartial says why the rows may not be all of the table's, or nothing.
func (t *foldedTable) whyPartial(ctx context.Context) string {
	if t.rows.IsMidSnapshot() {
		return t.name + " may be incomplete: the connector has not finished its snapshot of the table"
	}
	isAllKnown := t.rows.WasTruncated() && t.isOrdered()
	if !t.isTrimmed || isAllKnown || keepsLastOfEachKey(ctx, t.fetcher.client, t.name) {
		return ""
	}
	return t.name + " may be incomplete: retention has removed its oldest messages, and with them the rows that have not changed since; " +
		"give the topic retention.ms=-1 or cleanup.policy=compact, and have the connector take a new snapshot into it"
}

func isTrimmed(topic kafkaconn.Topic) bool {
	return slices.ContainsFunc(topic.Partitions, func(p kafkaconn.Partition) bool { return p.Start > 0 })
}

// keepsLastOfEachKey reports whether a topic is known to lose messages only by compaction.
func keepsLastOfEachKey(ctx context.Context, client *kgo.Client, topic string) bool {
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic, ConfigNames: []string{"cleanup.policy"},
	}}
	response, err := request.RequestWith(ctx, client)
	if err != nil || len(response.Resources) != 1 {
		return false
	}
	return slices.ContainsFunc(response.Resources[0].Configs, func(c kmsg.DescribeConfigsResponseResourceConfig) bool {
		return c.Name == "cleanup.policy" && c.Value != nil && *c.Value == "compact"
	})
}
