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

// Open reads the topic o.Table at a kafka:// URL, up to the offsets that are the last now. Reading takes nothing away.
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
	r, err := newReader(ctx, cluster, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(r, o)
}

func checkOptions(o sources.Options) error {
	if err := store.Only(o, "a topic", "format", "max_depth", "max_record_size"); err != nil {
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
