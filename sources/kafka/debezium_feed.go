package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// followedTopic is one source of a job that follows change events.
type followedTopic struct {
	location string
	cluster  *kafkaconn.Cluster
	options  sources.Options
}

var _ changefeed.Abridged = (*followedTopic)(nil)

func (*followedTopic) LeavesFieldsOut() {}

func (*followedTopic) KeyOf(row graph.Row) []any { return debezium.KeyOf(row) }

func (t *followedTopic) FeedID() string {
	return "debezium\x00" + t.location + "\x00" + t.options.CACert
}

func (t *followedTopic) Connect(ctx context.Context, tables map[string]changefeed.Table, config changefeed.Config) (changefeed.Feed, error) {
	client, err := t.cluster.Connect(ctx, fewRetries)
	if err != nil {
		return nil, passingIfItMay(ctx, err)
	}
	f := &eventFeed{
		fetcher:    eventFetcher{client: client, follows: true},
		warn:       (&sources.Options{Warn: config.Warn}).Warnf,
		isInferred: config.WholeSource,
		options:    map[string]sources.Options{},
		sources:    map[string][]string{},
		decoders:   map[string]*debezium.Decoder{},
	}
	for _, source := range slices.Sorted(maps.Keys(tables)) {
		o := tables[source].(*followedTopic).options
		o.Warn, o.Note = config.Warn, config.Note
		f.options[source] = o
		f.sources[o.Table] = append(f.sources[o.Table], source)
		f.decoders[o.Table] = debezium.NewDecoder(t.cluster, o)
	}
	return f, nil
}

// eventFeed follows the topics of one cluster. It joins no group, and stores nothing in Kafka.
type eventFeed struct {
	fetcher eventFetcher
	warn    func(format string, args ...any)
	// isInferred says that the job names the columns that the topic had, so that it must change with them.
	isInferred bool
	// options are by source. sources and decoders are by topic, which is read once for all its sources.
	options  map[string]sources.Options
	sources  map[string][]string
	decoders map[string]*debezium.Decoder

	// copies has the tables, by topic, from Restart until the first Next.
	copies map[string]*foldedTable
	space  *spill.Space
	// early is the event that waits for one of another partition.
	early earlyEvent
}

// Restart reads the topics already, because a position says which columns the rows before it have.
func (f *eventFeed) Restart(ctx context.Context) (changefeed.Positions, error) {
	if err := f.reset(); err != nil {
		return nil, err
	}
	f.copies, f.space = map[string]*foldedTable{}, spill.NewSpace(foldMemory)
	for _, name := range slices.Sorted(maps.Keys(f.sources)) {
		table, err := newFoldedTable(ctx, f.fetcher.client, f.decoders[name], name, f.space)
		if err != nil {
			return nil, passingIfItMay(ctx, err)
		}
		f.copies[name] = table
		f.fetcher.topics = append(f.fetcher.topics, table.eventTopic)
	}
	for _, table := range f.copies {
		if err := table.fold(ctx); err != nil {
			return nil, err
		}
	}
	return f.positions()
}

// passingIfItMay takes a missing topic as passing too. It was there at the start, and the connector creates it again.
func passingIfItMay(ctx context.Context, err error) error {
	if errors.Is(err, kafkaconn.ErrNoTopic) {
		return changefeed.Passing(errors.New(err.Error())) // It is no fault of the job's.
	}
	if mayPass(ctx, err) {
		return changefeed.Passing(err)
	}
	return err
}

func (f *eventFeed) Open(_ context.Context, source string, o sources.Options) (graph.RowReader, error) {
	table := f.copies[f.options[source].Table]
	if table == nil {
		return nil, fmt.Errorf("there is no copy of the source %s to read", source)
	}
	return shape.Apply(&tableReader{table: table, options: o, release: func() error { return nil }}, o)
}

func (f *eventFeed) Resume(ctx context.Context, positions changefeed.Positions) error {
	if err := f.reset(); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(f.sources)) {
		position := positions[f.sources[name][0]]
		if slices.ContainsFunc(f.sources[name], func(source string) bool { return positions[source] != position }) {
			return fmt.Errorf("%w: the sources that read %s have not come equally far", graph.ErrPositionLost, name)
		}
		described, err := kafkaconn.Describe(ctx, f.fetcher.client, name)
		if err != nil {
			return passingIfItMay(ctx, err)
		}
		topic, err := resumeEventTopic(described, f.decoders[name], position)
		if err != nil {
			return err
		}
		f.fetcher.topics = append(f.fetcher.topics, topic)
	}
	return nil
}

func (f *eventFeed) positions() (changefeed.Positions, error) {
	positions := changefeed.Positions{}
	for _, topic := range f.fetcher.topics {
		position, err := topic.position()
		if err != nil {
			return nil, err
		}
		for _, source := range f.sources[topic.name] {
			positions[source] = position
		}
	}
	return positions, nil
}

// Confirm has nothing to do: Kafka keeps messages by their age, whoever has read them.
func (*eventFeed) Confirm(context.Context, changefeed.Positions) error { return nil }

func (f *eventFeed) reset() error {
	f.fetcher = eventFetcher{client: f.fetcher.client, follows: true}
	return f.dropCopies()
}

func (f *eventFeed) dropCopies() error {
	space := f.space
	f.copies, f.space = nil, nil
	if space == nil {
		return nil
	}
	return space.Close()
}

func (f *eventFeed) Close() error {
	f.fetcher.client.Close()
	return f.dropCopies()
}
