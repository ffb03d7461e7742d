// Package kafka reads the JSON or Avro messages of a Kafka topic as rows.
package kafka

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open reads the topic o.Table at a kafka:// URL, from its start up to the offsets that are the last now, or with o.Follow
// for as long as ctx lasts. Reading takes nothing away. Given to sinks/neo4j, the reader goes on from the offsets that
// the graph has stored instead.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	if o.Format == "debezium" {
		return openDebezium(ctx, location, o)
	}
	if err := checkOptions(o); err != nil {
		return nil, err
	}
	cluster, err := kafkaconn.Parse(location, o)
	if err != nil {
		return nil, err
	}
	if _, err := shape.One(ctx, graph.Row{}, o); err != nil {
		return nil, err // The types are wrong, whatever the messages hold.
	}
	t, err := openTopic(ctx, cluster, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(&reader{topic: t}, sources.Options{Skip: o.Skip, Limit: o.Limit})
}

func checkOptions(o sources.Options) error {
	if err := store.Only(o, "a topic", "format", "metadata", "max_depth", "max_record_size"); err != nil {
		return err
	}
	switch {
	case o.Table == "":
		return graph.Usagef("name the topic, with --table")
	case o.Format != "" && o.Format != "json" && o.Format != "avro":
		return graph.Usagef("a topic's format can be json, avro or debezium, not %.80q", o.Format)
	case o.Since != nil:
		return graph.Usagef("a topic can't have a cursor, and needs none: its offsets are kept in the graph")
	}
	return nil
}
