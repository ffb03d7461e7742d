package all

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/amqp"
	"github.com/graphferry/graphferry/sources/cassandra"
	"github.com/graphferry/graphferry/sources/elasticsearch"
	"github.com/graphferry/graphferry/sources/kafka"
	"github.com/graphferry/graphferry/sources/mongodb"
)

func documentOrigins() []origin {
	return []origin{
		unshared(mongodb.Open, "mongodb", "mongodb+srv"),
		unshared(elasticsearch.Open, elastic.Schemes()...),
		unshared(cassandra.Open, "cassandra"),
		unshared(amqp.Open, "amqp", "amqps"),
		unshared(kafka.Open, "kafka"),
	}
}

// unshared is an origin whose readers each have a connection of their own.
func unshared(open sources.Opener, schemes ...string) origin {
	return origin{
		schemes: schemes,
		open: func(ctx context.Context, _ *Session, location string, options sources.Options) (graph.RowReader, error) {
			return open(ctx, location, options)
		},
	}
}
